"""Tells a stalled load from a hard take-off, by the heat that it puts into the switches and wires (I^2 t).

Only a load that has been beyond the pack's rating ever since the aircraft stood still can be a stall.
"""

from cellwarden_fw.config import MOST_DISCHARGE_C, Config
from cellwarden_fw.viper import const

_BUDGET_MS = const(20_000)  # at the rating
_ONE = const(64)  # the load over the rating is in 64ths
_HARDEST = const(100)  # a heavier load heats no faster, so that any burst may last 8 s
_COOLING_DIVISOR = const(8)


class Stall:
    def __init__(self, config: Config) -> None:
        # A trip level that is set too low may be what the aircraft flies on.
        self.rating_ma = max(
            config.over_current_trip_ma, MOST_DISCHARGE_C[config.chemistry] * config.capacity_mah
        )
        self.bursting = self.stalled = False
        self._heat_ms = 0  # the time at the rating that would have given as much

    def follow_heat(self, load_ma: int, flown: int, dt_ms: int) -> None:
        self.bursting = load_ma > self.rating_ma and not flown
        if self.bursting:
            share = min(load_ma * _ONE // self.rating_ma, _HARDEST)
            gain_ms = min(dt_ms, _BUDGET_MS) * share * share // (_ONE * _ONE)
            self._heat_ms = min(self._heat_ms + gain_ms, _BUDGET_MS)
        elif self._heat_ms:
            self._heat_ms = max(self._heat_ms - dt_ms // _COOLING_DIVISOR, 0)
        self.stalled = self.bursting and self._heat_ms == _BUDGET_MS
