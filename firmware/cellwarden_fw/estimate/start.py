"""Start the estimate from one voltage, which may be under load."""

from cellwarden_fw.estimate.arithmetic import clamp, root, wipe
from cellwarden_fw.estimate.cell_model import drive, locate, voltage
from cellwarden_fw.estimate.kalman import correct
from cellwarden_fw.estimate.rp_ukf import predict
from cellwarden_fw.viper import const, micropython, ptr16, ptr32

_SERIES = const(0)
_C_RATE = const(8)
_VOLTAGE = const(9)
_LEAD = const(16)
_FAST = const(18)
_POLARISATION = const(20)
_INNOVATION = const(24)
_CURVATURE = const(26)
_LOST_MS = const(27)
_CELL_SIGMA = const(31)
_COEFFICIENTS = const(32)
_GAINS = const(106)
_UKF = const(119)
_TOP = const(152)
_SIGMA = const(153)
_WARM_UP_MS = const(154)
_WARM_UP_RATE = const(155)
_DRIFT_MS = const(156)
_TRENDS = const(159)
_INPUTS = const(170)
_SOC = const(180)
_OFFSET = const(183)
_UKF_P = const(186)
_SPREAD_P = const(228)
_BRANCHES = const(244)
_CELLS = const(260)
_NOISE = const(5)
_SENSITIVITIES = const(6)
_OCV = const(16)

_FULL = const(1 << 26)
_UNIT_C = const(1 << 18)


@micropython.viper
def start(state: object, model: object) -> object:
    """Forget the SOC and the load's history. What was learned of the cells and the sensor stays."""
    s = ptr32(state)
    c_rate = int(clamp(s[_C_RATE] - (s[_OFFSET] >> 10), -63 * _UNIT_C, 63 * _UNIT_C))
    size = c_rate ^ (c_rate >> 31)
    load = int(clamp(size // 154, 0, 256))  # 0.15C or more is surely a load, and has been for a while
    wipe(state, _DRIFT_MS, _OFFSET - _DRIFT_MS, 0)
    s[_TOP] = _FULL
    s[_LOST_MS] = 0
    s[_CURVATURE] = 0
    # The slow lags begin at a modest share of this current, then quickly take up the load that follows.
    s[_WARM_UP_RATE] = 4096 // (load or 1)
    s[_WARM_UP_MS] = 1875 * s[_WARM_UP_RATE]
    drive(state, _INPUTS, _INPUTS, c_rate, 1)
    usual = (c_rate << 4) // (1024 + size // 384) << 6
    hysteresis = int(clamp(c_rate * 20 // 3, -_UNIT_C, _UNIT_C))
    m = ptr16(model)
    if c_rate > -_UNIT_C // 10 and s[_VOLTAGE] > 62_500 + 4 * m[_OCV + 102]:
        hysteresis = _UNIT_C  # just off the charger
    s[_INPUTS] = _UNIT_C
    s[_INPUTS + 1] = hysteresis
    s[_INPUTS + 4] = c_rate
    s[_INPUTS + 5] = c_rate * 7 // 10
    s[_INPUTS + 6] = usual
    s[_INPUTS + 7] = usual
    s[_INPUTS + 8] = usual >> 2
    locate(state, model)

    wipe(state, _UKF_P, 36, 7)  # nothing is correlated any more
    wipe(state, _SPREAD_P, 16, 5)
    s[_UKF_P] = 64
    s[_SIGMA] = 64
    s[_UKF_P + 7] = 1 << 28
    s[_UKF_P + 14] = 8100 * (load + 26) * (load + 26)  # 0.35C under load
    s[_SPREAD_P] = 0x400_0000 if s[_SERIES] > 1 else 0  # 6 points
    for cell in range(s[_SERIES]):
        s[_CELLS + 4 * cell] = 0
        s[_BRANCHES + cell] = hysteresis
    _first_estimate(state, model)
    for signal in range(3):
        s[_TRENDS + signal] = s[_FAST + signal]


@micropython.viper
def _first_estimate(state: object, model: object) -> object:
    """Three sigma points in voltage, taken back through the model, give the SOC and its variance.

    Linearising about a guess fails on a curve like LFP's; this needs no guess.
    """
    s = ptr32(state)
    lead = int(clamp((s[_INPUTS + 7] >> 9) * (s[_LEAD] >> 3) >> 2, -314_573, 314_573)) << 6
    soc = int(_invert(state, model, lead, s[_VOLTAGE]))
    s[_SOC] = soc if soc < _FULL else _FULL
    predict(state, model)
    # Each source of doubt, in 128 uV so that the squares fit. Unknown RC voltages lead.
    size = int(clamp(s[_POLARISATION] * 3 >> 6, -8191, 8191))
    variance = size * size + (s[_COEFFICIENTS + 9] >> 2) * (s[_COEFFICIENTS + 9] >> 2)
    for k in range(1, 6):
        size = int(clamp(s[_UKF + _SENSITIVITIES + k] >> 3, -8191, 8191)) * int(root(s[_UKF_P + 7 * k])) >> 15
        s[_GAINS + k] = size
        variance += size * size
    doubt = int(root(variance))
    size = int(_invert(state, model, lead, s[_VOLTAGE] + 14 * doubt))
    size -= int(_invert(state, model, lead, s[_VOLTAGE] - 14 * doubt))
    sigma = int(clamp(size // 1792, 262, 28_000))
    s[_SIGMA] = sigma
    s[_CELL_SIGMA] = int(root(sigma * sigma + s[_SPREAD_P]))
    s[_UKF_P] = sigma * sigma
    for k in range(1, 6):
        s[_UKF_P + k] = (0 - sigma) * s[_GAINS + k] // doubt * int(root(s[_UKF_P + 7 * k]))
        s[_UKF_P + 6 * k] = s[_UKF_P + k]
    voltage(state, model, s[_SOC] + lead, _INPUTS)


@micropython.viper
def _invert(state: object, model: object, lead: int, volts: int) -> int:
    """Bisect the OCV table's range, -0.04 to 1.04, then interpolate."""
    soc = -2_684_354
    step = 72_477_573
    below = 0x7_FFFF
    above = below
    for _ in range(8):
        step >>= 1
        error = int(voltage(state, model, soc + step + lead, _INPUTS)) - volts
        if error > 0:
            above = error
        else:
            soc += step
            below = 0 - error
    return soc + (below << 8) // (below + above) * (step >> 8)


@micropython.viper
def observe_soc(state: object, error: int, sigma: int) -> object:
    """Tell the filter that its SOC is low by `error`, give or take `sigma`."""
    s = ptr32(state)
    wipe(state, _UKF + _SENSITIVITIES, 6, 0)
    s[_UKF + _SENSITIVITIES] = 1 << 14
    s[_UKF + _NOISE] = sigma >> 10
    s[_INNOVATION] = error >> 10
    correct(state, _UKF)
