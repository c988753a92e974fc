"""Checks the current sensor and the voltage readings against each other."""

from array import array

from cellwarden_fw.config import Config
from cellwarden_fw.sense.readings import Readings
from cellwarden_fw.sense.scan import BAD_CELLS
from cellwarden_fw.sense.stuck_current import ONE_C, WATCH_WORDS, begin_watch, is_belied, skip_to
from cellwarden_fw.viper import const

CALM_MS = const(120_000)  # no flight goes this long without a sag

_SAG_UV = const(4000)
_TRUST_S = const(3)
_FROZEN_STEPS = const(3)
_LONGEST_POINT_MS = const(5000)  # between slower samples, the load may have done anything
_SENSOR_NOISE_MA = const(60)
_MOST_RATE = const(64 * ONE_C)
_MOST_CELL_MV = const(6000)
_MOST_SUMMED = const(10)  # so that the sum in uV is a small integer


class CurrentWatch:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.failed = 0  # seconds of a moving reading that it will take to be trusted again
        self.cells_frozen = False  # the voltages do not answer to steps in the current
        self.calm_ms = CALM_MS  # since the voltage last sagged, as it does again and again under any load
        self._watch = array("i", [0] * WATCH_WORDS)
        self._band_ma = _SENSOR_NOISE_MA + config.capacity_mah // 32  # a reading within it is steady
        # One failing cell must not pass for a load, so the highest and the lowest are left out.
        self._inner_cells = config.series - 2 if config.series > 2 else config.series
        self._sum_mv = self._summed = self._bad_cells = 0
        self._steady_ma = self._last_ma = self._last_pack_mv = self._frozen_steps = 0
        self._moved = self._blind = True
        self._peak_uv = self._older_uv = self._old_uv = 0
        begin_watch(self._watch)

    def resume(self, failed: int, flying: int) -> None:
        """After a reset."""
        self.failed = _TRUST_S if failed else 0
        if flying:
            self.calm_ms = 0

    def trust_again(self) -> None:
        self.failed = 0

    def cross_check(self, readings: Readings, second_ms: int) -> None:
        if abs(readings.current_ma - self._steady_ma) > self._band_ma:
            self._steady_ma, self._moved = readings.current_ma, True
            self._sum_mv = self._summed = 0
        # A change of 0.5C is only a few millivolts, so the voltage is a mean over cells and over samples.
        if self._summed < _MOST_SUMMED:
            outer_mv = readings.low_mv + readings.high_mv if self._inner_cells < self.config.series else 0
            self._sum_mv += max(0, min(readings.pack_mv - outer_mv, self._inner_cells * _MOST_CELL_MV))
            self._summed += 1
        if second_ms:
            uv = self._sum_mv * 1000 // (self._summed * self._inner_cells)
            self._sum_mv = self._summed = 0
            self._watch_current(readings, uv, second_ms)
            self._watch_cells(readings)
            self._watch_calm(uv, second_ms)
        if readings.current_absent:
            self.failed = 1

    def _watch_current(self, readings: Readings, uv: int, second_ms: int) -> None:
        rate = readings.current_ma * (ONE_C >> 4) // (self.config.capacity_mah >> 4)
        rate = max(-_MOST_RATE, min(rate, _MOST_RATE))
        if self.failed and self._moved:
            self.failed -= 1
        # Voltages that are held back for balancing are a second or two old: good enough, but for a step.
        if readings.held_ms and abs(readings.current_ma - self._last_ma) > self._band_ma:
            return
        bad_cells = readings.scan[BAD_CELLS]  # with any, the voltage comes from another sensor
        blind = bool(second_ms > _LONGEST_POINT_MS or readings.stale or bad_cells != self._bad_cells)
        afresh = blind or self._blind
        if afresh:
            skip_to(self._watch, uv, rate)
        resting = abs(self._steady_ma) <= self._band_ma
        if is_belied(self._watch, uv, rate, self._moved or afresh, resting, readings.held_ms):
            self.failed = _TRUST_S
        self._moved, self._blind, self._bad_cells = False, blind, bad_cells

    def _watch_cells(self, readings: Readings) -> None:
        if readings.pack_mv != self._last_pack_mv or readings.doubtful:
            self._frozen_steps = 0
        elif abs(readings.current_ma - self._last_ma) > self.config.capacity_mah:
            self._frozen_steps += 1
        self._last_pack_mv, self._last_ma = readings.pack_mv, readings.current_ma
        self.cells_frozen = self._frozen_steps >= _FROZEN_STEPS

    def _watch_calm(self, uv: int, second_ms: int) -> None:
        older_uv, old_uv = self._older_uv, self._old_uv
        self._older_uv, self._old_uv = old_uv, uv
        median_uv = max(min(older_uv, old_uv), min(max(older_uv, old_uv), uv))  # drops a glitch
        if self.calm_ms < CALM_MS:
            self.calm_ms += second_ms
        if median_uv < self._peak_uv - _SAG_UV:
            self.calm_ms = self._peak_uv = 0
        self._peak_uv = max(self._peak_uv, median_uv)
