"""The firmware's time: each tick's length, the beat of the slow checks, and the time spent idle."""

from cellwarden_fw.viper import const

LONGEST_MS = const(500_000_000)  # a longer gap counts as this, so that no timer leaves the small ints
DAY_S = const(86_400)

_LONGEST_S = const(500_000_000)
# The slow checks keep one tick behind the estimator, which spreads the work.
_BEAT_MS = const(950)
_BEAT_AFTER_ESTIMATE_MS = const(850)


class Clock:
    def __init__(self) -> None:
        self.dt_ms = 0
        self.second_ms = 0  # once about a second has gathered, its length; on other ticks 0
        self.uptime_s = 0
        self.idle_s = 0  # since the last flight, charge or press of the button
        self._part_ms = self._gathered_ms = 0

    def advance(self, dt_ms: int, estimated: int, in_use: int) -> None:
        """`estimated`: the estimator ran on the last tick."""
        if not 0 <= dt_ms <= LONGEST_MS:
            dt_ms = 0 if dt_ms < 0 else LONGEST_MS
        self.dt_ms = dt_ms
        self._part_ms += dt_ms
        self._gathered_ms += dt_ms
        if self._gathered_ms < (_BEAT_AFTER_ESTIMATE_MS if estimated else _BEAT_MS):
            self.second_ms = 0
            return
        seconds = self._part_ms // 1000
        self._part_ms %= 1000
        self.uptime_s = min(self.uptime_s + seconds, _LONGEST_S)
        self.idle_s = 0 if in_use else min(self.idle_s + seconds, _LONGEST_S)
        self.second_ms, self._gathered_ms = self._gathered_ms, 0

    def set_idle(self, seconds: int) -> None:
        self.idle_s = seconds
