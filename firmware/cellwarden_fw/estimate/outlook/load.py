"""Remember the load as power, since that is what an aircraft holds steady."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import term
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.formats import to_mv
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.outlook import layout as ahead
from cellwarden_fw.estimate.outlook import tuning
from cellwarden_fw.estimate.outlook.emptiest import ocv_mv
from cellwarden_fw.estimate.outlook.layout import Outlook
from cellwarden_fw.estimate.outlook.rhythm import time_peaks
from cellwarden_fw.fixed_point import LARGEST, divide_rounded
from cellwarden_fw.viper import inline, kernel


@inline
def heavier_mean(s: State, out: Outlook) -> int:
    return max(s[ahead.MEAN_POWER], out[ahead.RECENT_POWER])


@inline
def drawn(s: State) -> int:
    """The charge that this step took out."""
    return max(0 - s[at.MOVED], 0)


@kernel
def lean(value: int, target: int, step: int, span: int) -> int:
    """A mean over `span`, one `step` later. Both are times, or both are charges."""
    return value + divide_rounded(target - value, max(span // max(step, 1), 1))


@kernel
def _power(s: State, which: int, volts_mv: int) -> int:
    """Of one of the model's inputs."""
    return ((0 - s[at.INPUTS + which]) >> 8) * volts_mv >> 2


@kernel
def begin_flight(s: State, out: Outlook, power: int) -> None:
    s[ahead.WINDOW_MS] = out[ahead.PAUSE_MS] = out[ahead.PAUSE_MOVED] = out[ahead.SHORT_PAUSES] = 0
    out[ahead.SINCE_PEAK_MS] = out[ahead.LAP_MS] = 0
    s[ahead.MEAN_POWER] = out[ahead.RECENT_POWER] = out[ahead.HEAVIEST_POWER] = power


@kernel
def remember_load(s: State, m: Image, out: Outlook) -> None:
    if s[at.INNOVATION] > tuning.SAG_ALLOWED + (abs(s[at.POLARISATION]) >> 1):
        return  # the cells do not sag as they would under this current, so it is not real
    power = _power(s, term.OHMIC, ocv_mv(m, s[at.SOC]))
    mean = s[ahead.MEAN_POWER]
    near_peak = s[ahead.PEAK_3S] - s[ahead.PEAK_3S] // tuning.NEAR_PEAK_DIVISOR
    time_peaks(s, out, _power(s, term.RC_3S, to_mv(s[at.VOLTAGE])) > near_peak)
    if _taking_off(s, out, power) or abs(out[ahead.PAUSE_MOVED]) > tuning.MOST_PAUSE_MOVED:
        begin_flight(s, out, power)
    elif mean >= tuning.NO_LOAD and power < _motors_off_below(mean):
        out[ahead.PAUSE_MS] = min(out[ahead.PAUSE_MS] + s[at.DT_MS], tuning.LONG_PAUSE_MS)
        out[ahead.PAUSE_POWER] = lean(out[ahead.PAUSE_POWER], power, s[at.DT_MS], out[ahead.PAUSE_MS])
        out[ahead.PAUSE_MOVED] += s[at.MOVED]
        return
    _end_pause(s, out)
    _average(s, out, power, s[at.DT_MS])
    out[ahead.RECENT_POWER] = lean(out[ahead.RECENT_POWER], power, s[at.DT_MS], tuning.RECENT_MS)
    out[ahead.HEAVIEST_POWER] = max(out[ahead.HEAVIEST_POWER], out[ahead.RECENT_POWER])
    if mean >= tuning.NO_LOAD:  # days of the sensor's noise must not wear away what the flights taught
        _learn_the_aircraft(s)


@inline
def _learn_the_aircraft(s: State) -> None:
    s[ahead.USUAL_POWER] = lean(s[ahead.USUAL_POWER], s[ahead.MEAN_POWER], drawn(s), tuning.USUAL_SPAN)
    _hold(s, ahead.PEAK_POWER, term.OHMIC)
    _hold(s, ahead.PEAK_3S, term.RC_3S)
    _hold(s, ahead.PEAK_12S, term.RC_12S)
    _hold(s, ahead.PEAK_50S, term.RC_50S)


@inline
def _taking_off(s: State, out: Outlook, power: int) -> int:
    """All that went before was the wait on the pad."""
    heaviest = max(out[ahead.HEAVIEST_POWER], s[ahead.MEAN_POWER]) + tuning.NO_LOAD
    return s[ahead.MEAN_POWER] < tuning.MOST_ON_THE_PAD and power > heaviest * tuning.TAKE_OFF_RATIO


@inline
def _motors_off_below(mean: int) -> int:
    """A wing cruises on a fifth of its climb, so only a small load or a far smaller one is a pause."""
    return max(min(mean // tuning.IDLE_RATIO, tuning.MOST_IDLE), mean // tuning.PAUSE_RATIO)


@inline
def _end_pause(s: State, out: Outlook) -> None:
    """A stop or a glide is no part of the flying load. Short pauses are, as they become a habit."""
    if 0 < out[ahead.PAUSE_MS] < tuning.LONG_PAUSE_MS:
        counted_ms = out[ahead.PAUSE_MS] * out[ahead.SHORT_PAUSES] // tuning.HABIT
        _average(s, out, out[ahead.PAUSE_POWER], counted_ms)
        out[ahead.SHORT_PAUSES] = min(out[ahead.SHORT_PAUSES] + 1, tuning.HABIT)
    out[ahead.PAUSE_MS] = out[ahead.PAUSE_MOVED] = 0


@kernel
def _average(s: State, out: Outlook, power: int, dt_ms: int) -> None:
    """Over the last 30 % of capacity or so: minutes in a hover, an hour in a car."""
    longest_ms = LARGEST // (max(heavier_mean(s, out), tuning.LIGHT_LOAD) >> 10)
    s[ahead.WINDOW_MS] = min(s[ahead.WINDOW_MS] + dt_ms, longest_ms)
    s[ahead.MEAN_POWER] = lean(s[ahead.MEAN_POWER], power, dt_ms, s[ahead.WINDOW_MS])


@kernel
def _hold(s: State, peak: int, which: int) -> None:
    """Keep at `peak` the highest power of that input. It fades as charge is drawn."""
    faded = lean(s[peak], 0, drawn(s), tuning.PEAK_SPAN)
    s[peak] = max(faded, _power(s, which, to_mv(s[at.VOLTAGE])))
