"""The reduced-particle unscented filter of the pack's mean cell (Wang 2018, section 2.2).

SOC is the only state that the voltage is not linear in, so three sigma points along it are enough. Five
linear states ride beside it, which the paper does not have: docs/estimator.md says why each is there.
"""

from cellwarden_fw.estimate import cell_image as image
from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import term, tuning
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.cell_model import (
    coefficient,
    locate,
    scaled,
    sum_coefficients,
    surface_lead,
    voltage,
)
from cellwarden_fw.estimate.drift import drift
from cellwarden_fw.estimate.formats import (
    HIGHEST_SOC,
    LOWEST_SOC,
    MS_PER_HOUR,
    SOC_UNIT,
    from_table,
    gain_q15,
    offset_c_rate,
    volts,
    weigh,
)
from cellwarden_fw.estimate.inputs import drive, hysteresis_swing, swing
from cellwarden_fw.estimate.kalman import NOISE, sensitivity, set_sensitivity, times_state, variance
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.pgils import apply_scales
from cellwarden_fw.fixed_point import (
    clamp,
    mul_floor,
    mul_q15,
    mul_q16,
    root,
    saturate,
)
from cellwarden_fw.viper import const, inline, kernel

_CHARGE_BITS = const(27)  # of a step's charge in 2^-6 C x ms: over half the capacity
_SOC_PER_CHARGE_Q16 = const(round(2**36 / MS_PER_HOUR))
_ROOT_3_Q9 = const(round(3**0.5 * 2**9))  # also from the SOC sigma's format to the SOC's
_MOST_RISE = const((1 << 17) - 1)  # 2.1 V between the outer sigma points
_MOST_SLOPE = const(1 << 20)  # 0.67 V a point
_MOST_ERROR = const((1 << 17) - 1)  # 2.1 V
_ONE_VOLT_PER_SOC = const(volts(SOC_UNIT))
_STEEPEST = const(8 * _ONE_VOLT_PER_SOC)  # the last points before empty, where all curves plunge
_WARMED_UP_MS = const(1_000_000)  # the slowest lag's own time constant


@kernel
def advance(s: State, m: Image) -> None:
    """The time update."""
    dt_ms = s[at.DT_MS]
    c_rate = s[at.C_RATE] - offset_c_rate(s[at.OFFSET])
    count_charge(s, c_rate, dt_ms)
    swing(s, at.INPUTS + term.HYSTERESIS, hysteresis_swing(s[at.MOVED]))
    if s[at.WARM_UP_MS] < _WARMED_UP_MS:
        s[at.WARM_UP_MS] += (dt_ms * s[at.WARM_UP_RATE]) >> 4
    drive(s, at.INPUTS, at.INPUTS, c_rate, dt_ms)
    apply_scales(s, m)
    locate(s, m, s[at.TEMP_CDEG], s[at.INPUTS + term.HEAT])
    drift(s)


@kernel
def count_charge(s: State, c_rate: int, dt_ms: int) -> None:
    """Eq. 5, first line: move the SOC by the step's charge, over the learned capacity."""
    charge = saturate(mul_floor(c_rate, dt_ms, 12), _CHARGE_BITS)
    moved = mul_q16(charge, _SOC_PER_CHARGE_Q16)
    s[at.MOVED] = moved
    s[at.GAIN] = clamp(s[at.GAIN], tuning.LEAST_GAIN, tuning.MOST_GAIN)
    s[at.SOC] = clamp(s[at.SOC] + moved + mul_q15(moved, gain_q15(s[at.GAIN])), LOWEST_SOC, HIGHEST_SOC)


@kernel
def predict(s: State, m: Image) -> None:
    """Predict the voltage, and leave its sensitivity to each state."""
    s[at.SIGMA] = root(variance(s, at.UKF, at.SOC))
    s[at.SURFACE] = s[at.SOC] + surface_lead(s)
    _unscented_transform(s, m)
    s[at.PREDICTED] += s[at.CURVATURE] + _linear_states(s, m)
    if s[at.MEASURED]:
        s[at.INNOVATION] = s[at.VOLTAGE] - s[at.PREDICTED]
        _gate(s)


@kernel
def _unscented_transform(s: State, m: Image) -> None:
    """Take SOC and SOC +- root 3 sigma through the model, with Julier's weights 1/6, 2/3 and 1/6.

    Leaves their mean voltage, its slope and its bend.
    """
    reach = max(s[at.SIGMA], tuning.LEAST_REACH) * _ROOT_3_Q9
    high = voltage(s, m, s[at.SURFACE] + reach, at.INPUTS)
    low = voltage(s, m, s[at.SURFACE] - reach, at.INPUTS)
    middle = voltage(s, m, s[at.SURFACE], at.INPUTS)  # last, so that its coefficients stay
    s[at.BEND] = (high + low - 2 * middle) // 6
    s[at.PREDICTED] = middle + s[at.BEND]
    slope = (clamp(high - low, 0, _MOST_RISE) << 14) // (reach >> 9)
    set_sensitivity(s, at.UKF, at.SOC, min(slope, _MOST_SLOPE))


@kernel
def _linear_states(s: State, m: Image) -> int:
    """Set the volts for one unit of each other state. Returns what those outside the model add."""
    error = _model_error(s, m)
    # A wrong start of 1C in the 1000 s lag, and a quarter of that in the 220 s lag
    transient = from_table(coefficient(s, term.RC_1000S)) + coefficient(s, term.RC_220S)
    lasting = from_table(coefficient(s, term.OHMIC) + sum_coefficients(s, term.RC_3S, term.RC_1000S))
    sag = scaled(s[at.FAST], s[at.IDENTIFIED_SCALE]) + scaled(s[at.SLOW], s[at.KIN_SCALE]) // 2
    set_sensitivity(s, at.UKF, at.MODEL_ERROR, 2 * error)
    set_sensitivity(s, at.UKF, at.TRANSIENT, transient)
    set_sensitivity(s, at.UKF, at.OFFSET, (0 - lasting) // 16)
    set_sensitivity(s, at.UKF, at.GAIN, 0)
    set_sensitivity(s, at.UKF, at.RESISTANCE, sag // 2)
    s[at.MODEL_BIAS] = times_state(2 * error, s[at.MODEL_ERROR])
    return s[at.MODEL_BIAS] + times_state(transient, s[at.TRANSIENT])


@kernel
def _misfit(s: State) -> int:
    return from_table(coefficient(s, term.MISFIT))


@kernel
def _sag(s: State) -> int:
    return abs(s[at.FAST_SAG]) + abs(s[at.SLOW_SAG])


@kernel
def _model_error(s: State, m: Image) -> int:
    """The sigma, in volts, of the part of the model's error that does not average away."""
    error = weigh(m[image.OCV_SIGMA], tuning.ERROR_OF_OCV_SIGMA) + weigh(_misfit(s), tuning.ERROR_OF_MISFIT)
    error += weigh(abs(s[at.SLOW_SAG]), tuning.ERROR_OF_SLOW)
    error += clamp(_misfit(s) - tuning.UNSEEN_MISFIT, 0, _sag(s))
    # The curve may also lie to one side, which costs the more where it is steep.
    volts_per_soc_q8 = (min(sensitivity(s, at.UKF, at.SOC), _STEEPEST) << 8) // _ONE_VOLT_PER_SOC
    error += weigh(weigh(m[image.OCV_SIGMA], tuning.SOC_ERROR_OF_OCV_SIGMA), volts_per_soc_q8)
    return min(error, _MOST_ERROR)


@kernel
def set_noise(s: State) -> None:
    """The sigma of the step's voltage. Imbalance raises it: part of the state of balance correction."""
    pace_q16 = (tuning.RESTING_PACE + abs(s[at.INPUTS + term.RC_50S])) >> 2
    noise = (tuning.NOISE_OF_MISFIT * (_misfit(s) + tuning.SENSOR_NOISE) << 8) // root(pace_q16)
    change = abs(scaled(s[at.LAST_FAST], s[at.IDENTIFIED_SCALE]))
    noise += tuning.NOISE_OF_FIT_ERROR * min(abs(s[at.FIT_ERROR]), tuning.FIT_ERROR_OF_CHANGE * change)
    noise += weigh(abs(s[at.FAST_SAG]), tuning.NOISE_OF_FAST)
    noise += tuning.NOISE_OF_BEND * abs(s[at.BEND]) + tuning.NOISE_OF_IMBALANCE * s[at.IMBALANCE]
    rested_ms = s[at.SLEPT_MS] if abs(s[at.C_RATE]) < tuning.RESTED_LOAD else 0
    s[at.SLEPT_MS] = 0
    s[at.UKF + NOISE] = mul_floor(noise, _inverse_root_seconds_q8(s[at.DT_MS] + rested_ms), 8)


@inline
def _inverse_root_seconds_q8(dt_ms: int) -> int:
    """(t + 14) / (6.5 t + 8.5). It levels off, since a long step is still only one sample."""
    return ((dt_ms + 14_000) << 9) // (13 * dt_ms + 17_000)


@kernel
def _gate(s: State) -> None:
    """Withdraw the trust in a voltage that no error of the model could explain."""
    most = tuning.LOST_FLOOR + tuning.LOST_OF_MISFIT * _misfit(s) + tuning.LOST_OF_POLARISATION * _sag(s)
    if abs(s[at.INNOVATION]) > most:
        s[at.TRUSTED] = 0
        s[at.LOST_MS] += s[at.DT_MS]
    else:
        s[at.LOST_MS] = 0
