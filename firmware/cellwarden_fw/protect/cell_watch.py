"""Compares each cell with the others, by voltage alone: imbalance, a stuck reading, and self-drain."""

from array import array

from cellwarden_fw.protect import faults
from cellwarden_fw.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.bms import Bms

_STUCK_MV = const(60)  # the others moved this far while one reading did not change at all
_SETTLE_MS = const(1_800_000)
_LOOK_MS = const(600_000)
_NORMAL_DRAIN_UV = const(35)  # in one look: 5 mV a day

# Rows of CellWatch.cells, 16 words each.
_LAST_UV = const(0)
_MOVED_AT_MV = const(16)
_BELOW_UV = const(32)  # how far below the mean the cell was at the last look
_DRAINED_UV = const(48)
_STUCK_CELL = const(64)  # one word


@micropython.viper
def _compare(cell_uv: ptr32, cells: ptr32, series: int, mean_uv: int, typical_mv: int) -> int:
    """Finds a stuck cell. Returns the sum of squared deviations in mV^2, at most 16 x 5000^2."""
    squares = 0
    cells[_STUCK_CELL] = 0
    for cell in range(series):
        uv = cell_uv[cell]
        if uv != cells[_LAST_UV + cell]:
            cells[_LAST_UV + cell] = uv
            cells[_MOVED_AT_MV + cell] = typical_mv
        moved = typical_mv - cells[_MOVED_AT_MV + cell]
        if moved * moved > _STUCK_MV * _STUCK_MV:
            cells[_STUCK_CELL] = cell + 1
        deviation = (uv - mean_uv) // 1000
        squares += deviation * deviation
    return squares


class CellWatch:
    def __init__(self, bms: "Bms") -> None:
        self.bms = bms
        self.cells = array("i", bytes(4 * _STUCK_CELL + 4))
        self.stuck = self.rest_ms = self.looked = 0
        self.bled = 0  # cells that were bled since the last look

    def step(self, second_ms: int) -> None:
        bms = self.bms
        config, protection = bms.config, bms.protection
        self.bled |= bms.bleed_mask
        if second_ms and config.series > 1 and not bms.readings.doubtful:
            mean_uv = bms.pack_mv * 1000 // config.series
            squares = _compare(bms.cell_uv, self.cells, config.series, mean_uv, bms.typical_mv())
            self.stuck = self.cells[_STUCK_CELL]
            # Under load the spread is that of resistance, and near empty that of the curve's knee.
            resting = abs(bms.current_ma) <= bms.rest_ma
            fair = not bms.flying and mean_uv > config.bleed_floor_mv * 1000 and not self.stuck
            mean_mv = mean_uv // 1000
            sob = squares // config.series * 40 // (mean_mv * mean_mv // 25_000)  # in millionths
            protection.measure[faults.IMBALANCE] = sob if fair and resting else 0
            protection.where[faults.IMBALANCE] = protection.where[faults.UNDER_VOLTAGE]
            self.rest_ms += second_ms
            if not (fair and resting):
                self.rest_ms = self.looked = protection.measure[faults.SELF_DRAIN] = 0
            elif self.rest_ms >= _SETTLE_MS:
                self._look_for_drain(mean_uv, (self.rest_ms - _SETTLE_MS) // _LOOK_MS + 1)
                self.rest_ms = _SETTLE_MS - _LOOK_MS
        if self.stuck:
            protection.flag(faults.VOLTAGE_SENSOR, bms.cell_uv[self.stuck - 1] // 1000, self.stuck)

    def _look_for_drain(self, mean_uv: int, looks: int) -> None:
        """Add up how far each cell sinks below the others in one rest, less what is normal."""
        bms, cells = self.bms, self.cells
        worst_uv = 0
        for cell in range(bms.config.series):
            below_uv = mean_uv - bms.cell_uv[cell]
            drained_uv = cells[_DRAINED_UV + cell] + below_uv - cells[_BELOW_UV + cell]
            drained_uv -= _NORMAL_DRAIN_UV * looks
            if drained_uv < 0 or below_uv < 0 or self.bled >> cell & 1 or not self.looked:
                drained_uv = 0
            cells[_BELOW_UV + cell] = below_uv
            cells[_DRAINED_UV + cell] = drained_uv
            if drained_uv > worst_uv:
                worst_uv = drained_uv
                bms.protection.where[faults.SELF_DRAIN] = cell + 1
        bms.protection.measure[faults.SELF_DRAIN] = worst_uv // 1000
        self.looked, self.bled = 1, 0
