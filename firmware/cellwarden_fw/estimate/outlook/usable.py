"""The charge above the cut-off SOC: as it is now found, as energy, and smoothed for an autopilot."""

from cellwarden_fw.estimate import cell_image as image
from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.formats import FULL
from cellwarden_fw.estimate.health import rated_over_true
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.outlook import layout as ahead
from cellwarden_fw.estimate.outlook import tuning
from cellwarden_fw.estimate.outlook.emptiest import emptiest_soc
from cellwarden_fw.estimate.outlook.layout import Outlook
from cellwarden_fw.estimate.outlook.load import drawn, lean
from cellwarden_fw.fixed_point import clamp
from cellwarden_fw.viper import const, inline, kernel

_MOST_CHARGE_Q14 = const((2 << 14) - 1)
_Q14_TO_SOC = const(12)


@kernel
def charge_above(s: State, soc: int) -> int:
    """That the emptiest cell holds, in Q14."""
    return clamp((emptiest_soc(s) - soc) // rated_over_true(s, s[at.EMPTIEST]), 0, _MOST_CHARGE_Q14)


@inline
def charge_left(s: State, m: Image, out: Outlook) -> int:
    """In Q14. A rough curve may have its knee in the wrong place, and hope costs more as the end nears."""
    used_q8 = clamp(FULL - emptiest_soc(s), 0, FULL) >> 18
    margin = m[image.OCV_SIGMA] * used_q8 * (tuning.MARGIN_OF_OCV_SIGMA >> 8)
    return charge_above(s, s[ahead.END] + margin) if out[ahead.CURRENT_30S_MA] else 0


@inline
def is_sudden(out: Outlook, charge_q14: int) -> int:
    """A cell has failed, or has turned out not to have."""
    usable, found = out[ahead.USABLE], charge_q14 << _Q14_TO_SOC
    return abs(usable - found) > max(max(usable, found) // tuning.SUDDEN_RATIO, tuning.LEAST_SUDDEN)


@kernel
def foresee_charge(s: State, out: Outlook, charge_q14: int, afresh: int) -> None:
    found = charge_q14 << _Q14_TO_SOC
    out[ahead.USABLE] = found if afresh else _follow(s, out, found)
    out[ahead.USABLE_MAH] = _mah(s, min(out[ahead.USABLE] >> _Q14_TO_SOC, _MOST_CHARGE_Q14))
    cell_mwh = _mah(s, charge_q14) * (out[ahead.LOADED_MV] >> 3) // (1000 >> 3)
    out[ahead.ENERGY_LEFT_MWH] = cell_mwh * s[at.SERIES]


@kernel
def _mah(s: State, charge_q14: int) -> int:
    return (charge_q14 >> 1) * (s[at.CAPACITY_MAH] >> 2) >> 11


@inline
def _follow(s: State, out: Outlook, found: int) -> int:
    """Count the usable charge, and lean toward what was found.

    Under load the leaning keeps step with the count, so that the throttle does not show in it. The figure
    falls at twice that pace at most, unless it would run out late, and rises only if it was far too low.
    """
    counted = max(out[ahead.USABLE] + s[at.MOVED], 0)
    gap = found - counted
    change = lean(0, gap, s[at.DT_MS], tuning.USABLE_SMOOTHING_MS)
    if out[ahead.PAUSE_MS] == 0 and s[ahead.MEAN_POWER] > s[ahead.USUAL_POWER] // tuning.PAUSE_RATIO:
        haste = 1 + min(abs(gap) // (found // tuning.HASTE + 1), tuning.MOST_HASTE)
        change = clamp(change, 0 - drawn(s) * haste, lean(0, abs(gap), drawn(s), tuning.RISING_GAP))
    return counted + change
