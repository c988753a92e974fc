"""Thermistor readings: calibration, spikes, sensors that are absent or stuck, and the rate of rise."""

from array import array

from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT, CHARGER, REPLAYED, STALE
from cellwarden_fw.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.bms import Bms
    from cellwarden_fw.sample import Sample

_ABSENT = const(-0x3FFFFFFF)  # sample.ABSENT: viper knows only its own module's constants
_OPEN_CDEG = const(-3850)  # an unplugged thermistor reads about -40 C
_SHORTED_CDEG = const(15_000)
_SPIKE_CDEG = const(500)
_STUCK_MS = const(240_000)  # of discharge above 2C, which warms any pack

# The words of Temperatures.work. The first four parts have one for each sensor.
_OFFSET = const(0)
_LAST = const(4)  # as read
_SECOND_AGO = const(8)
_UNMOVED_MS = const(12)
_FITTED = const(16)  # a mask: those in the settings, and any other that has ever given a reading
_COLDEST = const(17)  # these three are each followed by their sensor, from 1
_HOTTEST = const(19)
_RISE = const(21)
_WORDS = const(23)


@micropython.viper
def _read(work: ptr32, raw: ptr32, out: ptr32, hard_ms: int, filtering: int, replayed: int) -> int:
    """Calibrates `raw` into `out`, and finds the extremes. Returns a failed sensor, from 1, or 0."""
    failed = 0
    work[_COLDEST] = 0 - _ABSENT
    work[_HOTTEST] = _ABSENT
    for sensor in range(4):
        cdeg = raw[sensor]
        if cdeg != _ABSENT or work[_FITTED] >> sensor & 1:
            work[_FITTED] |= 1 << sensor
            change = cdeg - work[_LAST + sensor]
            work[_LAST + sensor] = cdeg
            if change or replayed:
                work[_UNMOVED_MS + sensor] = 0
            elif work[_UNMOVED_MS + sensor] < _STUCK_MS:
                work[_UNMOVED_MS + sensor] += hard_ms
            if cdeg <= _OPEN_CDEG or cdeg >= _SHORTED_CDEG or work[_UNMOVED_MS + sensor] >= _STUCK_MS:
                out[sensor] = _ABSENT
                if cdeg != _ABSENT or not replayed:
                    failed = sensor + 1
            else:
                spike = change > _SPIKE_CDEG or change < 0 - _SPIKE_CDEG
                if not (spike and filtering) or out[sensor] == _ABSENT:
                    out[sensor] = cdeg + work[_OFFSET + sensor]
                cdeg = out[sensor]
                if cdeg < work[_COLDEST]:
                    work[_COLDEST] = cdeg
                    work[_COLDEST + 1] = sensor + 1
                if cdeg > work[_HOTTEST]:
                    work[_HOTTEST] = cdeg
                    work[_HOTTEST + 1] = sensor + 1
    return failed


@micropython.viper
def _fastest_rise(work: ptr32, temps: ptr32) -> int:
    """Since the last call."""
    work[_RISE] = 0
    for sensor in range(4):
        before = work[_SECOND_AGO + sensor]
        work[_SECOND_AGO + sensor] = temps[sensor]
        if before != _ABSENT and temps[sensor] - before > work[_RISE]:
            work[_RISE] = temps[sensor] - before
            work[_RISE + 1] = sensor + 1
    return work[_RISE]


class Temperatures:
    def __init__(self, bms: "Bms") -> None:
        self.bms = bms
        work = self.work = array("i", bytes(4 * _WORDS))
        work[_OFFSET : _OFFSET + 4] = bms.config.temp_offsets_cdeg
        work[_SECOND_AGO : _SECOND_AGO + 4] = bms.temp_cdeg
        work[_FITTED] = (1 << bms.config.thermistors) - 1
        self.mean_cdeg = 2500  # the estimator's best guess with no sensor

    def step(self, sample: "Sample", dt_ms: int, second_ms: int) -> None:
        bms, work, flags = self.bms, self.work, sample.flags
        if flags & STALE:
            bms.protection.measure[faults.RUNAWAY] = 0
            return
        protection, current_ma, capacity_mah = bms.protection, bms.current_ma, bms.config.capacity_mah
        measure, where = protection.measure, protection.where
        hard_ms = dt_ms if -current_ma > 2 * capacity_mah and not bms.current_watch.failed else 0
        filtering = dt_ms <= 250 and not bms.guards_off & faults.SPIKE_FILTER
        failed = _read(work, sample.temp_cdeg, bms.temp_cdeg, hard_ms, filtering, flags & REPLAYED)
        if failed:
            protection.flag(faults.TEMP_SENSOR, 0, failed)
        if second_ms:
            measure[faults.RUNAWAY] = _fastest_rise(work, bms.temp_cdeg) * 1000 // second_ms
            where[faults.RUNAWAY] = work[_RISE + 1]
        measure[faults.COLD] = coldest = work[_COLDEST]
        measure[faults.HOT] = bms.hottest_cdeg = hottest = work[_HOTTEST]
        where[faults.COLD] = where[faults.COLD_CHARGE] = work[_COLDEST + 1]
        where[faults.HOT] = where[faults.HOT_CHARGE] = work[_HOTTEST + 1]
        if hottest == ABSENT:
            bms.coldest_cdeg = ABSENT
        else:
            bms.coldest_cdeg = coldest
            self.mean_cdeg = coldest + hottest >> 1

        # A cold or hot pack is at fault only once something tries to charge it at more than a trickle.
        tried = flags & CHARGER or current_ma > bms.rest_ma + (capacity_mah >> 5)
        if bms.flying or not (tried or bms.faults & (1 << faults.COLD_CHARGE | 1 << faults.HOT_CHARGE)):
            coldest, hottest = -ABSENT, ABSENT
        measure[faults.COLD_CHARGE] = coldest
        measure[faults.HOT_CHARGE] = hottest
