"""What the user said of all the logs."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cellwarden.cell import CAPACITY_RANGE_AH, Cell
from cellwarden.errors import InputError
from cellwarden.logs import Log, read_log
from cellwarden.replaying.choices import voltage_range


@dataclass(frozen=True)
class Options:
    cell: Cell | None = None
    capacity_ah: float | None = None
    series: int | None = None
    reading: dict[str, Any] = field(default_factory=dict)  # `read_log`'s positive, columns, units and part

    def __post_init__(self) -> None:
        least_ah, most_ah = CAPACITY_RANGE_AH
        if self.capacity_ah is not None and not least_ah <= self.capacity_ah <= most_ah:
            raise InputError(f"the capacity is from {least_ah:g} to {most_ah:g} Ah, not {self.capacity_ah}")

    def read(self, path: Path, part: str | None = None, series: int | None = None) -> Log:
        reading: dict[str, Any] = self.reading | ({"part": part} if part else {})
        return read_log(path, self.series or series, cell_range_v=voltage_range(self.cell, None), **reading)
