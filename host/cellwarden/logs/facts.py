"""What a log says of itself and its battery, beside the readings."""

from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from typing import Any, Literal

Activity = Literal["flight", "charger", "test"]

_SET_YEARS = range(2001, 2100)  # a clock that was never set starts in 1970, 1980 or 2000


@dataclass(frozen=True)
class Facts:
    """None is what the log does not say. Nothing here is worked out from the voltage."""

    activity: Activity | None = None
    start: datetime | None = None  # with no zone: UTC where the log gives one, else the logger's own clock
    serial: str | None = None  # the battery's
    capacity_ah: float | None = None  # the whole pack's, as set or as the battery reports it
    counted_ah: float | None = None  # the most that the autopilot had counted since it was powered
    series: int | None = None
    chemistry: str | None = None
    smart_battery: bool = False  # the logged percentage is the battery's own, and not a count from 100
    charger_temperature: bool = False  # the logged temperature is the charger's, not the pack's
    # The autopilot's battery failsafe acts on whichever of these is reached first.
    failsafe_ah: float | None = None  # left in the pack
    failsafe_pct: float | None = None
    failsafe_v: float | None = None  # the whole pack's
    failsafe_only_warns: bool = False

    def to_plain(self) -> dict[str, Any]:
        """In JSON's own types."""
        return asdict(self) | {"start": self.start and self.start.isoformat(timespec="seconds")}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Facts":
        start = plain.get("start")
        return replace(cls(**plain), start=datetime.fromisoformat(start) if start else None)


def set_clock(reading: datetime) -> datetime | None:
    """The reading, unless it is of a clock that was never set."""
    return reading.replace(microsecond=0) if reading.year in _SET_YEARS else None


def from_unix(seconds: float) -> datetime | None:
    return set_clock(datetime(1970, 1, 1) + timedelta(seconds=float(seconds))) if 0 < seconds < 1e10 else None
