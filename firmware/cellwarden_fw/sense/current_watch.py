"""Checks the current sensor and the voltage readings against each other.

A steady current is no fault: cyclers hold one for hours. But under a steady current the voltage moves
smoothly, so the sensor has failed if its reading is steady while the voltage swings up and down, or
steps, or goes on falling after the load is said to have gone.
"""

from cellwarden_fw.config import Config
from cellwarden_fw.sense.readings import Readings
from cellwarden_fw.viper import const

_SWING_MV = const(15)
_STEP_MV = const(40)
_PROOF = const(240)  # evidence fades by 1 a second
_SWING_EVIDENCE = const(70)
_TRUST_S = const(3)
_SAG_MV = const(4)
CALM_MS = const(120_000)  # no flight goes this long without a sag


class CurrentWatch:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.cells_frozen = False  # the voltages do not answer to steps in the current
        self.failed = 0  # seconds of a moving discharge reading that it will take to be trusted again
        self.calm_ms = CALM_MS  # since the voltage last sagged, as it does again and again under any load
        self.steady_ma = self.steady_s = self.mean_ma = self.evidence = self.frozen = 0
        self.older_mv = self.old_mv = self.smooth_mv = self.change_mv = self.turn_mv = self.loaded_mv = 0
        self.heading = self.peak_mv = self.old_ma = self.old_pack_mv = self.unloaded_s = 0

    def resume(self, failed: int, flying: int) -> None:
        """After a reset."""
        self.failed = _TRUST_S if failed else 0
        if flying:
            self.calm_ms = 0

    def trust_again(self) -> None:
        self.failed = 0

    def step(self, readings: Readings, second_ms: int) -> None:
        if abs(readings.current_ma - self.steady_ma) > 20 + (self.config.capacity_mah >> 6):
            self.steady_ma = readings.current_ma
            self.steady_s = 0
        if second_ms:
            self._each_second(readings, second_ms)
        if readings.current_absent:
            self.failed = 1
        self.cells_frozen = self.frozen > 2

    def _each_second(self, readings: Readings, second_ms: int) -> None:
        config, current_ma, now_mv = self.config, readings.current_ma, readings.typical_mv()
        if readings.pack_mv != self.old_pack_mv or readings.doubtful:
            self.frozen = 0
        elif abs(current_ma - self.old_ma) > config.capacity_mah and self.frozen < 3:
            self.frozen += 1
        self.old_pack_mv, self.old_ma = readings.pack_mv, current_ma

        # The median of three drops a glitch, and gives a current reading that lags time to move.
        older_mv, old_mv = self.older_mv, self.old_mv
        smooth_mv = max(min(older_mv, old_mv), min(max(older_mv, old_mv), now_mv))
        change_mv = smooth_mv - self.smooth_mv
        blind = second_ms > 5000 or readings.doubtful
        if -current_ma > config.flight_ma >> 1:
            if self.failed and not self.steady_s:
                self.failed -= 1
            loaded = -current_ma >= config.flight_ma and -self.mean_ma >= config.flight_ma
            self.loaded_mv = min(old_mv, now_mv) if loaded else 0
            self.unloaded_s = 0
        elif self.loaded_mv:
            # Cells rebound when a load goes. This needs no steady reading: a dead sensor may be noisy.
            self.unloaded_s += 1
            if blind or self.unloaded_s > 140:
                self.loaded_mv = 0
            elif self.unloaded_s > 3 and smooth_mv < self.loaded_mv - 3:
                self.failed = _TRUST_S
        if blind and self.steady_s:
            self.steady_s = 1
        if self.steady_s < 4:
            self.evidence = self.heading = 0
            self.turn_mv = smooth_mv
        elif self.evidence >= _PROOF:
            self.failed = _TRUST_S
            self.evidence = 0
        else:
            self._weigh(smooth_mv, change_mv)
        self.steady_s = min(self.steady_s + 1, 100)
        self.mean_ma += current_ma - self.mean_ma >> (3 if second_ms < 5000 else 0)
        self.older_mv, self.old_mv = old_mv, now_mv
        self.smooth_mv, self.change_mv = smooth_mv, change_mv

        if self.calm_ms < CALM_MS:
            self.calm_ms += second_ms
        if smooth_mv < self.peak_mv - _SAG_MV:
            self.calm_ms = self.peak_mv = 0
        if smooth_mv > self.peak_mv:
            self.peak_mv = smooth_mv

    def _weigh(self, smooth_mv: int, change_mv: int) -> None:
        evidence = max(self.evidence - 1, 0)
        if abs(change_mv) > _STEP_MV + 2 * abs(self.change_mv):
            evidence += _PROOF
        travel_mv = smooth_mv - self.turn_mv
        if travel_mv * self.heading > 0:
            self.turn_mv = smooth_mv
        elif abs(travel_mv) > _SWING_MV:
            self.turn_mv = smooth_mv
            self.heading = 1 if travel_mv > 0 else -1
            evidence += _SWING_EVIDENCE
        self.evidence = evidence
