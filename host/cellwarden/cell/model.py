"""The cell model: an OCV curve plus terms that are linear in tables over SOC and temperature.

    voltage = OCV(s) + sum over terms of table(s, core temperature) * input

`s` is the SOC at the electrode surface. Inputs are in C-rate, so one model scales to any capacity.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

CHEMISTRIES = ("lipo", "li-ion", "lihv", "lfp")
CAPACITY_RANGE_AH = (0.05, 200)  # of one cell
TIME_CONSTANTS_S = (3, 12, 50, 220, 1000)
TERMS = ("offset", "hysteresis", "ohmic", "transfer", *(f"rc_{tau}s" for tau in TIME_CONSTANTS_S))
OFFSET, HYSTERESIS, OHMIC, TRANSFER, FIRST_RC = range(5)

# The firmware's grids. OCV knots are whole percents, and crowd where curves bend.
OCV_SOC = (
    np.array([-4, 0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 17, *range(20, 93, 4), 95, 97, 98, 99, 100, 104]) / 100
)
TABLE_SOC = np.linspace(0, 1, 13)
TABLE_TEMP_C = np.array([-40.0, -20, -10, 0, 10, 25, 40, 60])


def bracket(knots: Floats, x: Any) -> tuple[Any, Any]:
    """The knot below each `x`, and the fraction of the way to the next. Ends are held."""
    x = np.clip(x, knots[0], knots[-1])
    index = np.clip(np.searchsorted(knots, x, "right") - 1, 0, len(knots) - 2)
    return index, (x - knots[index]) / (knots[index + 1] - knots[index])


def sluggishness(temp_c: Any) -> Any:
    """How much slower transport is than at 25 C: an Arrhenius-like curve that needs no exponential."""
    return (100 / (np.clip(temp_c, -40, 85) + 75)) ** 2


@dataclass(frozen=True, eq=False)
class Cell:
    """One cell. `terms` is indexed [term, temperature, SOC], and `sigma_v` [temperature, SOC]."""

    name: str
    chemistry: str
    capacity_ah: float
    min_v: float
    max_v: float
    ocv_soc: Floats
    ocv_v: Floats
    terms: Floats
    sigma_v: Floats
    diffusion_h: float = 0.0  # surface SOC leads the mean by this times the 220 s C-rate
    core_heating_k: float = 0.0  # the core is warmer than the sensor by this times the squared C-rate
    ocv_sigma_v: float = 0.001  # error of the OCV curve that no amount of averaging removes
    resistance_sigma: float = 0.1  # relative error of the resistances
    rough: bool = False
    notes: tuple[str, ...] = ()

    def look_up(self, table: Floats, soc: Any, temp_c: Any) -> Any:
        """Interpolate `terms`, one term or `sigma_v`."""
        soc, temp_c = np.broadcast_arrays(soc, temp_c)
        s, up = bracket(TABLE_SOC, soc)
        t, warm = bracket(TABLE_TEMP_C, temp_c)
        low = table[..., t, s] * (1 - up) + table[..., t, s + 1] * up
        high = table[..., t + 1, s] * (1 - up) + table[..., t + 1, s + 1] * up
        return low * (1 - warm) + high * warm

    def ocv(self, soc: Any, temp_c: Any = 25.0) -> Any:
        """Volts at rest after a discharge. `soc` is 0 to 1."""
        offset, hysteresis = self.look_up(self.terms[:OHMIC], soc, temp_c)
        branch = np.clip((np.asarray(soc) - 0.97) / 0.03, -1, 1)  # a full cell has just been charged
        return np.interp(soc, self.ocv_soc, self.ocv_v) + offset + branch * hysteresis

    def resistance(self, soc: Any, temp_c: Any, seconds: float) -> Any:
        """Ohms seen at the end of a 1C pulse of that length, not counting the charge that it takes."""
        terms = self.look_up(self.terms, soc, temp_c)
        settled = 1 - np.exp(-seconds / np.array(TIME_CONSTANTS_S))
        slope = (self.ocv(np.add(soc, 0.03), temp_c) - self.ocv(np.subtract(soc, 0.03), temp_c)) / 0.06
        diffusion = np.maximum(slope, 0) * self.diffusion_h * sluggishness(temp_c) * settled[3]
        volts = terms[OHMIC] + terms[TRANSFER] / 2 + np.tensordot(settled, terms[FIRST_RC:], 1) + diffusion
        return volts / self.capacity_ah

    def to_firmware(self) -> bytes:
        """The tables as `cellwarden_fw.estimate.cell_model` reads them."""
        from cellwarden.cell.image import encode

        return encode(self)

    def save(self, path: str | Path) -> None:
        """Write a cell file."""
        from cellwarden.cell.file import save_cell

        save_cell(self, path)
