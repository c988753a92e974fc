"""The time update of the three filters' covariances: P = A P A' + Q, one state at a time."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import tuning
from cellwarden_fw.estimate.formats import GAIN_UNIT, MS_PER_HOUR, OFFSET_UNIT, SOC_UNIT, time_constant
from cellwarden_fw.estimate.kalman import add_noise, cap_variance, fade, shear, wander
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import LARGEST, rough_magnitude
from cellwarden_fw.viper import const, kernel

# The SOC's error for one unit of another state's
_BY_OFFSET_Q31 = const(round(2**31 * OFFSET_UNIT / SOC_UNIT / MS_PER_HOUR))  # in a millisecond
_BY_GAIN_Q30 = const(round(2**4 * GAIN_UNIT / SOC_UNIT))  # over one count of charge
_TRANSIENT_FADE = const(time_constant(seconds=tuning.START_TRANSIENT_MS / 1000))


@kernel
def drift(s: State) -> None:
    """Add up the steps, and update once they are long enough to outlast the rounding."""
    s[at.DRIFT_MS] += s[at.DT_MS]
    s[at.DRIFT_MOVED] += s[at.MOVED]
    s[at.DRIFT_THROUGHPUT] += rough_magnitude(s[at.MOVED])
    dt_ms = s[at.DRIFT_MS]
    if dt_ms >= tuning.DRIFT_MS:
        moved = s[at.DRIFT_MOVED]
        used = s[at.DRIFT_THROUGHPUT]
        s[at.DRIFT_MS] = 0
        s[at.DRIFT_MOVED] = 0
        s[at.DRIFT_THROUGHPUT] = 0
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
    share = used * tuning.MODEL_ERROR_BY_CHARGE + dt_ms * tuning.MODEL_ERROR_BY_TIME
    s[at.MODEL_ERROR] -= s[at.MODEL_ERROR] // (LARGEST // share)
    fade(s, at.UKF, at.MODEL_ERROR, share)
    add_noise(s, at.UKF, at.MODEL_ERROR, share >> 1)  # twice the share, of a variance of 1/4
    s[at.TRANSIENT] -= s[at.TRANSIENT] // (tuning.START_TRANSIENT_MS // dt_ms)
    fade(s, at.UKF, at.TRANSIENT, dt_ms * _TRANSIENT_FADE)


@kernel
def _age(s: State, dt_ms: int, used: int) -> None:
    wander(s, at.UKF, at.OFFSET, dt_ms, tuning.OFFSET_WALK)
    wander(s, at.UKF, at.GAIN, used, tuning.GAIN_WALK)
    wander(s, at.UKF, at.RESISTANCE, used, tuning.RESISTANCE_WALK)
    wander(s, at.PGILS, at.FAST_THETA, used, tuning.THETA_WALK)
    wander(s, at.PGILS, at.SLOW_THETA, used, tuning.THETA_WALK)


@kernel
def _part_the_cells(s: State, dt_ms: int, moved: int, used: int) -> None:
    shear(s, at.SPREAD, at.CELL_SOC, at.CELL_GAIN, moved * _BY_GAIN_Q30)
    wander(s, at.SPREAD, at.CELL_SOC, dt_ms, tuning.CELL_SOC_WALK)
    cap_variance(s, at.SPREAD, at.CELL_SOC, tuning.MOST_CELL_SOC_VARIANCE)
    wander(s, at.SPREAD, at.CELL_GAIN, used, tuning.GAIN_WALK)
    wander(s, at.SPREAD, at.CELL_RESISTANCE, used, tuning.CELL_RESISTANCE_WALK)
