"""Advances the lifetime counters."""

from array import array

from cellwarden_fw.fixed_point import LARGEST
from cellwarden_fw.store import counters as names
from cellwarden_fw.viper import const

_MAS_PER_MAH = const(3600)
_MAMS_PER_MAH = const(3_600_000)
_MOST_MA = const(500_000)
_SHORT_MS = const(2000)  # times _MOST_MA is still a small integer


class Tally:
    def __init__(self) -> None:
        self.counters = array("i", [0] * names.COUNT)
        self._part_mams = 0

    def add(self, name: int, amount: int) -> None:
        self.counters[name] += min(amount, LARGEST - self.counters[name])

    def add_charge(self, current_ma: int, dt_ms: int) -> None:
        size_ma = min(abs(current_ma), _MOST_MA)
        mah = 0
        if dt_ms > _SHORT_MS:
            mas = size_ma * min(dt_ms // 1000, LARGEST // size_ma)
            self._part_mams += mas % _MAS_PER_MAH * 1000
            mah = mas // _MAS_PER_MAH
            dt_ms %= 1000
        self._part_mams += size_ma * dt_ms
        mah += self._part_mams // _MAMS_PER_MAH
        self._part_mams %= _MAMS_PER_MAH
        if mah:
            self.add(names.CHARGED_MAH if current_ma > 0 else names.DISCHARGED_MAH, mah)
