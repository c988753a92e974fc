"""Compares each cell with the others, by voltage alone: imbalance, a stuck reading, and self-drain."""

from array import array

from cellwarden_fw.config import Config
from cellwarden_fw.sense.readings import Readings
from cellwarden_fw.viper import const, kernel, ptr32

_STUCK_MV = const(60)  # the others moved this far while one reading did not change at all
_SETTLE_MS = const(1_800_000)
_LOOK_MS = const(600_000)
_NORMAL_DRAIN_UV = const(35)  # in one look: 5 mV a day

# Rows of CellWatch.cells, with a word for each cell
_LAST_UV = const(0)
_MOVED_AT_MV = const(16)  # the typical cell's voltage when this one's reading last changed
_BELOW_UV = const(32)  # how far below the mean the cell was at the last look
_DRAINED_UV = const(48)
_WORDS = const(64)


@kernel
def _find_stuck_cell(cell_uv: ptr32, cells: ptr32, series: int, typical_mv: int) -> int:
    """From 1, or 0 for none."""
    stuck = 0
    for cell in range(series):
        if cell_uv[cell] != cells[_LAST_UV + cell]:
            cells[_LAST_UV + cell] = cell_uv[cell]
            cells[_MOVED_AT_MV + cell] = typical_mv
        if abs(typical_mv - cells[_MOVED_AT_MV + cell]) > _STUCK_MV:
            stuck = cell + 1
    return stuck


@kernel
def _state_of_balance(cell_uv: ptr32, series: int, mean_uv: int) -> int:
    """mean(((U_i - U_mean) / U_mean)^2), in millionths."""
    squares = 0  # in mV^2, at most 16 x 5000^2
    for cell in range(series):
        deviation_mv = (cell_uv[cell] - mean_uv) // 1000
        squares += deviation_mv * deviation_mv
    mean_mv = mean_uv // 1000
    return squares // series * 40 // (mean_mv * mean_mv // 25_000)  # the million, in two parts that fit


class CellWatch:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.imbalance_sob = self.drained_mv = self.stuck_mv = 0
        self.lowest_cell = self.draining_cell = self.stuck_cell = 0  # from 1
        self.cells = array("i", [0] * _WORDS)
        self._rest_ms = self._looked = 0
        self._bled = 0  # cells that were bled since the last look

    def watch_cells(self, readings: Readings, flying: int, bleed_mask: int, second_ms: int) -> None:
        self._bled |= bleed_mask
        if second_ms and self.config.series > 1 and not readings.doubtful:
            self._compare(readings, flying, second_ms)
        if self.stuck_cell:
            self.stuck_mv = readings.cell_uv[self.stuck_cell - 1] // 1000

    def _compare(self, readings: Readings, flying: int, second_ms: int) -> None:
        config, cell_uv = self.config, readings.cell_uv
        mean_uv = readings.pack_mv * 1000 // config.series
        self.stuck_cell = _find_stuck_cell(cell_uv, self.cells, config.series, readings.typical_mv())
        self.lowest_cell = readings.low_cell
        # Under load the spread is that of resistance, and near empty that of the curve's knee.
        resting = not flying and abs(readings.current_ma) <= config.rest_ma
        if resting and mean_uv > config.bleed_floor_mv * 1000 and not self.stuck_cell:
            self.imbalance_sob = _state_of_balance(cell_uv, config.series, mean_uv)
            self._rest_ms += second_ms
            if self._rest_ms >= _SETTLE_MS:
                self._look_for_drain(cell_uv, mean_uv, (self._rest_ms - _SETTLE_MS) // _LOOK_MS + 1)
                self._rest_ms = _SETTLE_MS - _LOOK_MS
        else:
            self.imbalance_sob = self.drained_mv = self._rest_ms = self._looked = 0

    def _look_for_drain(self, cell_uv: "array[int]", mean_uv: int, looks: int) -> None:
        """Add up how far each cell sinks below the others in one rest, less what is normal."""
        cells = self.cells
        worst_uv = 0
        for cell in range(self.config.series):
            below_uv = mean_uv - cell_uv[cell]
            drained_uv = cells[_DRAINED_UV + cell] + below_uv - cells[_BELOW_UV + cell]
            drained_uv -= _NORMAL_DRAIN_UV * looks
            if drained_uv < 0 or below_uv < 0 or self._bled >> cell & 1 or not self._looked:
                drained_uv = 0
            cells[_BELOW_UV + cell] = below_uv
            cells[_DRAINED_UV + cell] = drained_uv
            if drained_uv > worst_uv:
                worst_uv = drained_uv
                self.draining_cell = cell + 1
        self.drained_mv = worst_uv // 1000
        self._looked, self._bled = 1, 0
