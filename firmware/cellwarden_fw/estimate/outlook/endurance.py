"""Usable charge, energy and time left: the charge above the cut-off SOC, at the flying load."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.health import rated_over_true
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.outlook import layout as ahead
from cellwarden_fw.estimate.outlook import tuning
from cellwarden_fw.estimate.outlook.emptiest import emptiest_soc, ocv_mv
from cellwarden_fw.estimate.outlook.layout import Outlook
from cellwarden_fw.estimate.outlook.load import drawn, heavier_mean, lean
from cellwarden_fw.fixed_point import clamp, shift_rounded
from cellwarden_fw.viper import const, inline, kernel

_MOST_CHARGE_Q14 = const((2 << 14) - 1)
# Charge in Q14 times mV, over power in 256 counts, gives a time in units of this many seconds:
_SECONDS = 3600 / 2**14 / 4096 * 2**12
_THIRD_IN_64_MS_Q7 = const(round(_SECONDS / 0.064 / 3 * 2**7 + 0.5))
_CAUTIOUS_PER_SECOND = const(round(1.1 / _SECONDS))  # with a tenth more load


@kernel
def foresee(s: State, m: Image, out: Outlook, afresh: int) -> None:
    """With `afresh`, or after a sudden loss of charge, nothing is smoothed."""
    charge_q14 = _charge_above(s, s[ahead.END]) if out[ahead.CURRENT_30S_MA] else 0
    usable = out[ahead.USABLE]
    lost = usable - (charge_q14 << 10)
    if afresh or lost > max(usable // tuning.SUDDEN_RATIO, tuning.LEAST_SUDDEN >> 2):
        out[ahead.USABLE] = charge_q14 << 10
        s[ahead.LEFT] = 0
    else:
        _follow(s, out, charge_q14 << 10)
    out[ahead.USABLE_MAH] = _mah(s, out[ahead.USABLE] >> 10)
    cell_mwh = _mah(s, charge_q14) * (out[ahead.LOADED_MV] >> 3) // (1000 >> 3)
    out[ahead.ENERGY_LEFT_MWH] = cell_mwh * s[at.SERIES]
    if s[ahead.MEAN_POWER] < tuning.NO_LOAD:
        out[ahead.TIME_LEFT_S] = out[ahead.TIME_LEFT_LOW_S] = ahead.NO_TIME
        s[ahead.LEFT] = 0
    else:
        volts_mv = ocv_mv(m, (emptiest_soc(s) + s[ahead.END]) >> 1)
        left = (charge_q14 * volts_mv * 3 // (s[ahead.MEAN_POWER] >> 8)) * _THIRD_IN_64_MS_Q7 >> 7
        out[ahead.TIME_LEFT_S] = _count_down(s, left)
        low_s = _sure_charge(s) * volts_mv // (heavier_mean(s, out) >> 8) // _CAUTIOUS_PER_SECOND
        out[ahead.TIME_LEFT_LOW_S] = min(low_s, out[ahead.TIME_LEFT_S]) if charge_q14 else 0


@kernel
def _charge_above(s: State, soc: int) -> int:
    """That the emptiest cell holds, in Q14."""
    return clamp((emptiest_soc(s) - soc) // rated_over_true(s, s[at.EMPTIEST]), 0, _MOST_CHARGE_Q14)


@kernel
def _mah(s: State, charge_q14: int) -> int:
    return (charge_q14 >> 1) * (s[at.CAPACITY_MAH] >> 2) >> 11


@inline
def _follow(s: State, out: Outlook, target: int) -> None:
    """Count the usable charge, and lean toward the new figure.

    Under load it always falls: at half the pace of the count at least, and at twice that pace at most,
    unless what is left would run out before the gap had closed.
    """
    counted = max(out[ahead.USABLE] + (s[at.MOVED] >> 2), 0)
    change = lean(0, target - counted, s[at.DT_MS], tuning.USABLE_SMOOTHING_MS)
    if s[ahead.PAUSE_MS] == 0 and s[ahead.MEAN_POWER] > s[ahead.USUAL_POWER] // tuning.PAUSE_RATIO:
        pace = drawn(s) >> 2
        haste = 1 + min(abs(target - counted) // (target // tuning.HASTE + 1), tuning.MOST_HASTE)
        change = clamp(change, 0 - pace * haste, pace >> 1)
    out[ahead.USABLE] = min(counted + change, _MOST_CHARGE_Q14 << 10)


@inline
def _count_down(s: State, left: int) -> int:
    """Lean toward the new figure. It comes in 64 ms, and goes in seconds."""
    if s[ahead.LEFT] > 0 and s[ahead.WINDOW_MS] > tuning.STEADY_MS:
        flown = 0 if s[ahead.PAUSE_MS] else shift_rounded(s[at.DT_MS], 6)
        left = lean(s[ahead.LEFT] - flown, left, s[at.DT_MS], tuning.SMOOTHING_MS)
    s[ahead.LEFT] = left
    return max(left, 0) * (64 >> 3) // (1000 >> 3)


@inline
def _sure_charge(s: State) -> int:
    """What the lower bound counts on, in Q14."""
    sigma = s[at.CELL_SIGMA] << 9
    end = max(s[ahead.END], 0)
    doubt = sigma + max(sigma, tuning.LEAST_SECOND_SIGMA) + end // tuning.END_DOUBT_DIVISOR
    return _charge_above(s, end + doubt)
