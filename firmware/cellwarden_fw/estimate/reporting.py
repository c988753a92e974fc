"""The SOC as users see it. Only here is it held between empty and full: inside the filter that diverges."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import tuning
from cellwarden_fw.estimate.formats import FULL, FULL_PPM
from cellwarden_fw.estimate.health import rated_over_true
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import LARGEST
from cellwarden_fw.viper import const, inline, kernel, ptr32

UNKNOWN_SIGMA_PPM = const(FULL_PPM // 2)

_PPM_PER_SIGMA_Q3 = const(round(8 * FULL_PPM / 2**17))
_FULL_Q16 = const(1 << 16)
_HIGHEST_TOP_Q16 = const(72_000)  # 1.1, so that `_ppm` fits a word


@inline
def _ppm(part_q16: int, whole_q16: int) -> int:
    return (part_q16 * (FULL_PPM >> 6) // ((whole_q16 + 3) >> 2)) << 4


@kernel
def report(s: State, soc_ppm: ptr32, sigma_ppm: ptr32) -> None:
    """Each cell's SOC and sigma, the pack's SOC, and the cell that the outlook must follow."""
    sigma = (s[at.CELL_SIGMA] * _PPM_PER_SIGMA_Q3) >> 3
    top = s[at.TOP] >> 10
    lowest = LARGEST
    highest = 0
    least_charge = LARGEST
    for cell in range(s[at.SERIES]):
        own = cell * at.CELL_WORDS
        soc = max((s[at.SOC] + s[at.CELL_SOC + own]) >> 10, 0)  # Q16
        soc_ppm[cell] = _ppm(soc, top) if soc < top else FULL_PPM
        sigma_ppm[cell] = sigma
        lowest = min(soc, lowest)
        highest = max(soc, highest)
        charge = (soc << 12) // rated_over_true(s, own)
        if charge < least_charge:
            least_charge = charge
            s[at.EMPTIEST] = own
    s[at.HIGHEST] = highest << 10
    s[at.SOC_PPM] = _pack_ppm(lowest, top - highest)
    _move_top(s, highest, top)


@kernel
def _pack_ppm(left: int, room: int) -> int:
    """The pack is empty with its lowest cell, and full with its highest."""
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
