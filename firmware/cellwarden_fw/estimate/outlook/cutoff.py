"""Where the cell meets its cut-off: at which SOC and current. Each call improves the last answer."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import term
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.cell_model import lead_q20, locate
from cellwarden_fw.estimate.formats import CHARGED, FULL, MOST_MODELLED_C, MS_PER_HOUR, from_mv, to_mv
from cellwarden_fw.estimate.inputs import drive
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.outlook import layout as ahead
from cellwarden_fw.estimate.outlook import tuning
from cellwarden_fw.estimate.outlook.emptiest import emptiest_soc, ocv_mv, trial_voltage
from cellwarden_fw.estimate.outlook.layout import Outlook
from cellwarden_fw.estimate.outlook.warming import end_cdeg
from cellwarden_fw.estimate.tuning import MOST_LEAD
from cellwarden_fw.fixed_point import clamp
from cellwarden_fw.viper import const, inline, kernel

_SECONDS_AT_1C = const(3600)
_SETTLED_S = const(2000)  # twice the slowest lag
_HIGHEST_MV = const(5000)
_ONE_Q8 = const(1 << 8)
_LEAST_C_Q8 = const(_ONE_Q8 // 16)
_MS_PER_SOC = const(round(MS_PER_HOUR * _ONE_Q8 / FULL))  # for one count of a C-rate in Q8


@kernel
def _c_rate(s: State, kept_at: int, volts_mv: int) -> int:
    """That gives the power kept at that place, or the usual one if that is more."""
    return (0 - max(s[kept_at], s[ahead.USUAL_POWER]) // volts_mv) << 10


@kernel
def _voltage_at(s: State, m: Image, soc: int) -> int:
    """Under the inputs at TRIAL, with the lead that they give the surface."""
    lead = clamp(lead_q20(s, s[at.TRIAL + term.RC_220S] >> 9), 0 - MOST_LEAD, 0)
    return trial_voltage(s, m, soc + (lead << 6))


@kernel
def find_end(s: State, m: Image, out: Outlook, cutoff_mv: int) -> None:
    """Picture the end of the flight: the usual load until then, the cells warmed, and the peak."""
    end = s[ahead.END]
    left = max(emptiest_soc(s) - end, 0)
    left_s = (left >> 10) * _SECONDS_AT_1C // max(s[ahead.USUAL_POWER] >> 4, 1)  # both in Q16
    s[at.TRIAL + term.HYSTERESIS] = 0 - CHARGED
    usual = _c_rate(s, ahead.USUAL_POWER, ocv_mv(m, end + (left >> 2)))
    drive(s, at.INPUTS, at.TRIAL, usual, clamp(left_s, 1, _SETTLED_S) * 1000)
    warm_cdeg = end_cdeg(s, out, max(left, emptiest_soc(s) - tuning.WARM_BY))
    locate(s, m, warm_cdeg, s[at.TRIAL + term.HEAT])
    # The mean of a curve with a knee, by Gauss's two points
    near_ends = _voltage_at(s, m, end + left // 5) + _voltage_at(s, m, end + left - left // 5)
    out[ahead.LOADED_MV] = clamp(to_mv(near_ends >> 1), out[ahead.CUTOFF_MV], _HIGHEST_MV)
    _add_peak(s, cutoff_mv)
    locate(s, m, warm_cdeg, s[at.TRIAL + term.HEAT])
    s[ahead.END] = _nearer_end(s, m, end, cutoff_mv)
    locate(s, m, s[at.TEMP_CDEG], s[at.INPUTS + term.HEAT])  # back to the present


@inline
def _add_peak(s: State, cutoff_mv: int) -> None:
    """Put each lag at TRIAL at its highest. The longer it is, the higher was the voltage during it."""
    step_mv = tuning.LAG_STEP_MV
    drive(s, at.TRIAL, at.TRIAL, _c_rate(s, ahead.PEAK_50S, cutoff_mv + 3 * step_mv), tuning.SURGE_MS)
    drive(s, at.TRIAL, at.TRIAL, _c_rate(s, ahead.PEAK_POWER, cutoff_mv), 1)
    s[at.TRIAL + term.RC_12S] = max(_c_rate(s, ahead.PEAK_12S, cutoff_mv + 2 * step_mv), 0 - MOST_MODELLED_C)
    s[at.TRIAL + term.RC_3S] = max(_c_rate(s, ahead.PEAK_3S, cutoff_mv + step_mv), 0 - MOST_MODELLED_C)


@inline
def _nearer_end(s: State, m: Image, end: int, cutoff_mv: int) -> int:
    """One round of Newton's method for the SOC at which the inputs at TRIAL cut off."""
    low = _voltage_at(s, m, end - tuning.END_REACH)
    high = _voltage_at(s, m, end + tuning.END_REACH)
    twice_short = from_mv(2 * cutoff_mv) - low - high
    move_q14 = twice_short * (tuning.END_REACH >> 12) // max(high - low, tuning.LEAST_END_RISE)
    move_q14 = clamp(move_q14, 0 - (tuning.MOST_END_FALL >> 12), tuning.MOST_END_RISE >> 12)
    return clamp(end + (move_q14 << 12), tuning.LOWEST_END, FULL)


@kernel
def most_current(s: State, m: Image, cutoff_mv: int, last_ma: int, dt_ms: int) -> int:
    """The discharge current that reaches the cut-off after `dt_ms`: the last one, times room over sag."""
    sixteenth_mah = s[at.CAPACITY_MAH] >> 4
    c_rate_q8 = clamp((last_ma << 4) // sixteenth_mah, _LEAST_C_Q8, MOST_MODELLED_C >> 10)
    surface = s[at.SURFACE] + s[at.CELL_SOC + s[at.EMPTIEST]]
    resting = from_mv(ocv_mv(m, surface))
    sag = max(resting - _voltage_after(s, m, surface, c_rate_q8, dt_ms), tuning.LEAST_SAG)
    growth_q8 = clamp(((resting - from_mv(cutoff_mv)) << 8) // sag, 0, tuning.MOST_GROWTH * _ONE_Q8)
    if growth_q8 > _ONE_Q8:  # rise by halves, fall at once
        growth_q8 = (_ONE_Q8 + growth_q8) >> 1
    return (c_rate_q8 * growth_q8 >> 8) * (sixteenth_mah >> 1) >> 3


@kernel
def _voltage_after(s: State, m: Image, surface: int, c_rate_q8: int, dt_ms: int) -> int:
    s[at.TRIAL + term.HYSTERESIS] = s[at.INPUTS + term.HYSTERESIS]
    drive(s, at.INPUTS, at.TRIAL, (0 - c_rate_q8) << 10, dt_ms)
    added_q6 = (s[at.TRIAL + term.RC_220S] - s[at.INPUTS + term.RC_220S]) >> 12
    lead = clamp(added_q6 * (s[at.LEAD] >> 2), 0 - MOST_LEAD, 0) << 6
    return trial_voltage(s, m, surface + lead - c_rate_q8 * (dt_ms // _MS_PER_SOC))
