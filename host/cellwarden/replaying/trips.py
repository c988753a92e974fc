"""The trips and warnings in a stream of telemetry."""

from dataclasses import dataclass

import numpy as np

from cellwarden.replaying.trace import Columns
from cellwarden_fw import wording


@dataclass
class Trip:
    time_s: float
    fault: str
    description: str
    cleared_s: float | None = None


@dataclass
class Caution:
    """A fault's warning level, and how long the pack was past it in all."""

    first_s: float
    fault: str
    description: str
    total_s: float = 0.0


class FaultHistory:
    """Takes telemetry block by block, with a row for each sample, so that no brief trip is missed."""

    def __init__(self) -> None:
        self.trips: list[Trip] = []
        self._cautions: dict[int, Caution] = {}
        self._uncleared: dict[int, Trip] = {}

    @property
    def cautions(self) -> list[Caution]:
        return sorted(self._cautions.values(), key=lambda caution: caution.first_s)

    def add(self, time_s: np.ndarray, telemetry: Columns) -> None:
        self._add_trips(time_s, telemetry)
        warnings = telemetry["warnings"]
        for fault in _bits(np.bitwise_or.reduce(warnings)):
            rows = np.flatnonzero(warnings >> fault & 1)
            name, *_, description = wording.FAULTS[fault]
            caution = self._cautions.setdefault(fault, Caution(float(time_s[rows[0]]), name, description))
            caution.total_s = round(caution.total_s + int(telemetry["dt_ms"][rows].sum()) / 1000, 3)

    def _add_trips(self, time_s: np.ndarray, telemetry: Columns) -> None:
        faults, new = telemetry["faults"], telemetry["new_faults"]
        changed = np.diff(faults, prepend=sum(1 << fault for fault in self._uncleared)) | new
        for row in np.flatnonzero(changed):
            now_s = float(time_s[row])
            for fault in list(self._uncleared):
                if (~faults[row] | new[row]) >> fault & 1:
                    self._uncleared.pop(fault).cleared_s = now_s
            for fault in _bits(new[row]):
                details = (int(telemetry[f"fault_{part}"][row, fault]) for part in ("cell", "value", "limit"))
                trip = Trip(now_s, wording.FAULT_NAMES[fault], wording.describe_trip(fault, *details))
                self.trips.append(trip)
                self._uncleared[fault] = trip


def _bits(mask: int) -> list[int]:
    return [fault for fault in range(len(wording.FAULTS)) if mask >> fault & 1]
