"""A log while it is being worked out: arrays of one length, and what has been learned so far."""

from dataclasses import dataclass, field

import numpy as np

from cellwarden.logs.facts import Facts
from cellwarden.logs.log import Floats


@dataclass
class Samples:
    """`arrays` has time, current and voltage, then any of temperature, charge, charged, discharged, state
    (+1 charging, -1 discharging), wall (a second clock), used and percent (the autopilot's count of Ah
    drawn, and its idea of what is left) and cell_1, cell_2..."""

    arrays: dict[str, Floats] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)  # the column that each came from
    units: dict[str, str | None] = field(default_factory=dict)  # as in the file; None until worked out
    guessed: set[str] = field(default_factory=set)  # roles whose unit no one stated
    given: set[str] = field(default_factory=set)  # roles whose unit the user stated
    written_dates: bool = False  # the time was dates and times of day, not a number
    facts: Facts = Facts()
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __getitem__(self, role: str) -> Floats:
        return self.arrays[role]

    def __setitem__(self, role: str, values: Floats) -> None:
        self.arrays[role] = values

    def __contains__(self, role: str) -> bool:
        return role in self.arrays

    @property
    def cells(self) -> list[str]:
        return [role for role in self.arrays if role.startswith("cell_")]

    def take(self, rows: np.ndarray) -> None:
        for role, values in self.arrays.items():
            self.arrays[role] = values[rows]

    def charge_steps(self) -> Floats:
        """Ampere-hours in the interval that ends at each row."""
        return self["current"] * np.diff(self["time"], prepend=self["time"][0]) / 3600

    def rough_series(self) -> int:
        """Near enough to put a voltage threshold on a per-cell footing."""
        return max(1, round(float(np.median(self["voltage"])) / 3.7))
