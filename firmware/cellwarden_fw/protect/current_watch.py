"""Checks the current sensor and the voltage readings against each other.

A steady current is no fault: cyclers hold one for hours. But under a steady current the voltage moves
smoothly, so the sensor has failed if its reading is steady while the voltage swings up and down, or
steps, or goes on falling after the load is said to have gone.
"""

from cellwarden_fw.protect import faults
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.bms import Bms

_SWING_MV = const(15)
_STEP_MV = const(40)
_PROOF = const(240)  # evidence fades by 1 a second
_SWING_EVIDENCE = const(70)
_QUIET_S = const(120)


class CurrentWatch:
    def __init__(self, bms: "Bms") -> None:
        self.bms = bms
        self.failed = 0  # seconds of a moving reading that it will take to be trusted again
        self.quiet = False  # the voltage shows no load; kept only while the sensor has failed
        self.steady_ma = self.steady_s = self.mean_ma = self.evidence = self.frozen = 0
        self.older_mv = self.old_mv = self.smooth_mv = self.change_mv = self.turn_mv = self.loaded_mv = 0
        self.heading = self.quiet_ms = self.quiet_mv = self.old_ma = self.old_pack_mv = 0

    def step(self, second_ms: int) -> None:
        bms = self.bms
        if abs(bms.current_ma - self.steady_ma) > 20 + (bms.config.capacity_mah >> 6):
            self.steady_ma = bms.current_ma
            self.steady_s = 0
        if second_ms:
            self._each_second(second_ms)
        if bms.readings.current_absent:
            self.failed = 1
        if self.failed:
            bms.protection.flag(faults.CURRENT_SENSOR, bms.current_ma)
        if self.frozen > 2:
            bms.protection.flag(faults.VOLTAGE_SENSOR, bms.low_mv)

    def _each_second(self, second_ms: int) -> None:
        bms = self.bms
        config, current_ma, now_mv = bms.config, bms.current_ma, bms.typical_mv()
        if bms.pack_mv != self.old_pack_mv or bms.readings.doubtful:
            self.frozen = 0
        elif abs(current_ma - self.old_ma) > config.capacity_mah and self.frozen < 3:
            self.frozen += 1
        self.old_pack_mv, self.old_ma = bms.pack_mv, current_ma

        # The median of three drops a glitch, and gives a current reading that lags time to move.
        older_mv, old_mv = self.older_mv, self.old_mv
        smooth_mv = max(min(older_mv, old_mv), min(max(older_mv, old_mv), now_mv))
        change_mv = smooth_mv - self.smooth_mv
        if not self.steady_s:
            if self.failed:
                self.failed -= 1
            unloaded = self.mean_ma < -config.flight_ma and -current_ma < config.flight_ma >> 1
            self.loaded_mv = old_mv if unloaded else 0
        if self.steady_s < 4 or second_ms > 5000 or bms.readings.doubtful:
            self.evidence = self.heading = 0
            self.turn_mv = smooth_mv
            if self.steady_s > 3:
                self.steady_s = 1
                self.loaded_mv = 0
        elif self.evidence >= _PROOF:
            self.failed = 3
            self.evidence = 0
        else:
            self._weigh(smooth_mv, change_mv)
        self.steady_s = min(self.steady_s + 1, 100)
        self.mean_ma += current_ma - self.mean_ma >> (3 if second_ms < 5000 else 0)
        self.older_mv, self.old_mv = old_mv, now_mv
        self.smooth_mv, self.change_mv = smooth_mv, change_mv

        if not self.failed or abs(smooth_mv - self.quiet_mv) > 3:
            self.quiet_mv, self.quiet_ms = smooth_mv, 0
        self.quiet_ms = min(self.quiet_ms + second_ms, _QUIET_S * 1000)
        self.quiet = self.quiet_ms == _QUIET_S * 1000

    def _weigh(self, smooth_mv: int, change_mv: int) -> None:
        evidence = max(self.evidence - 1, 0)
        if abs(change_mv) > _STEP_MV + 2 * abs(self.change_mv):
            evidence += _PROOF
        if self.steady_s < 60 and smooth_mv < self.loaded_mv - 3:
            evidence += _PROOF >> 1
        travel_mv = smooth_mv - self.turn_mv
        if travel_mv * self.heading > 0:
            self.turn_mv = smooth_mv
        elif abs(travel_mv) > _SWING_MV:
            self.turn_mv = smooth_mv
            self.heading = 1 if travel_mv > 0 else -1
            evidence += _SWING_EVIDENCE
        self.evidence = evidence
