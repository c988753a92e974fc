"""A cell that leaves its prediction at a stroke. The spread filter would take minutes to follow it."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import tuning
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.cell_model import ocv_q10
from cellwarden_fw.estimate.formats import FULL, HIGHEST_SOC, LOWEST_SOC, weigh
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.viper import const, kernel

_BISECTIONS = const(10)  # to a tenth of a point


@kernel
def follow_collapse(s: State, m: Image) -> bool:
    """True while a cell is far out. If that lasts, its SOC is taken from its voltage, whether down or up."""
    furthest = 0
    for cell in range(s[at.SERIES]):
        if abs(s[at.RESIDUALS + cell] + s[at.INNOVATION]) > abs(
            s[at.RESIDUALS + furthest] + s[at.INNOVATION]
        ):
            furthest = cell
    apart = s[at.RESIDUALS + furthest]
    error = apart + s[at.INNOVATION]
    allowed = tuning.COLLAPSE_FLOOR + weigh(abs(s[at.POLARISATION]), tuning.COLLAPSE_OF_POLARISATION)
    # What all the cells share is the mean cell's affair. One of two keeps only half its error as its own.
    if abs(error) < allowed or 3 * abs(apart) < abs(error):
        s[at.COLLAPSED_MS] = 0
        return False
    s[at.COLLAPSED_MS] += s[at.DT_MS]
    if s[at.COLLAPSED_MS] > tuning.COLLAPSE_MS:
        s[at.COLLAPSED_MS] = 0
        own = at.CELL_SOC + furthest * at.CELL_WORDS
        s[own] = min(_soc_after(m, s[at.SURFACE] + s[own], error), FULL) - s[at.SURFACE]
    return True


@kernel
def _soc_after(m: Image, soc: int, change: int) -> int:
    """The SOC whose OCV is that of `soc`, plus `change`."""
    wanted = (ocv_q10(m, soc) >> 8) + change
    found = LOWEST_SOC
    step = HIGHEST_SOC - LOWEST_SOC
    for _ in range(_BISECTIONS):
        step >>= 1
        if ocv_q10(m, found + step) >> 8 < wanted:
            found += step
    return found
