"""Start the estimate from one voltage, which may be under load."""

from cellwarden_fw.estimate import cell_image as image
from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import term, tuning
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.cell_model import coefficient, locate, surface_lead, voltage
from cellwarden_fw.estimate.formats import (
    CHARGED,
    FULL,
    HIGHEST_SOC,
    LOWEST_SOC,
    MOST_MODELLED_C,
    ONE_C,
    from_mv,
    from_table,
    offset_c_rate,
    weigh,
)
from cellwarden_fw.estimate.inputs import drive
from cellwarden_fw.estimate.kalman import (
    NOISE,
    correct,
    covariance_at,
    decorrelate,
    observe_only,
    sensitivity,
    set_variance,
    variance,
)
from cellwarden_fw.estimate.label import believe_capacities
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.pgils import apply_scales
from cellwarden_fw.estimate.rp_ukf import predict
from cellwarden_fw.fixed_point import clamp, root
from cellwarden_fw.viper import const, inline, kernel

_SURE = const(1 << 8)  # that a load has been on for a while
_PER_SURENESS = const(round(tuning.SURE_LOAD / _SURE))
_POINT_VARIANCE = const(64)  # with so little, the first prediction is of one SOC and not of a spread
_MOST_DOUBT = const((1 << 13) - 1)  # 1 V in 128 uV, so that the squares add up within a word
_REACH_Q3 = const(14)  # 1.75 sigma, for root 3
_BISECTIONS = const(8)  # to under half a point, where the curve is straight enough to interpolate
_UNBRACKETED = const((1 << 19) - 1)  # 8.4 V


@kernel
def start(s: State, m: Image) -> None:
    """Forget the SOC and the load's history. What was learned of the cells and the sensor stays."""
    c_rate = clamp(s[at.C_RATE] - offset_c_rate(s[at.OFFSET]), 0 - MOST_MODELLED_C, MOST_MODELLED_C)
    loaded = min(abs(c_rate) // _PER_SURENESS, _SURE)
    _forget(s)
    _assume_history(s, c_rate, loaded)
    _assume_hysteresis(s, m, c_rate)
    apply_scales(s, m)
    locate(s, m, s[at.TEMP_CDEG], s[at.INPUTS + term.HEAT])
    _reopen_covariances(s, m, loaded)
    _first_estimate(s, m)
    s[at.FAST_TREND] = s[at.FAST]
    s[at.SLOW_TREND] = s[at.SLOW]
    s[at.MEASURED_TREND] = s[at.POLARISATION]
    believe_capacities(s)


@kernel
def _forget(s: State) -> None:
    for word in range(at.DRIFT_MS, at.TRANSIENT + 1):
        if not at.OUTLOOK <= word < at.INPUTS:  # the outlook keeps the load of the last flights
            s[word] = 0
    for cell in range(s[at.SERIES]):
        s[at.CELL_SOC + cell * at.CELL_WORDS] = 0
    s[at.RESISTANCE] = 0  # it belongs to one flight's load and warmth
    s[at.TOP] = FULL
    s[at.LOST_MS] = s[at.CURVATURE] = s[at.DISAGREEMENT] = s[at.LAST_FAST] = s[at.LAST_MEASURED] = 0


@kernel
def _assume_history(s: State, c_rate: int, loaded: int) -> None:
    """The slow lags begin at a modest share of this current, then quickly take up the load that follows."""
    s[at.WARM_UP_RATE] = (_SURE << 4) // (loaded or 1)
    s[at.WARM_UP_MS] = (tuning.WARM_UP_MS >> 4) * s[at.WARM_UP_RATE]
    drive(s, at.INPUTS, at.INPUTS, c_rate, 1)
    damping_q10 = (1 << 10) + abs(c_rate) // (tuning.USUAL_LOAD >> 10)
    usual = (c_rate << 4) // damping_q10 << 6
    s[at.INPUTS + term.OFFSET] = ONE_C
    s[at.INPUTS + term.RC_3S] = c_rate
    s[at.INPUTS + term.RC_12S] = c_rate * tuning.START_12S_TENTHS // 10
    s[at.INPUTS + term.RC_50S] = usual
    s[at.INPUTS + term.RC_220S] = usual
    s[at.INPUTS + term.RC_1000S] = usual // 4


@kernel
def _assume_hysteresis(s: State, m: Image, c_rate: int) -> None:
    """It is on the side of the present current, fully so at 0.15C, unless the cell has just been charged."""
    hysteresis = clamp(c_rate * 20 // 3, 0 - CHARGED, CHARGED)
    charged = from_mv(image.OCV_FLOOR_MV) + from_table(m[image.OCV_AT_EMPTY + tuning.JUST_CHARGED_PERCENT])
    if c_rate >= 0 - tuning.JUST_CHARGED_LOAD and s[at.VOLTAGE] > charged:
        hysteresis = CHARGED
    s[at.INPUTS + term.HYSTERESIS] = hysteresis
    for cell in range(s[at.SERIES]):
        s[at.BRANCHES + cell] = hysteresis


@kernel
def _reopen_covariances(s: State, m: Image, loaded: int) -> None:
    decorrelate(s, at.UKF)
    decorrelate(s, at.SPREAD)
    set_variance(s, at.UKF, at.SOC, _POINT_VARIANCE)
    set_variance(s, at.UKF, at.MODEL_ERROR, tuning.MODEL_ERROR_PRIOR)
    lasting = min(m[image.RESISTANCE_SIGMA] + tuning.RESISTANCE_PRIOR, tuning.MOST_RESISTANCE_PRIOR)
    set_variance(s, at.UKF, at.RESISTANCE, lasting * lasting)
    transient = weigh(tuning.TRANSIENT_UNDER_LOAD, loaded + tuning.TRANSIENT_AT_REST)
    set_variance(s, at.UKF, at.TRANSIENT, transient * transient)
    set_variance(s, at.SPREAD, at.CELL_SOC, tuning.CELL_SOC_PRIOR if s[at.SERIES] > 1 else 0)


@kernel
def _first_estimate(s: State, m: Image) -> None:
    """Three sigma points in voltage, taken back through the model, give the SOC and its variance.

    Linearising about a guess fails on a curve like LFP's; this needs no guess.
    """
    lead = surface_lead(s)
    s[at.SOC] = min(_invert(s, m, lead, s[at.VOLTAGE]), FULL)
    predict(s, m)
    doubt = _voltage_doubt(s)
    high = _invert(s, m, lead, s[at.VOLTAGE] + _REACH_Q3 * doubt)
    low = _invert(s, m, lead, s[at.VOLTAGE] - _REACH_Q3 * doubt)
    sigma = (high - low) // (2 * _REACH_Q3 << 6)
    sigma = clamp(sigma, tuning.LEAST_START_SIGMA, tuning.MOST_START_SIGMA)
    set_variance(s, at.UKF, at.SOC, sigma * sigma)
    # Whatever another state's error added to the voltage has been read as SOC.
    for state in range(at.SOC + 1, at.SOC + at.UKF_STATES):
        shared = (0 - sigma) * _doubt_from(s, state) // doubt * root(variance(s, at.UKF, state))
        s[covariance_at(s, at.UKF, at.SOC, state)] = shared
        s[covariance_at(s, at.UKF, state, at.SOC)] = shared
    voltage(s, m, s[at.SOC] + lead, at.INPUTS)


@inline
def _coarse(volts: int) -> int:
    """In 128 uV."""
    return clamp(volts >> 3, 0 - _MOST_DOUBT, _MOST_DOUBT)


@kernel
def _doubt_from(s: State, state: int) -> int:
    """What one sigma of a state adds to the voltage, in 128 uV."""
    return _coarse(sensitivity(s, at.UKF, state)) * root(variance(s, at.UKF, state)) >> 15


@kernel
def _voltage_doubt(s: State) -> int:
    """The sigma of the model's voltage at a known SOC, in 128 uV. The unknown RC voltages lead."""
    unknown = _coarse(weigh(s[at.POLARISATION], tuning.START_POLARISATION_DOUBT))
    half_misfit = coefficient(s, term.MISFIT) >> 2
    squares = unknown * unknown + half_misfit * half_misfit
    for state in range(at.SOC + 1, at.SOC + at.UKF_STATES):
        doubt = _doubt_from(s, state)
        squares += doubt * doubt
    return root(squares)


@kernel
def _invert(s: State, m: Image, lead: int, volts: int) -> int:
    """The SOC at which the model gives this voltage: bisect the OCV table's range, then interpolate."""
    soc = LOWEST_SOC
    step = HIGHEST_SOC - LOWEST_SOC
    below = _UNBRACKETED
    above = _UNBRACKETED
    for _ in range(_BISECTIONS):
        step >>= 1
        error = voltage(s, m, soc + step + lead, at.INPUTS) - volts
        if error > 0:
            above = error
        else:
            soc += step
            below = 0 - error
    return soc + (below << 8) // (below + above) * (step >> 8)


@kernel
def observe_soc(s: State, error: int, sigma: int) -> None:
    """Tell the filter that its SOC is low by `error`, give or take `sigma`. It is measured in Q16."""
    observe_only(s, at.UKF, at.SOC, 1 << 14)
    s[at.UKF + NOISE] = sigma >> 10
    s[at.INNOVATION] = error >> 10
    correct(s, at.UKF)
