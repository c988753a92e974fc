"""Thermistor readings: calibration, spikes, sensors that are absent or stuck, and the rate of rise."""

from array import array

from cellwarden_fw.config import SPIKE_FILTER, Config
from cellwarden_fw.sample import ABSENT, MAX_THERMISTORS, REPLAYED, STALE, Sample
from cellwarden_fw.viper import const, kernel, ptr32

_OPEN_CDEG = const(-3850)  # an unplugged thermistor reads about -40 C
_SHORTED_CDEG = const(15_000)
_SPIKE_CDEG = const(500)
_FILTER_MS = const(250)  # slower samples cannot wait for a second look
_HARD_C = const(2)
_STUCK_MS = const(240_000)  # of a hard discharge, which warms any pack
_ROOM_CDEG = const(2500)

# The words that the kernels work in. The first four have one for each sensor; sensors count from 1.
_OFFSET_CDEG = const(0)
_READ_CDEG = const(4)
_SECOND_AGO_CDEG = const(8)
_UNMOVED_MS = const(12)
_FITTED = const(16)  # a mask: those in the settings, and any other that has ever given a reading
_COLDEST_CDEG = const(17)
_COLDEST_SENSOR = const(18)
_HOTTEST_CDEG = const(19)
_HOTTEST_SENSOR = const(20)
_RISING_SENSOR = const(21)
_WORDS = const(22)


@kernel
def _read(work: ptr32, raw: ptr32, out: ptr32, hard_ms: int, filtering: int, replayed: int) -> int:
    """Calibrates `raw` into `out`, and finds the extremes. Returns a sensor that has failed, or 0."""
    failed = 0
    work[_COLDEST_CDEG] = -ABSENT
    work[_HOTTEST_CDEG] = ABSENT
    for sensor in range(MAX_THERMISTORS):
        cdeg = raw[sensor]
        if cdeg != ABSENT or work[_FITTED] >> sensor & 1:
            work[_FITTED] |= 1 << sensor
            change = cdeg - work[_READ_CDEG + sensor]
            work[_READ_CDEG + sensor] = cdeg
            if change or replayed:
                work[_UNMOVED_MS + sensor] = 0
            elif work[_UNMOVED_MS + sensor] < _STUCK_MS:
                work[_UNMOVED_MS + sensor] += hard_ms
            if cdeg <= _OPEN_CDEG or cdeg >= _SHORTED_CDEG or work[_UNMOVED_MS + sensor] >= _STUCK_MS:
                out[sensor] = ABSENT
                if cdeg != ABSENT or not replayed:
                    failed = sensor + 1
            else:
                if not filtering or abs(change) <= _SPIKE_CDEG or out[sensor] == ABSENT:
                    out[sensor] = cdeg + work[_OFFSET_CDEG + sensor]
                cdeg = out[sensor]
                if cdeg < work[_COLDEST_CDEG]:
                    work[_COLDEST_CDEG] = cdeg
                    work[_COLDEST_SENSOR] = sensor + 1
                if cdeg > work[_HOTTEST_CDEG]:
                    work[_HOTTEST_CDEG] = cdeg
                    work[_HOTTEST_SENSOR] = sensor + 1
    return failed


@kernel
def _largest_rise_cdeg(work: ptr32, temp_cdeg: ptr32) -> int:
    """Since the last call."""
    rise = 0
    for sensor in range(MAX_THERMISTORS):
        before = work[_SECOND_AGO_CDEG + sensor]
        work[_SECOND_AGO_CDEG + sensor] = temp_cdeg[sensor]
        if before != ABSENT and temp_cdeg[sensor] - before > rise:
            rise = temp_cdeg[sensor] - before
            work[_RISING_SENSOR] = sensor + 1
    return rise


class Temperatures:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.temp_cdeg = array("i", [ABSENT] * MAX_THERMISTORS)
        self.coldest_cdeg = self.hottest_cdeg = ABSENT
        self.mean_cdeg = _ROOM_CDEG  # the last known, for the estimator
        self.rise_cdeg_per_s = 0
        self.coldest_sensor = self.hottest_sensor = self.rising_sensor = self.failed_sensor = 0  # from 1

        work = self.work = array("i", [0] * _WORDS)
        work[_OFFSET_CDEG : _OFFSET_CDEG + MAX_THERMISTORS] = config.temp_offsets_cdeg
        work[_SECOND_AGO_CDEG : _SECOND_AGO_CDEG + MAX_THERMISTORS] = self.temp_cdeg
        work[_FITTED] = (1 << config.thermistors) - 1

    def take_thermistors(self, sample: Sample, load_ma: int, dt_ms: int, second_ms: int) -> None:
        """`load_ma` is 0 if the current is not known."""
        config, work, flags = self.config, self.work, sample.flags
        if flags & STALE:
            self.rise_cdeg_per_s = self.failed_sensor = 0
            return
        hard_ms = dt_ms if load_ma > _HARD_C * config.capacity_mah else 0
        filtering = dt_ms <= _FILTER_MS and not config.guards_off & SPIKE_FILTER
        self.failed_sensor = _read(
            work, sample.temp_cdeg, self.temp_cdeg, hard_ms, filtering, flags & REPLAYED
        )
        if second_ms:
            self.rise_cdeg_per_s = _largest_rise_cdeg(work, self.temp_cdeg) * 1000 // second_ms
            self.rising_sensor = work[_RISING_SENSOR]
        hottest = self.hottest_cdeg = work[_HOTTEST_CDEG]
        if hottest == ABSENT:
            self.coldest_cdeg = ABSENT
        else:
            coldest = self.coldest_cdeg = work[_COLDEST_CDEG]
            self.mean_cdeg = (coldest + hottest) // 2
            self.coldest_sensor, self.hottest_sensor = work[_COLDEST_SENSOR], work[_HOTTEST_SENSOR]
