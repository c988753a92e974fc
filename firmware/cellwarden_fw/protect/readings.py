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

# What _scan finds. Voltages are in mV and cells count from 0.
_SUM = const(0)
_LOW = const(1)
_HIGH = const(2)
_LOW_CELL = const(3)
_HIGH_CELL = const(4)
_BAD = const(5)  # a mask. In: cells to replace. Out: those, and the implausible ones
_FILL = const(6)  # in: what replaces them, in uV


@micropython.viper
def _scan(raw: ptr32, offset: ptr32, out: ptr32, found: ptr32, series: int) -> int:
    """Calibrates `raw` into `out`. Returns the largest change from what `out` held, in mV."""
    total = high = jump = 0
    low = _MOST_UV << 1
    for cell in range(series):
        uv = raw[cell]
        if uv < _LEAST_UV or uv > _MOST_UV or found[_BAD] >> cell & 1:
            found[_BAD] |= 1 << cell
            uv = found[_FILL]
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
            found[_LOW_CELL] = cell
        if uv > high:
            high = uv
            found[_HIGH_CELL] = cell
    found[_SUM] = total // 1000
    found[_LOW] = low // 1000
    found[_HIGH] = high // 1000
    return jump // 1000


def _calibrated(value: int, offset: int, gain_ppm: int) -> int:
    """To about 0.01%, with no product beyond 2^30."""
    if not -_MOST < value < _MOST:
        value = _MOST if value > 0 else -_MOST
    value += offset
    return value + ((value >> 3) * ((gain_ppm - 1_000_000) * 128 // 15625) >> 10)


class Readings:
    def __init__(self, bms: "Bms") -> None:
        self.bms = bms
        self.latest_uv = array("i", bytes(64))  # disturbed or not
        self.shares_uv = array("i", bytes(64))  # for a log that has only the pack's voltage
        self.found = array("i", bytes(32))
        self.found[_FILL] = bms.config.bleed_floor_mv * 1000
        self.doubtful = 1  # bms.cell_uv is old, or partly made up
        self.current_absent = 0
        self.restless = 0  # the pack changed while its readings were held: stop bleeding and look
        self.proven = 0  # the right number of cells has been seen
        self.held_ms = self.spikes = self.last_ma = self.last_sum_mv = self.was_short = 0
        self.usual_low_mv = self.usual_high_mv = 0  # over the last few seconds

    def step(self, sample: "Sample", dt_ms: int) -> None:
        bms = self.bms
        config, protection, found = bms.config, bms.protection, self.found
        series, flags, measure = config.series, sample.flags, protection.measure
        measure[faults.SHORT_CIRCUIT] = config.short_circuit_ma + 1 if flags & SHORTED else 0
        if flags & BACKSTOP:
            protection.flag(faults.BACKSTOP)
        if flags & STALE:
            protection.flag(faults.FRONT_END)
            self.doubtful = self.restless = 1
            return

        raw_uv, pack_mv = sample.cell_uv, sample.pack_mv
        if pack_mv != ABSENT:
            pack_mv = _calibrated(pack_mv, 0, config.pack_gain_ppm)
            if flags & REPLAYED and raw_uv[0] == ABSENT:
                raw_uv = self.shares_uv
                for cell in range(series):
                    raw_uv[cell] = max(min(pack_mv, 100_000), 0) * 1000 // series
        found[_BAD] = 0
        jump_mv = _scan(raw_uv, config.cell_offsets_uv, self.latest_uv, found, series)
        high_mv = found[_HIGH]
        filtering = bms.pack_mv and dt_ms <= 1500 and not bms.guards_off & faults.SPIKE_FILTER
        step_ma = self._read_current(sample.current_ma, filtering and dt_ms <= 250)
        bad = self._check_wiring(raw_uv, pack_mv)

        bleeding = bms.balancing.settling_ms and not bms.guards_off & faults.BLEED_PAUSE
        self.restless = jump_mv > _BLEED_SHIFT_MV or step_ma > config.capacity_mah >> 3
        if filtering and jump_mv > _SPIKE_MV + (step_ma >> 2) * _SPIKE_MV_PER_C // (config.capacity_mah >> 2):
            self.spikes += 1
        else:
            self.spikes = 0
        if bleeding or 0 < self.spikes < 4:
            self.held_ms = min(self.held_ms + dt_ms, 10_000)
        else:
            self.held_ms = 0
            self._accept(raw_uv, bad, pack_mv)
        self.doubtful = bad or self.held_ms > 2500
        # Holding a reading back must not add to the time that a cell is overcharged.
        if self.held_ms and not bad:
            self.restless |= high_mv > config.over_voltage_warn_mv
            high_mv -= _BLEED_SHIFT_MV if bleeding else 0
            measure[faults.OVER_VOLTAGE] = max(bms.high_mv, high_mv)

    def _read_current(self, current_ma: int, filtering: int) -> int:
        """Returns the size of the step from the last reading."""
        bms, found = self.bms, self.found
        config, measure = bms.config, bms.protection.measure
        self.current_absent = current_ma == ABSENT
        if self.current_absent:
            current_ma = 0
        else:
            current_ma = _calibrated(current_ma, config.current_offset_ma, config.current_gain_ppm)
        step_ma = abs(current_ma - self.last_ma)
        step_c = abs(current_ma - bms.current_ma) // config.capacity_mah
        # A real step moves every cell by well over a millivolt for each C.
        unfelt = abs(found[_SUM] - self.last_sum_mv) < step_c * config.series
        if not (filtering and step_c > 3 and unfelt and self.last_ma == bms.current_ma):
            bms.current_ma = current_ma
        self.last_ma, self.last_sum_mv = current_ma, found[_SUM]
        measure[faults.OVER_CURRENT] = -bms.current_ma
        measure[faults.CHARGE_CURRENT] = measure[faults.CHARGE_SURGE] = bms.current_ma

        # Only a short opens the path in flight, so it takes two samples, and the cells must agree.
        short = -current_ma > config.short_circuit_ma and (
            found[_HIGH] < self.usual_low_mv - 200 or found[_BAD] + 1 == 1 << config.series
        )
        if short and self.was_short:
            measure[faults.SHORT_CIRCUIT] = -current_ma
        self.was_short = short
        return step_ma

    def _check_wiring(self, raw_uv: "array[int]", pack_mv: int) -> int:
        """Flag what is wrong with the sense wires; returns the mask of cells not to believe."""
        bms, found = self.bms, self.found
        protection, series = bms.protection, bms.config.series
        bad, sum_mv = found[_BAD], found[_SUM]
        low_mv, high_mv = found[_LOW], found[_HIGH]
        mean_mv = sum_mv // series
        cells, suspect, split = series, found[_LOW_CELL], 0
        if bad:
            for cell in range(series - 1, -1, -1):
                if bad >> cell & 1:
                    sum_mv -= found[_FILL] // 1000
                    cells -= 1
                    suspect = cell
                    split |= raw_uv[cell] > _MOST_UV
            if cells:
                mean_mv = sum_mv // cells
                found[_FILL] = mean_mv * 1000
            # A loose wire is shared by two cells, and the other may still be in range.
            beside = bad << 1 | bad >> 1
            if high_mv > mean_mv + 300:
                split |= beside & 1 << found[_HIGH_CELL]
            if low_mv < mean_mv - 300:
                split |= beside & 1 << found[_LOW_CELL]
            split = split and bad | split & beside
        elif abs(found[_HIGH_CELL] - suspect) == 1 and (
            (high_mv > self.usual_high_mv + 100 and low_mv < self.usual_low_mv - 100)
            or (high_mv > mean_mv + 350 and low_mv < mean_mv - 350)
        ):
            split = 1 << suspect | 1 << found[_HIGH_CELL]
        gap_mv = 0 if pack_mv == ABSENT else pack_mv - sum_mv
        agrees = abs(gap_mv) < 300 + (sum_mv >> 6)
        if series < 16 and raw_uv[series] > _LEAST_UV:
            protection.flag(faults.CELL_COUNT, series + 1)
        elif split or (bad and (self.proven or not agrees or not cells)):
            protection.flag(faults.OPEN_WIRE, max(raw_uv[suspect], 0) // 1000, suspect + 1)
        elif bad or (not self.proven and abs(gap_mv) > mean_mv * 3 >> 2):
            protection.flag(faults.CELL_COUNT, cells + (gap_mv + (mean_mv >> 1)) // mean_mv)
        elif agrees:
            self.proven = 1
        else:
            protection.flag(faults.CELL_SUM, gap_mv)
        return bad | split

    def _accept(self, raw_uv: "array[int]", bad: int, pack_mv: int) -> None:
        bms, found = self.bms, self.found
        config, measure, where = bms.config, bms.protection.measure, bms.protection.where
        found[_BAD] = bad
        _scan(raw_uv, config.cell_offsets_uv, bms.cell_uv, found, config.series)
        bms.low_mv = measure[faults.UNDER_VOLTAGE] = measure[faults.DEAD_CELL] = low_mv = found[_LOW]
        bms.high_mv = measure[faults.OVER_VOLTAGE] = high_mv = found[_HIGH]
        where[faults.UNDER_VOLTAGE] = where[faults.DEAD_CELL] = found[_LOW_CELL] + 1
        where[faults.OVER_VOLTAGE] = found[_HIGH_CELL] + 1
        bms.pack_mv = pack_mv if bad and pack_mv > 0 else found[_SUM]
        if not bad:
            found[_FILL] = found[_SUM] * 1000 // config.series
            shift = 4 if self.usual_low_mv else 0
            self.usual_low_mv += low_mv - self.usual_low_mv >> shift
            self.usual_high_mv += high_mv - self.usual_high_mv >> shift
