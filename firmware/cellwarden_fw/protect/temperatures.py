"""Thermistor readings: calibration, spikes, sensors that are absent or stuck, and the rate of rise."""

from array import array

from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT, CHARGER, REPLAYED, STALE
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.bms import Bms
    from cellwarden_fw.sample import Sample

_OPEN_CDEG = const(-3850)  # an unplugged thermistor reads about -40 C
_SHORTED_CDEG = const(15_000)
_SPIKE_CDEG = const(500)
_STUCK_MS = const(240_000)  # of discharge above 2C, which warms any pack


class Temperatures:
    def __init__(self, bms: "Bms") -> None:
        self.bms = bms
        self.fitted = (1 << bms.config.thermistors) - 1  # and any other that has ever given a reading
        self.last_cdeg = array("i", bms.temp_cdeg)
        self.second_ago_cdeg = array("i", bms.temp_cdeg)
        self.unmoved_ms = array("i", bytes(16))
        self.mean_cdeg = 2500  # the estimator's best guess with no sensor

    def step(self, sample: "Sample", dt_ms: int, second_ms: int) -> None:
        bms, flags = self.bms, sample.flags
        if flags & STALE:
            return
        config, protection, temps = bms.config, bms.protection, bms.temp_cdeg
        measure, where = protection.measure, protection.where
        coldest, hottest, rise = -ABSENT, ABSENT, 0
        for sensor in range(4):
            cdeg = sample.temp_cdeg[sensor]
            if cdeg == ABSENT and not self.fitted >> sensor & 1:
                continue
            self.fitted |= 1 << sensor
            last = self.last_cdeg[sensor]
            good = _OPEN_CDEG < cdeg < _SHORTED_CDEG
            self.last_cdeg[sensor] = cdeg if good else ABSENT
            if cdeg != last or flags & REPLAYED:
                self.unmoved_ms[sensor] = 0
            elif -bms.current_ma > 2 * config.capacity_mah and not bms.current_watch.failed:
                self.unmoved_ms[sensor] = min(self.unmoved_ms[sensor] + dt_ms, _STUCK_MS)
            if not good or self.unmoved_ms[sensor] == _STUCK_MS:
                temps[sensor] = self.second_ago_cdeg[sensor] = ABSENT
                if cdeg != ABSENT or not flags & REPLAYED:
                    protection.flag(faults.TEMP_SENSOR, 0, sensor + 1)
                continue
            spike = temps[sensor] != ABSENT and dt_ms <= 250 and abs(cdeg - last) > _SPIKE_CDEG
            if not spike or bms.guards_off & faults.SPIKE_FILTER:
                temps[sensor] = cdeg + config.temp_offsets_cdeg[sensor]
            cdeg = temps[sensor]
            if cdeg < coldest:
                coldest = cdeg
                where[faults.COLD] = where[faults.COLD_CHARGE] = sensor + 1
            if cdeg > hottest:
                hottest = cdeg
                where[faults.HOT] = where[faults.HOT_CHARGE] = sensor + 1
            if second_ms:
                before = self.second_ago_cdeg[sensor]
                self.second_ago_cdeg[sensor] = cdeg
                if before != ABSENT and cdeg - before > rise:
                    rise = cdeg - before
                    where[faults.RUNAWAY] = sensor + 1
        if second_ms:
            measure[faults.RUNAWAY] = rise * 1000 // second_ms
        measure[faults.COLD] = coldest
        measure[faults.HOT] = bms.hottest_cdeg = hottest
        bms.coldest_cdeg = ABSENT
        if hottest != ABSENT:
            bms.coldest_cdeg = coldest
            self.mean_cdeg = coldest + hottest >> 1

        # A cold or hot pack is at fault only once something tries to charge it at more than a trickle.
        tried = flags & CHARGER or bms.current_ma > bms.rest_ma + (config.capacity_mah >> 5)
        if bms.flying or not (tried or bms.faults & (1 << faults.COLD_CHARGE | 1 << faults.HOT_CHARGE)):
            coldest, hottest = -ABSENT, ABSENT
        measure[faults.COLD_CHARGE] = coldest
        measure[faults.HOT_CHARGE] = hottest
