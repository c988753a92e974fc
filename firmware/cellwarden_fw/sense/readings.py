"""Turns a raw sample into voltages and a current to act on: calibrated, plausible and undisturbed."""

from array import array

from cellwarden_fw.config import BLEED_PAUSE, SPIKE_FILTER, Config
from cellwarden_fw.sample import ABSENT, MAX_CELLS, REPLAYED, SHORTED, SLEPT, STALE, Sample
from cellwarden_fw.sense import scan as at
from cellwarden_fw.sense.current import filter_current, short_circuit_ma
from cellwarden_fw.sense.scan import calibrated, learn_the_usual, scan_cells
from cellwarden_fw.sense.wiring import SOUND, check_wiring
from cellwarden_fw.viper import const

_BLEED_SHIFT_MV = const(60)  # the most that bleeding is taken to shift a reading
_SPIKE_MV = const(150)  # a step beyond this, plus _SPIKE_MV_PER_C for the step in current, must repeat
_SPIKE_MV_PER_C = const(400)
_SPIKE_SAMPLES = const(3)  # the most that are held back in a row
# Slower samples cannot wait for a second look.
_CELL_FILTER_MS = const(1500)
_CURRENT_FILTER_MS = const(250)
_LONGEST_HOLD_MS = const(2500)  # then the readings that stand in are doubtful
_MOST_PACK_MV = const(100_000)
_DRIVEN_MV = const(30)  # a cell


class Readings:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.current_ma = self.pack_mv = self.low_mv = self.high_mv = 0
        self.cell_uv = array("i", [0] * MAX_CELLS)
        self.low_cell = self.high_cell = 0  # from 1
        self.peak_mv = 0  # high_mv, or more if a reading that is being held back says so
        self.short_ma = 0  # the current of a short circuit
        self.wiring = SOUND
        self.driven = False  # a charger or a windmilling motor holds the terminals above the pack
        self.stale = 0  # the front end did not answer, so all of the above are old
        self.doubtful = 1  # the cells' voltages are old, or partly made up
        self.restless = 0  # the pack changed while its readings were held: stop bleeding and look
        self.current_absent = self.held_ms = 0

        scan = self.scan = array("i", [0] * at.SCAN_WORDS)
        scan[at.SERIES], scan[at.CAPACITY_MAH] = config.series, config.capacity_mah
        scan[at.SHORT_CIRCUIT_MA], scan[at.FILL_UV] = config.short_circuit_ma, config.bleed_floor_mv * 1000
        self._latest_uv = array("i", self.cell_uv)  # disturbed or not
        self._shares_uv = array("i", self.cell_uv)  # for a log that has only the pack's voltage
        self._spikes = 0

    def take_sample(self, sample: Sample, dt_ms: int, bleeding: int) -> None:
        """`bleeding`: a burst of balancing may still be in the cells' readings."""
        config, scan, flags = self.config, self.scan, sample.flags
        self.short_ma = scan[at.SHORT_CIRCUIT_MA] + 1 if flags & SHORTED else 0
        self.stale = flags & STALE
        if flags & STALE:
            self.doubtful = self.restless = 1
            return

        raw_uv, pack_mv, before_ma = sample.cell_uv, sample.pack_mv, self.current_ma
        if pack_mv != ABSENT:
            pack_mv = calibrated(pack_mv if pack_mv > 0 else 0, 0, config.pack_gain_ppm)
            if flags & REPLAYED and raw_uv[0] == ABSENT:
                raw_uv = self._share_out(pack_mv)
        jump_mv = scan_cells(scan, raw_uv, config.cell_offsets_uv, self._latest_uv, 0)
        filtering = (
            dt_ms <= _CELL_FILTER_MS and scan[at.USUAL_LOW_MV] > 0 and not config.guards_off & SPIKE_FILTER
        )
        step_ma = self._take_current(sample.current_ma, filtering and dt_ms <= _CURRENT_FILTER_MS)
        self.wiring = check_wiring(scan, raw_uv, pack_mv)

        allowed_mv = _SPIKE_MV + (step_ma >> 2) * _SPIKE_MV_PER_C // (scan[at.CAPACITY_MAH] >> 2)
        spikes = self._spikes = self._spikes + 1 if filtering and jump_mv > allowed_mv else 0
        bleeding = bleeding and not config.guards_off & BLEED_PAUSE
        if bleeding or 0 < spikes <= _SPIKE_SAMPLES:
            moved = jump_mv > _BLEED_SHIFT_MV or step_ma > scan[at.CAPACITY_MAH] // 8
            self._hold_cells(dt_ms, moved, _BLEED_SHIFT_MV if bleeding else 0)
        else:
            self._take_cells(raw_uv, pack_mv)
        self.driven = sample.load_mv > scan[at.SUM_MV] + _DRIVEN_MV * scan[at.SERIES]
        if flags & SLEPT and step_ma > config.rest_ma:
            # That step woke the board: until then the old current flowed, and these voltages are not of it.
            self.current_ma = before_ma
            self.doubtful = self.restless = 1

    def typical_mv(self) -> int:
        """The mean cell, less the highest and the lowest where there are enough to spare."""
        series: int = self.config.series
        if series < 3 or self.doubtful:
            return self.pack_mv // series
        return (self.pack_mv - self.low_mv - self.high_mv) // (series - 2)

    def _share_out(self, pack_mv: int) -> "array[int]":
        series = self.config.series
        for cell in range(series):
            self._shares_uv[cell] = min(pack_mv, _MOST_PACK_MV) * 1000 // series
        return self._shares_uv

    def _take_current(self, raw_ma: int, filtering: int) -> int:
        """Returns the size of the step from the last reading."""
        config, scan = self.config, self.scan
        absent = self.current_absent = raw_ma == ABSENT
        current_ma = 0 if absent else calibrated(raw_ma, config.current_offset_ma, config.current_gain_ppm)
        step_ma = filter_current(scan, current_ma, filtering)
        self.current_ma = scan[at.BELIEVED_MA]
        self.short_ma = short_circuit_ma(scan) or self.short_ma
        return step_ma

    def _hold_cells(self, dt_ms: int, moved: int, shift_mv: int) -> None:
        """The last clean readings stand in for these."""
        scan = self.scan
        self.held_ms = min(self.held_ms + dt_ms, _LONGEST_HOLD_MS + 1)
        self.doubtful = scan[at.BAD_CELLS] or self.held_ms > _LONGEST_HOLD_MS
        self.restless = moved or scan[at.HIGH_MV] > self.config.over_voltage_warn_mv
        # Holding a reading back must not add to the time that a cell is overcharged.
        if not scan[at.BAD_CELLS]:
            self.peak_mv = max(self.high_mv, scan[at.HIGH_MV] - shift_mv)

    def _take_cells(self, raw_uv: "array[int]", pack_mv: int) -> None:
        scan = self.scan
        bad_cells = self.doubtful = scan[at.BAD_CELLS]
        self.held_ms = self.restless = 0
        scan_cells(scan, raw_uv, self.config.cell_offsets_uv, self.cell_uv, bad_cells)
        self.low_mv, self.low_cell = scan[at.LOW_MV], scan[at.LOW_CELL] + 1
        self.high_mv, self.high_cell = scan[at.HIGH_MV], scan[at.HIGH_CELL] + 1
        self.peak_mv = scan[at.HIGH_MV]
        self.pack_mv = pack_mv if bad_cells and pack_mv > 0 else scan[at.SUM_MV]
        if not bad_cells:
            learn_the_usual(scan)
