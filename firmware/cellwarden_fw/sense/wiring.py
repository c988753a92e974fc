"""Finds what is wrong with the sense wires: one that is open, too many or too few, or a false reading."""

from cellwarden_fw.sample import MAX_CELLS
from cellwarden_fw.sense import scan as at
from cellwarden_fw.sense.scan import LEAST_CELL_UV, MOST_CELL_UV, Scan
from cellwarden_fw.viper import const, kernel, ptr32

SOUND = const(0)
WIRE_OPEN = const(1)
WRONG_COUNT = const(2)
WRONG_SUM = const(3)
MISREAD = const(4)

# A loose wire splits the two cells that share it: one reads low, and the other as much too high.
_BESIDE_BAD_MV = const(300)  # from the mean, next to a cell that is out of range
_SPLIT_MV = const(350)  # from the mean, both of them
_PARTING_MV = const(100)  # from what was usual a moment ago, both of them
_MISREAD_MV = const(200)  # under the others
_GAP_SHIFT = const(3)
_SUM_SLACK_MV = const(300)
_SUM_SLACK_SHIFT = const(6)  # and a 64th of the sum


@kernel
def check_wiring(s: Scan, raw_uv: ptr32, pack_mv: int) -> int:
    """Returns the finding, and adds to the bad cells. `pack_mv` is negative if it is not measured."""
    series = s[at.SERIES]
    bad = s[at.BAD_CELLS]
    sum_mv = s[at.SUM_MV]
    sound_cells = series
    suspect = s[at.LOW_CELL]
    split = 0
    if bad:
        for cell in range(series):
            if bad >> cell & 1:
                if sound_cells == series:
                    suspect = cell
                sum_mv -= s[at.FILL_UV] // 1000
                sound_cells -= 1
                if raw_uv[cell] > MOST_CELL_UV:
                    split |= 1 << cell
    mean_mv = sum_mv // sound_cells if sound_cells else s[at.SUM_MV] // series
    split |= _split_cells(s, mean_mv)
    s[at.BAD_CELLS] = bad | split
    if bad | split:
        _fill_from_the_rest(s, raw_uv)

    gap_mv = pack_mv - sum_mv if pack_mv >= 0 else 0
    adds_up = abs(gap_mv) < _SUM_SLACK_MV + (sum_mv >> _SUM_SLACK_SHIFT)
    s[at.WIRING_CELL] = 0
    if series < MAX_CELLS and raw_uv[series] > LEAST_CELL_UV:
        s[at.WIRING_VALUE] = series + 1
        return WRONG_COUNT
    if split or (bad and (s[at.COUNT_PROVEN] or not adds_up or not sound_cells)):
        s[at.WIRING_VALUE] = max(raw_uv[suspect], 0) // 1000
        s[at.WIRING_CELL] = suspect + 1
        return WIRE_OPEN
    if bad or (not s[at.COUNT_PROVEN] and abs(gap_mv) > mean_mv * 3 // 4):
        s[at.WIRING_VALUE] = sound_cells + (gap_mv + mean_mv // 2) // mean_mv
        return WRONG_COUNT
    if s[at.COUNT_PROVEN] and pack_mv >= 0 and _lowest_is_misread(s, gap_mv):
        s[at.BAD_CELLS] = 1 << suspect
        s[at.WIRING_VALUE] = s[at.LOW_MV]
        s[at.WIRING_CELL] = suspect + 1
        return MISREAD
    if adds_up:
        s[at.USUAL_GAP_MV] += (gap_mv - s[at.USUAL_GAP_MV]) >> (_GAP_SHIFT if s[at.COUNT_PROVEN] else 0)
        s[at.COUNT_PROVEN] = 1
        return SOUND
    s[at.WIRING_VALUE] = gap_mv
    return WRONG_SUM


@kernel
def _fill_from_the_rest(s: Scan, raw_uv: ptr32) -> None:
    """A bad cell is taken to be like the mean of those that are believed."""
    sum_uv = believed = 0
    for cell in range(s[at.SERIES]):
        if not s[at.BAD_CELLS] >> cell & 1:
            sum_uv += raw_uv[cell]
            believed += 1
    if believed:
        s[at.FILL_UV] = sum_uv // believed


@kernel
def _lowest_is_misread(s: Scan, gap_mv: int) -> bool:
    """A cell that really falls takes the pack's reading down with it. If this one has not, fill it in."""
    if s[at.SERIES] == 1:
        return False
    others_mv = (s[at.SUM_MV] - s[at.LOW_MV]) // (s[at.SERIES] - 1)
    short_mv = others_mv - s[at.LOW_MV]
    if short_mv < _MISREAD_MV or abs(gap_mv - s[at.USUAL_GAP_MV] - short_mv) > short_mv // 3:
        return False
    s[at.FILL_UV] = others_mv * 1000
    return True


@kernel
def _split_cells(s: Scan, mean_mv: int) -> int:
    """A mask of the cells that are in range, but pulled aside by a loose wire."""
    low = 1 << s[at.LOW_CELL]
    high = 1 << s[at.HIGH_CELL]
    above_mv = s[at.HIGH_MV] - mean_mv
    below_mv = mean_mv - s[at.LOW_MV]
    bad = s[at.BAD_CELLS]
    if bad:
        strayed = (high if above_mv > _BESIDE_BAD_MV else 0) | (low if below_mv > _BESIDE_BAD_MV else 0)
        return strayed & (bad << 1 | bad >> 1)
    if high == low << 1 or low == high << 1:
        risen = s[at.HIGH_MV] > s[at.USUAL_HIGH_MV] + _PARTING_MV
        fallen = s[at.LOW_MV] < s[at.USUAL_LOW_MV] - _PARTING_MV
        if (risen and fallen) or (above_mv > _SPLIT_MV and below_mv > _SPLIT_MV):
            return low | high
    return 0
