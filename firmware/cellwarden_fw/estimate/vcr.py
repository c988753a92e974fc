"""Voltage-based current reconstruction (Wang 2018, Eq. 4): the gauge without its current sensor.

The paper does not give its function f. Here the current is the one for which the model gives the measured
voltage. Counting it corrects itself: too high a SOC reads as a heavier load, which brings the SOC down.
"""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import term, tuning
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.cell_model import coefficient, scaled, voltage
from cellwarden_fw.estimate.formats import MOST_MODELLED_C, MS_PER_HOUR, SOC_UNIT, from_table, offset_c_rate
from cellwarden_fw.estimate.inputs import drive
from cellwarden_fw.estimate.kalman import sensitivity, set_variance, variance
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import clamp
from cellwarden_fw.viper import const, kernel

_NEWTON_ROUNDS = const(3)
_MOST_MOVE_Q8 = const((64 << 8) - 1)  # C, in one round
_SOC_UNIT_256_MS = const(int(SOC_UNIT * MS_PER_HOUR) >> 8)  # how long 1C takes to move one
_LEAST_SLOPE = const(16)  # a quarter of a millivolt for 1C, for a file with no resistance


@kernel
def reconstruct(s: State, m: Image) -> None:
    """Replace the step's current. With no trusted voltage either, the last current goes on."""
    c_rate = s[at.INPUTS + term.OHMIC]
    if s[at.TRUSTED]:
        c_rate = _solve(s, m, c_rate)
    s[at.C_RATE] = c_rate + offset_c_rate(s[at.OFFSET])
    s[at.CURRENT_MA] = (c_rate >> 10) * (s[at.CAPACITY_MAH] >> 4) >> 4
    s[at.LOST_MS] = 0
    s[at.MEASURED] = s[at.TRUSTED] = 0  # the voltage is spent: it cannot also correct the filter
    _widen_sigma(s)


@kernel
def _solve(s: State, m: Image, c_rate: int) -> int:
    """Newton's method, from the last step's C-rate."""
    s[at.TRIAL + term.HYSTERESIS] = s[at.INPUTS + term.HYSTERESIS]
    for _ in range(_NEWTON_ROUNDS):
        drive(s, at.INPUTS, at.TRIAL, c_rate, s[at.DT_MS])
        error = s[at.VOLTAGE] - s[at.CURVATURE] - voltage(s, m, s[at.SURFACE], at.TRIAL)
        move_q8 = clamp((error << 8) // _volts_per_c(s, c_rate), 0 - _MOST_MOVE_Q8, _MOST_MOVE_Q8)
        c_rate = clamp(c_rate + (move_q8 << 10), 0 - MOST_MODELLED_C, MOST_MODELLED_C)
    return c_rate


@kernel
def _volts_per_c(s: State, c_rate: int) -> int:
    """The model's slope over one step. It errs high, so that Newton's method cannot overshoot."""
    dt_ms = s[at.DT_MS]
    one_plus_c_q4 = (1 << 4) + (abs(c_rate) >> 14)
    slope = coefficient(s, term.OHMIC) + (coefficient(s, term.TRANSFER) << 4) // one_plus_c_q4
    for branch in range(term.RC_3S, term.RC_1000S + 1):
        slope += coefficient(s, branch) // (s[at.TAUS_MS + branch] // dt_ms + 1)
    by_resistance = from_table(scaled(slope, max(s[at.FAST_SCALE], s[at.SLOW_SCALE])))
    by_charge = (sensitivity(s, at.UKF, at.SOC) >> 8) * dt_ms // _SOC_UNIT_256_MS
    return by_resistance + by_charge + _LEAST_SLOPE


@kernel
def _widen_sigma(s: State) -> None:
    """Step by step, to what the voltage alone can tell on this part of the OCV curve."""
    sigma = (tuning.VCR_VOLTAGE_SIGMA << 15) // (sensitivity(s, at.UKF, at.SOC) + 1)
    sigma = clamp(sigma, tuning.VCR_LEAST_SIGMA, tuning.VCR_MOST_SIGMA)
    now = variance(s, at.UKF, at.SOC)
    set_variance(s, at.UKF, at.SOC, clamp(sigma * sigma, now, now + tuning.VCR_VARIANCE_STEP))
