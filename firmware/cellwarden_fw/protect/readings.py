"""Turns a raw sample into readings to act on: calibrated, free of spikes and bleed, and plausible."""

from array import array

from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT, BACKSTOP, REPLAYED, SHORTED, STALE
from cellwarden_fw.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.bms import Bms
    from cellwarden_fw.sample import Sample

_LEAST_UV = const(500_000)  # no cell that is wired up reads outside these
_MOST_UV = const(5_000_000)
_MOST = const(2_000_001)  # mA or mV: just past the highest limit that can be set
_BLEED_SHIFT_MV = const(60)  # the most that bleeding is taken to shift a reading
_SPIKE_MV = const(150)  # a step beyond this, plus _SPIKE_MV_PER_C for the step in current, must repeat
_SPIKE_MV_PER_C = const(400)

# The words of Readings.work. Voltages are in mV, and cells count from 0.
_SERIES = const(0)
_CAPACITY_MAH = const(1)
_SHORT_MA = const(2)
_SUM = const(3)  # of the last scan, like the next five
_LOW = const(4)
_HIGH = const(5)
_LOW_CELL = const(6)
_HIGH_CELL = const(7)
_BAD = const(8)  # a mask of the cells not to believe
_FILL_UV = const(9)  # what replaces them
_USUAL_LOW = const(10)  # over the last few seconds
_USUAL_HIGH = const(11)
_CURRENT_MA = const(12)  # as believed
_LAST_MA = const(13)  # as read
_LAST_SUM = const(14)
_SHORT_SAMPLES = const(15)  # past the short-circuit level with the cells collapsed,
_UNFELT_SAMPLES = const(16)  # and without
_PROVEN = const(17)  # the right number of cells has been seen
_VALUE = const(18)  # what a wiring fault is to be flagged with
_WHERE = const(19)
_WORDS = const(20)

# What _check_wiring finds: these faults' numbers, less that of OPEN_WIRE.
_SOUND = const(-1)
_OPEN_WIRE = const(0)
_CELL_COUNT = const(1)
_CELL_SUM = const(2)


@micropython.viper
def _calibrated(value: int, offset: int, gain_ppm: int) -> int:
    """To about 0.01%."""
    if value > _MOST:
        value = _MOST
    if value < 0 - _MOST:
        value = 0 - _MOST
    value += offset
    return value + ((value >> 3) * ((gain_ppm - 1_000_000) * 128 // 15625) >> 10)


@micropython.viper
def _scan(work: ptr32, raw: ptr32, offset: ptr32, out: ptr32, bad: int) -> int:
    """Calibrates `raw` into `out`. Returns the largest change from what `out` held, in mV."""
    total = high = jump = 0
    low = _MOST_UV << 1
    for cell in range(work[_SERIES]):
        uv = raw[cell]
        if uv < _LEAST_UV or uv > _MOST_UV or bad >> cell & 1:
            bad |= 1 << cell
            uv = work[_FILL_UV]
        else:
            uv += offset[cell]
        change = uv - out[cell]
        if change < 0:
            change = 0 - change
        if change > jump:
            jump = change
        out[cell] = uv
        total += uv
        if uv < low:
            low = uv
            work[_LOW_CELL] = cell
        if uv > high:
            high = uv
            work[_HIGH_CELL] = cell
    work[_BAD] = bad
    work[_SUM] = total // 1000
    work[_LOW] = low // 1000
    work[_HIGH] = high // 1000
    return jump // 1000


@micropython.viper
def _filter_current(work: ptr32, current_ma: int, filtering: int) -> int:
    """Holds back, for one sample, a step of 4C that the cells did not feel. Returns the step's size."""
    step_ma = current_ma - work[_LAST_MA]
    if step_ma < 0:
        step_ma = 0 - step_ma
    step_c = step_ma // work[_CAPACITY_MAH]
    felt_mv = work[_SUM] - work[_LAST_SUM]
    needed_mv = step_c * work[_SERIES]  # a real step moves every cell by well over 1 mV for each C
    felt = felt_mv >= needed_mv or felt_mv <= 0 - needed_mv
    if felt or step_c < 4 or work[_LAST_MA] != work[_CURRENT_MA] or not filtering:
        work[_CURRENT_MA] = current_ma
    work[_LAST_MA] = current_ma
    work[_LAST_SUM] = work[_SUM]
    return step_ma


@micropython.viper
def _short_circuit_ma(work: ptr32) -> int:
    """Only a short opens the path in flight, so it takes two samples, and the cells must collapse as the
    reading rises. A reading that was there well before them is a broken sensor's."""
    load_ma = 0 - work[_LAST_MA]
    if load_ma <= work[_SHORT_MA]:
        work[_SHORT_SAMPLES] = 0
        work[_UNFELT_SAMPLES] = 0
    elif work[_UNFELT_SAMPLES] < 5:
        if work[_HIGH] < work[_USUAL_LOW] - 200 or work[_BAD] + 1 == 1 << work[_SERIES]:
            if work[_SHORT_SAMPLES]:
                return load_ma
            work[_SHORT_SAMPLES] = 1
        else:
            work[_UNFELT_SAMPLES] += 1
    return 0


@micropython.viper
def _check_wiring(work: ptr32, raw: ptr32, pack_mv: int) -> int:
    """Says what is wrong with the sense wires, and adds to the bad cells. `pack_mv` is < 0 if unknown."""
    series = work[_SERIES]
    bad = work[_BAD]
    sum_mv = work[_SUM]
    mean_mv = sum_mv // series
    cells = series
    suspect = work[_LOW_CELL]
    low_bit = 1 << suspect
    high_bit = 1 << work[_HIGH_CELL]
    split = 0  # the two cells that share a loose wire: one reads low, and the other high
    if bad:
        for cell in range(series):
            if bad >> cell & 1:
                if cells == series:
                    suspect = cell
                sum_mv -= work[_FILL_UV] // 1000
                cells -= 1
                if raw[cell] > _MOST_UV:
                    split |= 1 << cell
        if cells:
            mean_mv = sum_mv // cells
            work[_FILL_UV] = mean_mv * 1000
        beside = bad << 1 | bad >> 1
        if work[_HIGH] > mean_mv + 300:
            split |= beside & high_bit
        if work[_LOW] < mean_mv - 300:
            split |= beside & low_bit
    elif high_bit == low_bit << 1 or low_bit == high_bit << 1:
        parting = work[_HIGH] > work[_USUAL_HIGH] + 100 and work[_LOW] < work[_USUAL_LOW] - 100
        if parting or (work[_HIGH] > mean_mv + 350 and work[_LOW] < mean_mv - 350):
            split = low_bit | high_bit
    work[_BAD] = bad | split

    gap_mv = pack_mv - sum_mv if pack_mv >= 0 else 0
    size_mv = gap_mv if gap_mv > 0 else 0 - gap_mv
    agrees = size_mv < 300 + (sum_mv >> 6)
    work[_WHERE] = 0
    if series < 16 and raw[series] > _LEAST_UV:
        work[_VALUE] = series + 1
        return _CELL_COUNT
    if split or (bad and (work[_PROVEN] or not agrees or not cells)):
        work[_VALUE] = raw[suspect] // 1000 if raw[suspect] > 0 else 0
        work[_WHERE] = suspect + 1
        return _OPEN_WIRE
    if bad or (not work[_PROVEN] and size_mv > mean_mv * 3 >> 2):
        work[_VALUE] = cells + (gap_mv + (mean_mv >> 1)) // mean_mv
        return _CELL_COUNT
    if agrees:
        work[_PROVEN] = 1
        return _SOUND
    work[_VALUE] = gap_mv
    return _CELL_SUM


@micropython.viper
def _learn_the_usual(work: ptr32) -> int:
    shift = 4 if work[_USUAL_LOW] else 0
    work[_USUAL_LOW] += work[_LOW] - work[_USUAL_LOW] >> shift
    work[_USUAL_HIGH] += work[_HIGH] - work[_USUAL_HIGH] >> shift
    work[_FILL_UV] = work[_SUM] * 1000 // work[_SERIES]
    return 0


class Readings:
    def __init__(self, bms: "Bms") -> None:
        config = bms.config
        self.bms = bms
        self.latest_uv = array("i", bytes(64))  # disturbed or not
        self.shares_uv = array("i", bytes(64))  # for a log that has only the pack's voltage
        work = self.work = array("i", bytes(4 * _WORDS))
        work[_SERIES], work[_CAPACITY_MAH] = config.series, config.capacity_mah
        work[_SHORT_MA], work[_FILL_UV] = config.short_circuit_ma, config.bleed_floor_mv * 1000
        self.doubtful = 1  # bms.cell_uv is old, or partly made up
        self.restless = 0  # the pack changed while its readings were held: stop bleeding and look
        self.current_absent = self.held_ms = self.spikes = 0

    def step(self, sample: "Sample", dt_ms: int) -> None:
        bms, work, flags = self.bms, self.work, sample.flags
        config, protection = bms.config, bms.protection
        measure = protection.measure
        if flags & BACKSTOP:
            protection.flag(faults.BACKSTOP)
        if flags & STALE:
            protection.flag(faults.FRONT_END)
            self.doubtful = self.restless = 1
            measure[faults.SHORT_CIRCUIT] = work[_SHORT_MA] + 1 if flags & SHORTED else 0
            return

        raw_uv, pack_mv, current_ma = sample.cell_uv, sample.pack_mv, sample.current_ma
        if pack_mv != ABSENT:
            pack_mv = _calibrated(pack_mv if pack_mv > 0 else 0, 0, config.pack_gain_ppm)
            if flags & REPLAYED and raw_uv[0] == ABSENT:
                raw_uv = self.shares_uv
                for cell in range(work[_SERIES]):
                    raw_uv[cell] = min(pack_mv, 100_000) * 1000 // work[_SERIES]
        jump_mv = _scan(work, raw_uv, config.cell_offsets_uv, self.latest_uv, 0)
        filtering = dt_ms <= 1500 and work[_USUAL_LOW] > 0 and not bms.guards_off & faults.SPIKE_FILTER

        self.current_absent = current_ma == ABSENT
        current_ma = _calibrated(current_ma, config.current_offset_ma, config.current_gain_ppm)
        step_ma = _filter_current(work, 0 if self.current_absent else current_ma, filtering and dt_ms <= 250)
        bms.current_ma = current_ma = work[_CURRENT_MA]
        measure[faults.OVER_CURRENT] = -current_ma
        measure[faults.CHARGE_CURRENT] = measure[faults.CHARGE_SURGE] = current_ma
        measure[faults.SHORT_CIRCUIT] = _short_circuit_ma(work) or (flags & SHORTED and work[_SHORT_MA] + 1)

        found = _check_wiring(work, raw_uv, pack_mv)
        if found != _SOUND:
            protection.flag(faults.OPEN_WIRE + found, work[_VALUE], work[_WHERE])
        bad = work[_BAD]
        allowed_mv = _SPIKE_MV + (step_ma >> 2) * _SPIKE_MV_PER_C // (work[_CAPACITY_MAH] >> 2)
        spikes = self.spikes = self.spikes + 1 if filtering and jump_mv > allowed_mv else 0
        bleeding = bms.balancing.settling_ms and not bms.guards_off & faults.BLEED_PAUSE
        if bleeding or 0 < spikes < 4:
            self.held_ms = min(self.held_ms + dt_ms, 10_000)
            self.doubtful = bad or self.held_ms > 2500
            moved = jump_mv > _BLEED_SHIFT_MV or step_ma > work[_CAPACITY_MAH] >> 3
            self.restless = moved or work[_HIGH] > config.over_voltage_warn_mv
            if not bad:  # holding a reading back must not add to the time that a cell is overcharged
                high_mv = work[_HIGH] - (_BLEED_SHIFT_MV if bleeding else 0)
                measure[faults.OVER_VOLTAGE] = max(bms.high_mv, high_mv)
            return

        self.held_ms = self.restless = 0
        self.doubtful = bad
        _scan(work, raw_uv, config.cell_offsets_uv, bms.cell_uv, bad)
        bms.low_mv = measure[faults.UNDER_VOLTAGE] = measure[faults.DEAD_CELL] = work[_LOW]
        bms.high_mv = measure[faults.OVER_VOLTAGE] = work[_HIGH]
        bms.pack_mv = pack_mv if bad and pack_mv > 0 else work[_SUM]
        where = protection.where
        where[faults.UNDER_VOLTAGE] = where[faults.DEAD_CELL] = work[_LOW_CELL] + 1
        where[faults.OVER_VOLTAGE] = work[_HIGH_CELL] + 1
        if not bad:
            _learn_the_usual(work)
