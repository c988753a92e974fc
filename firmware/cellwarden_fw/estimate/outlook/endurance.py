"""Time left, and its lower bound: the charge above the cut-off SOC, at the flying load."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.outlook import layout as ahead
from cellwarden_fw.estimate.outlook import tuning
from cellwarden_fw.estimate.outlook.emptiest import emptiest_soc, ocv_mv
from cellwarden_fw.estimate.outlook.layout import Outlook
from cellwarden_fw.estimate.outlook.load import heavier_mean, lean
from cellwarden_fw.estimate.outlook.rhythm import wait_for_peak
from cellwarden_fw.estimate.outlook.usable import charge_above
from cellwarden_fw.fixed_point import clamp, shift_rounded
from cellwarden_fw.viper import const, inline, kernel

# Charge in Q14 times mV, over power in 256 counts, gives a time in units of this many seconds:
_SECONDS = 3600 / 2**14 / 4096 * 2**12
_THIRD_IN_64_MS_Q7 = const(round(_SECONDS / 0.064 / 3 * 2**7 + 0.5))
_CAUTIOUS_PER_SECOND = const(round(1.1 / _SECONDS))  # with a tenth more load


@kernel
def foresee_time(s: State, m: Image, out: Outlook, charge_q14: int, afresh: int) -> None:
    if afresh:
        out[ahead.LEFT] = out[ahead.LAP_MS] = 0
    if s[ahead.MEAN_POWER] < tuning.NO_LOAD:
        out[ahead.TIME_LEFT_S] = out[ahead.TIME_LEFT_LOW_S] = ahead.NO_TIME
        out[ahead.LEFT] = 0
    else:
        volts_mv = ocv_mv(m, (emptiest_soc(s) + s[ahead.END]) >> 1)
        left = _time(s, charge_q14, volts_mv)
        left += min(wait_for_peak(out, left), _time(s, _charge_between_peaks(s), volts_mv))
        out[ahead.TIME_LEFT_S] = _count_down(s, out, left)
        low_s = _sure_charge(s) * volts_mv // (heavier_mean(s, out) >> 8) // _CAUTIOUS_PER_SECOND
        out[ahead.TIME_LEFT_LOW_S] = min(low_s, out[ahead.TIME_LEFT_S]) if _can_give_its_peak(s, out) else 0


@inline
def _charge_between_peaks(s: State) -> int:
    """How much of the charge under END a load without its peaks can be trusted to reach, in Q14."""
    stranded_q14 = clamp(min(s[ahead.END], 2 * emptiest_soc(s) - s[ahead.END]) >> 12, 0, 1 << 14)
    peak = max(s[ahead.PEAK_POWER], s[ahead.MEAN_POWER]) >> 12
    return stranded_q14 * (peak - (s[ahead.MEAN_POWER] >> 12)) // (peak * tuning.WAIT_DIVISOR)


@kernel
def _time(s: State, charge_q14: int, volts_mv: int) -> int:
    """For which that charge carries the mean load, in 64 ms."""
    return (charge_q14 * volts_mv * 3 // (s[ahead.MEAN_POWER] >> 8)) * _THIRD_IN_64_MS_Q7 >> 7


@inline
def _count_down(s: State, out: Outlook, left: int) -> int:
    """Lean toward the new figure. It comes in 64 ms, and goes in seconds."""
    if out[ahead.LEFT] > 0 and s[ahead.WINDOW_MS] > tuning.STEADY_MS:
        flown = 0 if out[ahead.PAUSE_MS] else shift_rounded(s[at.DT_MS], 6)
        left = lean(out[ahead.LEFT] - flown, left, s[at.DT_MS], tuning.SMOOTHING_MS)
    out[ahead.LEFT] = left
    return max(left, 0) * (64 >> 3) // (1000 >> 3)


@inline
def _can_give_its_peak(s: State, out: Outlook) -> int:
    """A cold pack may fail under it now, though it would not once warm."""
    peak_ma = s[ahead.PEAK_POWER] // out[ahead.CUTOFF_MV] * (s[at.CAPACITY_MAH] >> 4) >> 4
    return out[ahead.CURRENT_2S_MA] >= min(peak_ma, out[ahead.MOST_MA])


@inline
def _sure_charge(s: State) -> int:
    """What the lower bound counts on, in Q14."""
    sigma = s[at.CELL_SIGMA] << 9
    end = max(s[ahead.END], 0)
    doubt = sigma + max(sigma, tuning.LEAST_SECOND_SIGMA) + end // tuning.END_DOUBT_DIVISOR
    sure_q14 = charge_above(s, end + doubt)
    return sure_q14 // tuning.CONTRADICTED_DIVISOR if s[at.CONTRADICTED] else sure_q14
