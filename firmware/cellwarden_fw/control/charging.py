"""What the charger may do, and when a charge has ended."""

from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.bms import Bms

_LFP = const(3)
_BEGIN_MS = const(3000)
_GONE_MS = const(6000)  # this and the next take two samples, however slow
_END_MS = const(3000)
_LEAST_CHARGE_MS = const(60_000)  # braking current near full is not a finished charge
_RECOVERY_MS = const(1_800_000)
_ANCHOR_CDEG = const(1000)  # a colder cell reaches the end current well short of full


class Charging:
    def __init__(self, bms: "Bms") -> None:
        self.bms = bms
        self.active = False
        self.reached_full = False  # for one tick
        self.flowing_ms = self.gone_ms = self.ending_ms = self.recovering_ms = 0
        self.peak_ma = self.last_ma = 0
        self.ahead = 0  # series x the highest cell's lead over the mean, smoothed, in mV / 16

    def step(self, dt_ms: int) -> None:
        bms = self.bms
        config, current_ma = bms.config, bms.current_ma
        self.reached_full = False
        if bms.full and (bms.flying or bms.high_mv < config.recharge_mv):
            bms.full = 0
        if self.active:
            self._watch_for_the_end(dt_ms)
        if current_ma > bms.rest_ma or (self.active and current_ma > config.charge_end_ma):
            self.flowing_ms = min(self.flowing_ms + dt_ms, _LEAST_CHARGE_MS)
            self.gone_ms = 0
            self.last_ma = current_ma
            self.peak_ma = max(self.peak_ma, current_ma)
        elif self.flowing_ms:
            self.gone_ms += min(dt_ms, _GONE_MS >> 1)
        if self.flowing_ms and (bms.flying or bms.full or self.gone_ms >= _GONE_MS):
            self.flowing_ms = self.peak_ma = self.ending_ms = self.recovering_ms = 0
        self.active = self.flowing_ms >= _BEGIN_MS

    def _watch_for_the_end(self, dt_ms: int) -> None:
        bms = self.bms
        config = bms.config
        end_ma = config.charge_end_ma
        # A current that has tapered shows a charger holding its own idea of the full voltage.
        margin_mv = 25 if self.peak_ma > 3 * end_ma else 3
        if config.chemistry == _LFP:
            margin_mv = 100  # its curve is a wall here, and chargers stop at 3.6 or 3.65 V
        tapered = -bms.rest_ma <= bms.current_ma <= end_ma and self.last_ma <= 3 * end_ma
        if tapered and bms.high_mv >= config.charge_mv - margin_mv:
            self.ending_ms = min(self.ending_ms + min(dt_ms, _END_MS >> 1), _END_MS)
        else:
            self.ending_ms = max(self.ending_ms - dt_ms, 0)
        if self.ending_ms == _END_MS and self.flowing_ms == _LEAST_CHARGE_MS:
            bms.full = 1
            self.reached_full = bms.temperatures.mean_cdeg >= _ANCHOR_CDEG and not bms.faults
        if bms.low_mv < config.under_voltage_trip_mv:
            self.recovering_ms = min(self.recovering_ms + dt_ms, _RECOVERY_MS)
            if self.recovering_ms == _RECOVERY_MS:
                bms.protection.flag(faults.RECOVERY, bms.low_mv, bms.protection.where[faults.UNDER_VOLTAGE])

    def set_limits(self) -> None:
        bms = self.bms
        config, coldest, hottest = bms.config, bms.coldest_cdeg, bms.hottest_cdeg
        # The pack voltage at which the highest cell, not the mean one, is full.
        # Smoothed, since a millivolt of noise a cell would swing the current by as much as the end current.
        change = (config.series * bms.high_mv - bms.pack_mv << 4) - self.ahead
        self.ahead += change if change > config.series << 6 else change >> 3
        bms.charge_limit_mv = config.series * config.charge_mv - (self.ahead >> 4 if self.ahead > 0 else 0)
        limit_ma = config.charge_ma if bms.charge_on else 0
        if coldest != ABSENT:
            above_cold = coldest - config.cold_charge_trip_cdeg
            below_hot = config.hot_charge_warn_cdeg - hottest
            if above_cold < 0 or below_hot < 0:
                limit_ma = 0
            elif above_cold < 500:
                limit_ma >>= 2
            elif above_cold < 1000 or below_hot < 500:
                limit_ma >>= 1
        if bms.low_mv < config.under_voltage_warn_mv:
            limit_ma = min(limit_ma, 2 * config.charge_end_ma)  # recovery
        excess_mv = bms.high_mv - config.charge_mv
        if excess_mv > 0:  # for a charger that follows only the current limit
            limit_ma = limit_ma * max(20 - excess_mv, 0) // 20
        bms.charge_limit_ma = limit_ma
