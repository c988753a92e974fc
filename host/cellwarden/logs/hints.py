"""What the user says about a log. It outranks whatever is worked out."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cellwarden.errors import InputError
from cellwarden.logs.units import find_unit, unit_names
from cellwarden_fw.sample import MAX_CELLS

DATE_ORDERS = ("dmy", "mdy", "ymd")
_QUANTITIES = ("time", "current", "voltage", "temperature", "charge")
_ROLES = (*_QUANTITIES, "state")


@dataclass
class Hints:
    series: int | None = None
    positive: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    part: str | None = None
    cell_range_v: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if self.series is not None and self.series not in range(1, MAX_CELLS + 1):
            raise InputError(f"--series {self.series}: must be from 1 to {MAX_CELLS}")
        if self.positive not in (None, "charge", "discharge"):
            raise InputError(f"--positive {self.positive!r}: must be charge or discharge")
        for role in self.columns:
            if role not in _ROLES:
                raise InputError(f"--column {role}=...: the role must be one of {', '.join(_ROLES)}")
        self.units = {role: _checked_unit(role, unit) for role, unit in self.units.items()}


def _checked_unit(role: str, given: str) -> str:
    if role not in _QUANTITIES:
        raise InputError(f"--unit {role}=...: the role must be one of {', '.join(_QUANTITIES)}")
    if role == "time" and given in DATE_ORDERS:
        return given
    unit = find_unit(role, given)
    if unit is None:
        raise InputError(f"--unit {role}={given}: the unit must be one of {', '.join(unit_names(role))}")
    return unit
