"""What a log says of itself and its battery, beside the readings."""

from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any, Literal


@dataclass(frozen=True)
class Facts:
    """None is what the log does not say. Nothing here is worked out from the voltage."""

    activity: Literal["flight", "charger", "test"] | None = None
    start: datetime | None = None  # with no zone: UTC where the log gives one, else the logger's own clock
    serial: str | None = None  # the battery's
    capacity_ah: float | None = None  # the whole pack's, as set or as the battery reports it
    series: int | None = None
    chemistry: str | None = None
    smart_battery: bool = False  # the logged percentage is the battery's own, and not a count from 100
    # The autopilot's battery failsafe acts on whichever of these is reached first.
    failsafe_ah: float | None = None  # left in the pack
    failsafe_pct: float | None = None
    failsafe_v: float | None = None  # the whole pack's

    def to_plain(self) -> dict[str, Any]:
        """In JSON's own types."""
        return asdict(self) | {"start": self.start and self.start.isoformat(timespec="seconds")}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Facts":
        start = plain.get("start")
        return cls(**plain | {"start": start and datetime.fromisoformat(start)})
