"""Where the cell meets its cut-off: at which SOC and current. Each call improves the last answer."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import term
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.formats import CHARGED, FULL, MOST_MODELLED_C, MS_PER_HOUR, from_mv
from cellwarden_fw.estimate.inputs import drive
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.outlook import layout as ahead
from cellwarden_fw.estimate.outlook import tuning
from cellwarden_fw.estimate.outlook.emptiest import ocv_mv, trial_voltage
from cellwarden_fw.estimate.tuning import MOST_LEAD
from cellwarden_fw.fixed_point import clamp
from cellwarden_fw.viper import const, inline, kernel

_ONE_Q8 = const(1 << 8)
_LEAST_C_Q8 = const(_ONE_Q8 // 16)
_MS_PER_SOC = const(round(MS_PER_HOUR * _ONE_Q8 / FULL))  # for one count of a C-rate in Q8


@inline
def _drawing(power: int, volts_mv: int) -> int:
    """The C-rate that gives this power."""
    return (0 - power // volts_mv) << 10


@kernel
def find_end(s: State, m: Image, cutoff_mv: int) -> None:
    """One round of Newton's method for the SOC at which the peak, on top of the mean load, cuts off."""
    end = s[ahead.END]
    s[at.TRIAL + term.HYSTERESIS] = 0 - CHARGED
    drive(s, at.INPUTS, at.TRIAL, _drawing(s[ahead.MEAN_POWER], ocv_mv(m, end)), tuning.SETTLED_MS)
    drive(s, at.TRIAL, at.TRIAL, _drawing(s[ahead.PEAK_POWER], cutoff_mv), tuning.PEAK_MS)
    low = trial_voltage(s, m, end - tuning.END_REACH)
    high = trial_voltage(s, m, end + tuning.END_REACH)
    twice_short = from_mv(2 * cutoff_mv) - low - high
    move_q14 = twice_short * (tuning.END_REACH >> 12) // max(high - low, tuning.LEAST_END_RISE)
    move_q14 = clamp(move_q14, 0 - (tuning.MOST_END_FALL >> 12), tuning.MOST_END_RISE >> 12)
    s[ahead.END] = clamp(end + (move_q14 << 12), tuning.LOWEST_END, FULL)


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
