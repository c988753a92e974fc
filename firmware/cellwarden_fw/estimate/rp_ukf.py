"""The reduced-particle unscented filter of the pack's mean cell (after Wang 2018).

SOC is the only state that the voltage is not linear in, so three sigma points along it are enough. Five
linear states ride beside it: see layout.py. docs/estimator.md gives the reasons for the noise figures.
"""

from cellwarden_fw.estimate.cell_model import drive, locate, voltage
from cellwarden_fw.estimate.kalman import shear
from cellwarden_fw.viper import const, micropython, ptr16, ptr32

_SERIES = const(0)
_DT_MS = const(6)
_C_RATE = const(8)
_VOLTAGE = const(9)
_TRUSTED = const(10)
_IMBALANCE = const(12)
_LEAD = const(16)
_SURFACE = const(17)
_FAST = const(18)
_SLOW = const(19)
_FAST_SCALE = const(21)
_PREDICTED = const(23)
_INNOVATION = const(24)
_MOVED = const(25)
_CURVATURE = const(26)
_LOST_MS = const(27)
_COEFFICIENTS = const(32)
_UKF = const(119)
_PGILS = const(131)
_SPREAD = const(139)
_SIGMA = const(153)
_WARM_UP_MS = const(154)
_WARM_UP_RATE = const(155)
_DRIFT_MS = const(156)
_DRIFT_MOVED = const(157)
_DRIFT_THROUGHPUT = const(158)
_INPUTS = const(170)
_SOC = const(180)
_MODEL_ERROR = const(181)
_TRANSIENT = const(182)
_OFFSET = const(183)
_GAIN = const(184)
_RESISTANCE = const(185)
_UKF_P = const(186)
_THETA = const(222)
_SPREAD_P = const(228)
_NOISE = const(5)
_SENSITIVITIES = const(6)
_OCV_SIGMA = const(5)

_H = const(_UKF + _SENSITIVITIES)
_SOC_MARGIN = const(2_684_354)  # 0.04: as far past empty and full as the OCV table goes


@micropython.viper
def advance(state: object, model: object) -> object:
    """Count the step's charge into the SOC, and move the model on."""
    s = ptr32(state)
    dt = s[_DT_MS]
    c_rate = s[_C_RATE] - (s[_OFFSET] >> 10)
    moved = (c_rate >> 12) * dt + (((c_rate & 4095) * dt) >> 12)  # 2^-6 C x ms
    if (moved + 0x800_0000) >> 28:  # over half the capacity in one step
        moved = (moved >> 31) ^ 0x7FF_FFFF
    moved = (moved >> 16) * 19089 + (((moved & 65535) * 19089 + 32768) >> 16)  # 2^20 / 3,600,000
    s[_MOVED] = moved
    if s[_GAIN] < -1 << 26:
        s[_GAIN] = -1 << 26
    gain = s[_GAIN] >> 12
    soc = s[_SOC] + moved + (moved >> 15) * gain + (((moved & 32767) * gain + 16384) >> 15)
    if soc < -_SOC_MARGIN:
        soc = -_SOC_MARGIN
    if soc > (1 << 26) + _SOC_MARGIN:
        soc = (1 << 26) + _SOC_MARGIN
    s[_SOC] = soc
    hysteresis = s[_INPUTS + 1] + (moved * 25 + 96) // 192  # 3 % of SOC moves it by one
    if (hysteresis + (1 << 18)) >> 19:
        hysteresis = (hysteresis >> 31) ^ 0x3FFFF
    s[_INPUTS + 1] = hysteresis
    if s[_WARM_UP_MS] < 1_000_000:
        s[_WARM_UP_MS] += (dt * s[_WARM_UP_RATE]) >> 4
    drive(state, _INPUTS, _INPUTS, c_rate, dt)
    locate(state, model)

    k = 0
    while k < 2:  # the slow scale is poorly excited, so a quarter of it is believed
        scale = 4096 + (((s[_THETA + k] >> (2 * k)) + s[_RESISTANCE]) >> 13)
        s[_FAST_SCALE + k] = 1024 if scale < 1024 else scale if scale < 16383 else 16383
        k += 1
    s[_DRIFT_MOVED] += moved
    s[_DRIFT_THROUGHPUT] += moved ^ (moved >> 31)
    s[_DRIFT_MS] += dt
    if s[_DRIFT_MS] >= 7500:
        _drift(state)


@micropython.viper
def _drift(state: object) -> object:
    """The time update of all three covariances. One second's worth would be lost in rounding."""
    s = ptr32(state)
    dt = s[_DRIFT_MS]
    moved = s[_DRIFT_MOVED] << 3
    used = s[_DRIFT_THROUGHPUT]
    s[_DRIFT_MS] = 0
    s[_DRIFT_MOVED] = 0
    s[_DRIFT_THROUGHPUT] = 0
    shear(state, _UKF, 0, 3, (dt * -149) >> 1, dt >> 9)  # the offset, counted over time
    shear(state, _UKF, 0, 4, moved, 0)  # the gain, over the charge moved
    while s[_UKF_P] > 0x3000_0000:  # a sigma of 22 points already says "unknown"
        shear(state, _UKF, 0, 0, -1 << 26, 0)
    fade = used * 5 + dt * 54  # the model's error is new after 3 capacities, or 20,000 s
    shear(state, _UKF, 1, 1, 0 - fade, fade >> 1)
    s[_MODEL_ERROR] -= s[_MODEL_ERROR] // (0x3FFF_FFFF // fade)
    shear(state, _UKF, 2, 2, dt * -1534, 0)  # the start transient, in 700 s
    s[_TRANSIENT] -= s[_TRANSIENT] // (700_000 // dt)
    shear(state, _UKF, 3, 3, 0, dt >> 2)
    shear(state, _UKF, 4, 4, 0, used >> 4)
    shear(state, _UKF, 5, 5, 0, used >> 5)
    shear(state, _PGILS, 0, 0, 0, used << 1)
    shear(state, _PGILS, 1, 1, 0, used << 1)
    if s[_SERIES] > 1:
        shear(state, _SPREAD, 0, 1, moved, dt >> 8)
        while s[_SPREAD_P] > 0x1000_0000:
            shear(state, _SPREAD, 0, 0, -1 << 26, 0)
        shear(state, _SPREAD, 1, 1, 0, used >> 4)
        shear(state, _SPREAD, 2, 2, 0, used >> 2)


@micropython.viper
def predict(state: object, model: object) -> object:
    """Predict the voltage, and set up the filter's header for `kalman.correct`."""
    s = ptr32(state)
    sigma = s[_SIGMA]
    k = 3
    while k:  # Newton's square root, from the last step's
        sigma = ((sigma + s[_UKF_P] // sigma) >> 1) + 1
        k -= 1
    s[_SIGMA] = sigma
    reach = sigma * 887 if sigma > 151 else 133_937  # root 3 sigma, and no less than 0.2 points
    surface = (((s[_INPUTS + 7] + 256) >> 9) * (s[_LEAD] >> 3)) >> 2
    if surface ^ (surface >> 31) > 314_573:  # 0.3
        surface = (surface >> 31) ^ 314_573
    surface = s[_SOC] + (surface << 6)
    s[_SURFACE] = surface
    high = int(voltage(state, model, surface + reach, _INPUTS))
    low = int(voltage(state, model, surface - reach, _INPUTS))
    predicted = int(voltage(state, model, surface, _INPUTS))
    bend = (high + low - 2 * predicted) // 6
    high -= low
    if high >> 17:
        high = 0 if high < 0 else 0x1FFFF
    slope = (high << 14) // (reach >> 9)
    s[_H] = slope if slope < 1 << 20 else 1 << 20

    fast = s[_FAST] ^ (s[_FAST] >> 31)
    slow = s[_SLOW] ^ (s[_SLOW] >> 31)
    misfit = s[_COEFFICIENTS + 9] << 2
    error = (misfit >> 2) + (slow >> 5) + ptr16(model)[_OCV_SIGMA]
    if misfit > 2500:  # a sigma over 40 mV marks where no log went, and there the sag is a guess
        error += misfit - 2500 if misfit - 2500 < fast + slow else fast + slow
    s[_H + 1] = error << 1
    transient = (s[_COEFFICIENTS + 7] >> 1) + (s[_COEFFICIENTS + 8] << 1)
    s[_H + 2] = transient
    low = 0
    k = 4
    while k < 9:
        low -= s[_COEFFICIENTS + k]
        k += 1
    s[_H + 3] = (low - s[_COEFFICIENTS + 2]) >> 2
    s[_H + 4] = 0
    s[_H + 5] = (s[_FAST] + s[_SLOW]) >> 1
    predicted += bend + s[_CURVATURE]
    predicted += (((s[_MODEL_ERROR] >> 14) * error) >> 9) + (((s[_TRANSIENT] >> 14) * transient) >> 10)
    s[_PREDICTED] = predicted

    # Model error is correlated over minutes, so one second's sample is worth far less than its size says.
    noise = (
        20 * (misfit + 31) + (fast >> 1) + (slow >> 3) + ((bend ^ (bend >> 31)) << 2) + (s[_IMBALANCE] << 4)
    )
    dt = s[_DT_MS]
    s[_UKF + _NOISE] = ((noise >> 1) * (((dt + 14_000) << 9) // (13 * dt + 17_000))) >> 7  # about 1 / root dt
    if s[_TRUSTED]:
        error = s[_VOLTAGE] - predicted
        s[_INNOVATION] = error
        if error ^ (error >> 31) > 9375 + 6 * misfit + ((fast + slow) << 2):
            s[_TRUSTED] = 0
            s[_LOST_MS] += dt
        else:
            s[_LOST_MS] = 0
