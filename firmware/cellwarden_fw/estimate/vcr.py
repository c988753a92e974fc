"""Voltage-based current reconstruction (after Wang 2018): the gauge without its current sensor.

The current is the one for which the model gives the measured voltage. Counting it corrects itself: too
high a SOC reads as a heavier load, which brings the SOC down.
"""

from cellwarden_fw.estimate.arithmetic import clamp
from cellwarden_fw.estimate.cell_model import drive, voltage
from cellwarden_fw.viper import const, micropython, ptr32

_CAPACITY_MAH = const(1)
_DT_MS = const(6)
_CURRENT_MA = const(7)
_C_RATE = const(8)
_VOLTAGE = const(9)
_TRUSTED = const(10)
_SURFACE = const(17)
_FAST_SCALE = const(21)
_SLOW_SCALE = const(22)
_CURVATURE = const(26)
_LOST_MS = const(27)
_COEFFICIENTS = const(32)
_TAUS_MS = const(42)
_TRIAL = const(48)
_UKF = const(119)
_INPUTS = const(170)
_OFFSET = const(183)
_UKF_P = const(186)
_SENSITIVITIES = const(6)


@micropython.viper
def reconstruct(state: object, model: object) -> object:
    """Replace the step's current. With no trusted voltage either, the last current goes on."""
    s = ptr32(state)
    c_rate = s[_INPUTS + 2]
    ocv_slope = s[_UKF + _SENSITIVITIES]
    if s[_TRUSTED]:
        s[_TRIAL + 1] = s[_INPUTS + 1]
        dt_ms = s[_DT_MS]
        scale = s[_FAST_SCALE] if s[_FAST_SCALE] > s[_SLOW_SCALE] else s[_SLOW_SCALE]
        for _ in range(3):  # Newton's method, with a slope that errs high so that it cannot overshoot
            drive(state, _INPUTS, _TRIAL, c_rate, dt_ms)
            error = s[_VOLTAGE] - s[_CURVATURE] - int(voltage(state, model, s[_SURFACE], _TRIAL))
            slope = s[_COEFFICIENTS + 2] + s[_COEFFICIENTS + 3] * 16 // (
                16 + ((c_rate ^ (c_rate >> 31)) >> 14)
            )
            for lag in range(5):
                slope += s[_COEFFICIENTS + 4 + lag] // (s[_TAUS_MS + lag] // dt_ms + 1)
            slope = ((slope >> 2) * scale >> 8) + (ocv_slope >> 8) * dt_ms // 3515 + 16
            c_rate += int(clamp((error << 8) // slope, -0x3FFF, 0x3FFF)) << 10
            c_rate = int(clamp(c_rate, -63 << 18, 63 << 18))
    s[_C_RATE] = c_rate + (s[_OFFSET] >> 10)
    s[_CURRENT_MA] = (c_rate >> 10) * (s[_CAPACITY_MAH] >> 4) >> 4
    s[_LOST_MS] = 0
    s[_TRUSTED] = 0  # the voltage is spent: it cannot also correct the filter
    # The SOC is now as good as 40 mV on the OCV curve, and no better than 4 points.
    sigma = int(clamp(81_920_000 // (ocv_slope + 1), 5243, 26_000))
    s[_UKF_P] = int(clamp(sigma * sigma, s[_UKF_P], s[_UKF_P] + 0x80_0000))
