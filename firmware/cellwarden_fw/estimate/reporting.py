"""The SOC as users see it. Only here is it held between empty and full: inside the filter that diverges."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import tuning
from cellwarden_fw.estimate.formats import FULL, FULL_PPM
from cellwarden_fw.estimate.health import rated_over_true
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import LARGEST
from cellwarden_fw.viper import const, kernel, ptr32

UNKNOWN_SIGMA_PPM = const(FULL_PPM // 2)

_PPM_PER_SIGMA_Q3 = const(round(8 * FULL_PPM / 2**17))
_FULL_Q16 = const(1 << 16)
_HIGHEST_TOP_Q16 = const(72_000)  # 1.1, so that `_ppm` fits a word


@kernel
def _ppm(part: int, whole: int) -> int:
    """Both are at most 1.1 in Q16."""
    return (part * (FULL_PPM >> 6) // ((whole + 3) >> 2)) << 4


@kernel
def report(s: State, soc_ppm: ptr32, sigma_ppm: ptr32) -> None:
    """Each cell's SOC and sigma, the pack's SOC, and the cell that the outlook must follow."""
    sigma = (s[at.CELL_SIGMA] * _PPM_PER_SIGMA_Q3) >> 3
    top = s[at.TOP] >> 10
    highest = 0
    least_left = least_room = LARGEST
    for cell in range(s[at.SERIES]):
        own = cell * at.CELL_WORDS
        soc = max((s[at.SOC] + s[at.CELL_SOC + own]) >> 10, 0)  # Q16
        soc_ppm[cell] = _ppm(soc, top) if soc < top else FULL_PPM
        sigma_ppm[cell] = sigma
        highest = max(soc, highest)
        # As charge, in Q15 of the rated capacity
        scale = rated_over_true(s, own)
        left = (soc << 11) // scale
        least_room = min(((top - soc) << 11) // scale, least_room)
        if left < least_left:
            least_left = left
            s[at.EMPTIEST] = own
    s[at.HIGHEST] = highest << 10
    s[at.SOC_PPM] = _pack_ppm(least_left, least_room) if s[at.SERIES] > 1 else soc_ppm[0]
    _move_top(s, highest, top)


@kernel
def _pack_ppm(left: int, room: int) -> int:
    """The pack is empty when one cell has no charge left, and full when one has no room."""
    if left == 0:
        return 0
    return _ppm(left, left + room) if room > 0 else FULL_PPM


@kernel
def _move_top(s: State, highest: int, top: int) -> None:
    """Charge past the mark moves the mark, so that SOC falls with the first discharge. Use brings it back."""
    used = max(0 - s[at.MOVED], 0)
    if highest > top:
        s[at.TOP] = min(highest, _HIGHEST_TOP_Q16) << 10
    elif top > _FULL_Q16:
        s[at.TOP] = max(s[at.TOP] - used // tuning.TOP_FALL_DIVISOR, FULL)
    elif top < _FULL_Q16:
        s[at.TOP] += used // tuning.TOP_RISE_DIVISOR
