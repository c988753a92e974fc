"""Voltage-based current reconstruction (after Wang 2018): the gauge without its current sensor.

The current is the one for which the model gives the measured voltage. Counting it corrects itself: too
high a SOC reads as a heavier load, which brings the SOC down.
"""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.arithmetic import clamp
from cellwarden_fw.estimate.cell_model import drive, voltage
from cellwarden_fw.estimate.kalman import SENSITIVITIES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array


def reconstruct(s: "array[int]", m: "array[int]") -> None:
    """Replace the step's current. With no trusted voltage either, the last current goes on."""
    c_rate = s[at.INPUTS + 2]
    if s[at.TRUSTED]:
        s[at.TRIAL + 1] = s[at.INPUTS + 1]
        dt_ms = s[at.DT_MS]
        lagging = 0
        for lag in range(5):
            lagging += s[at.COEFFICIENTS + 4 + lag] // (s[at.TAUS_MS + lag] // dt_ms + 1)
        for _ in range(3):  # Newton's method, with a slope that errs high so that it cannot overshoot
            drive(s, at.INPUTS, at.TRIAL, c_rate, dt_ms)
            error = s[at.VOLTAGE] - s[at.CURVATURE] - voltage(s, m, s[at.SURFACE], at.TRIAL)
            slope = s[at.COEFFICIENTS + 2] + s[at.COEFFICIENTS + 3] * 16 // (16 + (abs(c_rate) >> 14))
            slope = (slope + lagging >> 2) * max(s[at.FAST_SCALE], s[at.SLOW_SCALE]) >> 8
            slope += (s[at.UKF + SENSITIVITIES] >> 8) * dt_ms // 3515 + 16
            c_rate += clamp((error << 8) // slope, -0x3FFF, 0x3FFF) << 10
            c_rate = clamp(c_rate, -63 << 18, 63 << 18)
    s[at.C_RATE] = c_rate + (s[at.OFFSET] >> 10)
    s[at.CURRENT_MA] = (c_rate >> 10) * (s[at.CAPACITY_MAH] >> 4) >> 4
    s[at.TRUSTED] = 0  # the voltage is spent: it cannot also correct the filter
    # The SOC is now as good as 40 mV on the OCV curve, and no better than 4 points.
    sigma = clamp(81_920_000 // (s[at.UKF + SENSITIVITIES] + 1), 5243, 26_000)
    s[at.UKF_P] = clamp(sigma * sigma, s[at.UKF_P], s[at.UKF_P] + 0x80_0000)
