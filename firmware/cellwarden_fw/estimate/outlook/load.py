"""Remember the load as power, since that is what an aircraft holds steady."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import term
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.outlook import layout as ahead
from cellwarden_fw.estimate.outlook import tuning
from cellwarden_fw.estimate.outlook.emptiest import ocv_mv
from cellwarden_fw.fixed_point import LARGEST, divide_rounded, rough_magnitude
from cellwarden_fw.viper import inline, kernel


@inline
def heavier_mean(s: State) -> int:
    return max(s[ahead.MEAN_POWER], s[ahead.RECENT_POWER])


@kernel
def remember_load(s: State, m: Image) -> None:
    c_rate_q10 = (0 - s[at.INPUTS + term.OHMIC]) >> 8
    power = c_rate_q10 * ocv_mv(m, s[at.SOC]) >> 2
    at_terminals = c_rate_q10 * (s[at.VOLTAGE] >> 6) >> 2
    _forget_at_take_off_or_landing(s, power, at_terminals)
    _average(s, power)
    recent_steps = tuning.RECENT_MS // s[at.DT_MS] + 1
    s[ahead.RECENT_POWER] += (power - s[ahead.RECENT_POWER]) // recent_steps
    _hold_peak(s, at_terminals)
    s[ahead.USUAL_PEAK] += (s[ahead.PEAK_POWER] - s[ahead.USUAL_PEAK]) // recent_steps


@kernel
def _forget_at_take_off_or_landing(s: State, power: int, at_terminals: int) -> None:
    quiet = s[ahead.PEAK_POWER] // tuning.QUIET_RATIO
    s[ahead.QUIET_MS] = s[ahead.QUIET_MS] + s[at.DT_MS] if at_terminals < quiet else 0
    take_off = (s[ahead.USUAL_PEAK] + tuning.NO_LOAD) * tuning.TAKE_OFF_RATIO
    if at_terminals > take_off or s[ahead.QUIET_MS] > tuning.LANDED_MS:
        s[ahead.WINDOW_MS] = 0
        s[ahead.QUIET_MS] = 0
        s[ahead.PEAK_POWER] = 0
        s[ahead.RECENT_POWER] = power


@kernel
def _average(s: State, power: int) -> None:
    """Over the last 30 % of capacity or so: minutes in a hover, an hour in a car."""
    longest_ms = LARGEST // (max(heavier_mean(s), tuning.LIGHT_LOAD) >> 10)
    s[ahead.WINDOW_MS] = min(s[ahead.WINDOW_MS] + s[at.DT_MS], longest_ms)
    steps = s[ahead.WINDOW_MS] // s[at.DT_MS] or 1
    s[ahead.MEAN_POWER] += divide_rounded(power - s[ahead.MEAN_POWER], steps)


@kernel
def _hold_peak(s: State, at_terminals: int) -> None:
    """It fades by half the SOC used, so to 60 % in one capacity."""
    used_q16 = rough_magnitude(s[at.MOVED]) >> 10
    faded = s[ahead.PEAK_POWER] - ((s[ahead.PEAK_POWER] >> 13) * used_q16 >> 4)
    s[ahead.PEAK_POWER] = max(faded, at_terminals)
