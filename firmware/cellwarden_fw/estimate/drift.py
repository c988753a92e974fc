"""The time update of the three filters' covariances: P = A P A' + Q, one state at a time."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import tuning
from cellwarden_fw.estimate.formats import GAIN_UNIT, MS_PER_HOUR, OFFSET_UNIT, SOC_UNIT, soc
from cellwarden_fw.estimate.inputs import drive
from cellwarden_fw.estimate.kalman import add_noise, cap_variance, fade, shear, wander
from cellwarden_fw.estimate.label import doubt_label, doubt_surplus
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import LARGEST, clamp
from cellwarden_fw.viper import const, kernel

# The SOC's error for one unit of another state's
_BY_OFFSET_Q31 = const(round(2**31 * OFFSET_UNIT / SOC_UNIT / MS_PER_HOUR))  # in a millisecond
_BY_GAIN_Q30 = const(round(2**4 * GAIN_UNIT / SOC_UNIT))  # over one count of charge
_SETTLED_MS = const(10_000_000)  # ten times the slowest lag
_MINUTE_MS = const(60_000)
_MOST_MOVED = const(soc(0.1))  # of a step of a minute at 6C; more would overflow the covariances


@kernel
def drift(s: State) -> None:
    """Add up the steps, and update once they are long enough to outlast the rounding."""
    s[at.DRIFT_MS] += s[at.DT_MS]
    s[at.DRIFT_MOVED] += s[at.MOVED]
    s[at.DRIFT_THROUGHPUT] += abs(s[at.MOVED])
    dt_ms = s[at.DRIFT_MS]
    if dt_ms >= tuning.DRIFT_MS:
        moved = clamp(s[at.DRIFT_MOVED], 0 - _MOST_MOVED, _MOST_MOVED)
        used = min(s[at.DRIFT_THROUGHPUT], _MOST_MOVED)
        s[at.DRIFT_MS] = 0
        s[at.DRIFT_MOVED] = 0
        s[at.DRIFT_THROUGHPUT] = 0
        doubt_label(s, at.UKF, at.GAIN, at.BELIEF, used)
        doubt_surplus(s, used)
        _doubt_the_count(s, dt_ms, moved)
        _fade_model_errors(s, dt_ms, used)
        _age(s, dt_ms, used)
        if s[at.SERIES] > 1:
            _part_the_cells(s, dt_ms, moved, used)


@kernel
def _doubt_the_count(s: State, dt_ms: int, moved: int) -> None:
    """The SOC takes on the offset's error with time, and the capacity's with the charge moved."""
    shear(s, at.UKF, at.SOC, at.OFFSET, (0 - dt_ms * _BY_OFFSET_Q31) >> 1)
    wander(s, at.UKF, at.SOC, dt_ms, tuning.SOC_WALK)
    shear(s, at.UKF, at.SOC, at.GAIN, moved * _BY_GAIN_Q30)
    cap_variance(s, at.UKF, at.SOC, tuning.MOST_SOC_VARIANCE)


@kernel
def _fade_model_errors(s: State, dt_ms: int, used: int) -> None:
    """The model's error gives way to a new one of the same size. The start's error just dies away."""
    by_time = dt_ms * tuning.MODEL_ERROR_BY_TIME
    share = used * tuning.MODEL_ERROR_BY_CHARGE + by_time
    _decay(s, at.MODEL_ERROR, share)
    fade(s, at.UKF, at.MODEL_ERROR, share)
    add_noise(s, at.UKF, at.MODEL_ERROR, share >> 1)  # twice the share, of a variance of 1/4
    _decay(s, at.CORRECTIONS, used * tuning.CORRECTIONS_BY_CHARGE + by_time)
    _fade_transient(s, dt_ms)


@kernel
def _fade_transient(s: State, dt_ms: int) -> None:
    _decay(s, at.TRANSIENT, dt_ms * tuning.START_TRANSIENT)
    fade(s, at.UKF, at.TRANSIENT, dt_ms * tuning.START_TRANSIENT)


@kernel
def _decay(s: State, word: int, share: int) -> None:
    """Take a share, in Q30, off a word."""
    s[word] -= s[word] // (LARGEST // share)


@kernel
def _age(s: State, dt_ms: int, used: int) -> None:
    wander(s, at.UKF, at.OFFSET, dt_ms, tuning.OFFSET_WALK)
    wander(s, at.UKF, at.GAIN, used, tuning.GAIN_WALK)
    wander(s, at.UKF, at.RESISTANCE, used, tuning.RESISTANCE_WALK)
    wander(s, at.PGILS, at.FAST_THETA, used, tuning.THETA_WALK)
    wander(s, at.PGILS, at.SLOW_THETA, used, tuning.THETA_WALK)


@kernel
def _part_the_cells(s: State, dt_ms: int, moved: int, used: int) -> None:
    doubt_label(s, at.SPREAD, at.CELL_GAIN, at.CELL_BELIEF, used)
    shear(s, at.SPREAD, at.CELL_SOC, at.CELL_GAIN, moved * _BY_GAIN_Q30)
    wander(s, at.SPREAD, at.CELL_SOC, dt_ms, tuning.CELL_SOC_WALK)
    cap_variance(s, at.SPREAD, at.CELL_SOC, tuning.MOST_CELL_SOC_VARIANCE)
    wander(s, at.SPREAD, at.CELL_GAIN, used, tuning.GAIN_WALK)
    wander(s, at.SPREAD, at.CELL_RESISTANCE, used, tuning.CELL_RESISTANCE_WALK)


@kernel
def sleep(s: State, dt_ms: int) -> None:
    """The time update for a sleep of any length. No charge flows, so the sensor's offset cannot add up.

    The model's error is kept: the same voltage, read again a day later, is no new evidence.
    """
    s[at.SLEPT_MS] = min(dt_ms, _MINUTE_MS)
    drive(s, at.INPUTS, at.INPUTS, 0, min(dt_ms, _SETTLED_MS))
    wander(s, at.UKF, at.SOC, dt_ms, tuning.SLEEP_WALK)
    if s[at.SERIES] > 1:
        wander(s, at.SPREAD, at.CELL_SOC, dt_ms, tuning.SLEEP_WALK)
    _decay(s, at.CORRECTIONS, min(dt_ms, _SETTLED_MS) * tuning.MODEL_ERROR_BY_TIME)
    _fade_transient(s, min(dt_ms, LARGEST // tuning.START_TRANSIENT))
