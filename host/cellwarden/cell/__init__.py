"""Cell models and their files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cellwarden.errors import InputError

_SOC = [0, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 1]


@dataclass(frozen=True)
class Cell:
    name: str
    chemistry: str
    capacity_ah: float
    min_v: float
    max_v: float
    ocv_v: tuple[float, ...]
    rough: bool = True

    def ocv(self, soc: Any) -> Any:
        return np.interp(soc, _SOC, self.ocv_v)

    def resistance(self, soc: Any, temp_c: Any, seconds: float) -> Any:
        return 0.06 / self.capacity_ah * np.exp((25 - temp_c) / 30) * (2 - np.exp(-seconds / 30)) + 0 * soc

    def to_firmware(self) -> bytes:
        head = [self.capacity_ah * 1000, self.resistance(0.5, 25, 0) * 1e6]
        return np.array([*head, *self.ocv(np.linspace(0, 1, 101)) * 1e6], "<i4").tobytes()


def load_cell(name: str | Path) -> Cell:
    ion = (2.8, 3.0, 3.2, 3.53, 3.71, 3.9, 4.08, 4.19)
    cells = {
        "lg-hg2": ("li-ion", 3.0, 2.8, 4.2, ion),
        "panasonic-18650pf": ("li-ion", 2.9, 2.5, 4.2, ion),
        "a123-lfp": ("lfp", 2.06, 2.0, 3.6, (2.3, 3.05, 3.19, 3.27, 3.3, 3.32, 3.34, 3.57)),
        "generic-li-ion": ("li-ion", 4.0, 2.8, 4.2, ion),
        "generic-lipo": ("lipo", 5.0, 3.3, 4.2, (3.3, 3.6, 3.68, 3.77, 3.84, 3.95, 4.11, 4.2)),
        "generic-lihv": ("lihv", 5.0, 3.3, 4.35, (3.3, 3.6, 3.69, 3.78, 3.87, 4.03, 4.23, 4.35)),
    }
    if str(name) not in cells:
        raise InputError(f"{name}: no such cell")
    return Cell(str(name), *cells[str(name)])
