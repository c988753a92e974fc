"""Whether the pack is being charged, and when a charge has ended."""

from cellwarden_fw.config import LFP, Config
from cellwarden_fw.protect.faults import CURRENT_SENSOR
from cellwarden_fw.sense.readings import Readings
from cellwarden_fw.viper import const

_BEGIN_MS = const(3000)
_GONE_MS = const(6000)  # this and the next take two samples, however slow
_END_MS = const(3000)
_LEAST_CHARGE_MS = const(60_000)  # braking current near full is not a finished charge
_RECOVERY_MS = const(1_800_000)
_ANCHOR_CDEG = const(1000)  # a colder cell reaches the end current well short of full
_TAPER = const(3)  # times the end current: a charge that falls from higher to nothing was unplugged
_USED_MV = const(50)  # under `recharge_mv`, where a charger that was still there would have begun again

# How far short of `charge_mv` a charge may end
_EXACT_MV = const(3)
_TAPERED_MV = const(25)  # a current that has tapered shows a charger holding its own idea of the full voltage
_LFP_MV = const(100)  # its curve is a wall here, and chargers stop at 3.6 or 3.65 V


class Charging:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.active = False
        self.full = 0
        self.was_full = 0  # and has not been used since, so a charge is only a top-up
        self.reached_full = False  # for one tick: the gauge may take the highest cell for full
        self.unrecovered = False  # a deeply discharged cell has not come up on charge
        self._flowing_ms = self._gone_ms = self._ending_ms = self._recovering_ms = 0
        self._peak_ma = self._last_ma = 0

    def resume(self, full: int, was_full: int) -> None:
        self.full, self.was_full = full, was_full

    def forget_the_last_charge(self) -> None:
        self.was_full = 0

    def follow_charge(
        self, readings: Readings, temp_cdeg: int, tripped: int, flying: int, dt_ms: int
    ) -> None:
        config = self.config
        # A reading that has stuck at a charge would keep the board awake until the pack was ruined.
        current_ma = 0 if tripped >> CURRENT_SENSOR & 1 else readings.current_ma
        self.reached_full = self.unrecovered = False
        if self.full and (flying or readings.high_mv < config.recharge_mv):
            self.full = 0
        if self.was_full and (flying or readings.high_mv < config.recharge_mv - _USED_MV):
            self.was_full = 0
        if self.active:
            if self._has_ended(readings, dt_ms):
                self.full = self.was_full = 1
                self.reached_full = temp_cdeg >= _ANCHOR_CDEG and not tripped
            if readings.low_mv < config.under_voltage_trip_mv:
                self._recovering_ms = min(self._recovering_ms + dt_ms, _RECOVERY_MS)
                self.unrecovered = self._recovering_ms == _RECOVERY_MS
        if current_ma > config.rest_ma or (self.active and current_ma > config.charge_end_ma):
            self._flowing_ms = min(self._flowing_ms + dt_ms, _LEAST_CHARGE_MS)
            self._gone_ms = 0
            self._last_ma = current_ma
            self._peak_ma = max(self._peak_ma, current_ma)
        elif self._flowing_ms:
            self._gone_ms += min(dt_ms, _GONE_MS // 2)
        if self._flowing_ms and (flying or self.full or self._gone_ms >= _GONE_MS):
            self._flowing_ms = self._peak_ma = self._ending_ms = self._recovering_ms = 0
        self.active = self._flowing_ms >= _BEGIN_MS

    def _has_ended(self, readings: Readings, dt_ms: int) -> bool:
        config = self.config
        end_ma = config.charge_end_ma
        margin_mv = _TAPERED_MV if self._peak_ma > _TAPER * end_ma else _EXACT_MV
        if config.chemistry == LFP:
            margin_mv = _LFP_MV
        tapered = -config.rest_ma <= readings.current_ma <= end_ma and self._last_ma <= _TAPER * end_ma
        if tapered and readings.high_mv >= config.charge_mv - margin_mv:
            self._ending_ms = min(self._ending_ms + min(dt_ms, _END_MS // 2), _END_MS)
        else:
            self._ending_ms = max(self._ending_ms - dt_ms, 0)
        return self._ending_ms == _END_MS and self._flowing_ms == _LEAST_CHARGE_MS
