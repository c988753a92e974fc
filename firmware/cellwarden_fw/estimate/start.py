"""Start the estimate from one voltage, which may be under load."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.arithmetic import clamp, root, wipe
from cellwarden_fw.estimate.cell_model import OCV, drive, locate, voltage
from cellwarden_fw.estimate.kalman import NOISE, SENSITIVITIES, correct
from cellwarden_fw.estimate.rp_ukf import predict
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_FULL = const(1 << 26)
_UNIT_C = const(1 << 18)


def start(s: "array[int]", m: "array[int]") -> None:
    """Forget the SOC and the load's history. What was learned of the cells and the sensor stays."""
    c_rate = clamp(s[at.C_RATE] - (s[at.OFFSET] >> 10), -63 * _UNIT_C, 63 * _UNIT_C)
    load = min(256, abs(c_rate) // 154)  # 0.15C or more is surely a load, and has been for a while
    wipe(s, at.DRIFT_MS, at.OFFSET - at.DRIFT_MS, 0)
    s[at.TOP] = _FULL
    s[at.LOST_MS] = s[at.CURVATURE] = 0
    # The slow lags begin at a modest share of this current, then quickly take up the load that follows.
    s[at.WARM_UP_RATE] = 4096 // max(load, 1)
    s[at.WARM_UP_MS] = 1875 * s[at.WARM_UP_RATE]
    drive(s, at.INPUTS, at.INPUTS, c_rate, 1)
    usual = (c_rate << 4) // (1024 + abs(c_rate) // 384) << 6
    charged = c_rate > -_UNIT_C // 10 and s[at.VOLTAGE] > 62_500 + 4 * m[OCV + 102]
    s[at.INPUTS] = _UNIT_C
    s[at.INPUTS + 1] = _UNIT_C if charged else load << 10 if c_rate > 0 else -load << 10
    s[at.INPUTS + 4] = c_rate
    s[at.INPUTS + 5] = c_rate * 7 // 10
    s[at.INPUTS + 6] = s[at.INPUTS + 7] = usual
    s[at.INPUTS + 8] = usual >> 2
    locate(s, m)

    wipe(s, at.UKF_P, 36, 7)  # nothing is correlated any more
    wipe(s, at.SPREAD_P, 16, 5)
    s[at.UKF_P] = s[at.SIGMA] = 64
    s[at.UKF_P + 7] = 1 << 28
    s[at.UKF_P + 14] = (90 * (load + 26)) ** 2  # 0.35C under load
    s[at.SPREAD_P] = 0x400_0000 if s[at.SERIES] > 1 else 0  # 6 points
    for cell in range(s[at.SERIES]):
        s[at.CELLS + 4 * cell] = 0
        s[at.BRANCHES + cell] = s[at.INPUTS + 1]
    _first_estimate(s, m)
    s[at.TRENDS] = s[at.FAST]
    s[at.TRENDS + 1] = s[at.SLOW]
    s[at.TRENDS + 2] = s[at.POLARISATION]


def _first_estimate(s: "array[int]", m: "array[int]") -> None:
    """Three sigma points in voltage, taken back through the model, give the SOC and its variance.

    Linearising about a guess fails on a curve like LFP's; this needs no guess.
    """
    lead = clamp((s[at.INPUTS + 7] >> 9) * (s[at.LEAD] >> 3) >> 2, -314_573, 314_573) << 6
    soc = _invert(s, m, lead, s[at.VOLTAGE])
    s[at.SOC] = min(soc, _FULL)
    predict(s, m)
    # Each source of doubt, in 128 uV, which keeps the squares small ints. Unknown RC voltages lead.
    variance = min(s[at.COEFFICIENTS + 9] >> 2, 8191) ** 2 + min(abs(s[at.POLARISATION]) * 3 >> 6, 8191) ** 2
    for state in range(1, 6):
        size = s[at.UKF + SENSITIVITIES + state] >> 3
        s[at.GAINS + state] = clamp(size, -8191, 8191) * root(s[at.UKF_P + 7 * state]) >> 15
        variance += s[at.GAINS + state] ** 2
    doubt = root(variance)
    span = _invert(s, m, lead, s[at.VOLTAGE] + 14 * doubt) - _invert(s, m, lead, s[at.VOLTAGE] - 14 * doubt)
    sigma = s[at.SIGMA] = s[at.CELL_SIGMA] = clamp(span // 1792, 262, 28_000)
    s[at.UKF_P] = sigma * sigma
    for state in range(1, 6):
        shared = -sigma * s[at.GAINS + state] // doubt * root(s[at.UKF_P + 7 * state])
        s[at.UKF_P + state] = s[at.UKF_P + 6 * state] = shared
    voltage(s, m, s[at.SOC] + lead, at.INPUTS)


def _invert(s: "array[int]", m: "array[int]", lead: int, volts: int) -> int:
    """Bisect the OCV table's range, -0.04 to 1.04, then interpolate."""
    soc, step, below, above = -2_684_354, 72_477_573, 0x7_FFFF, 0x7_FFFF
    for _ in range(8):
        step >>= 1
        error = voltage(s, m, soc + step + lead, at.INPUTS) - volts
        if error > 0:
            above = error
        else:
            soc, below = soc + step, -error
    return soc + (below << 8) // (below + above) * (step >> 8)


def observe_soc(s: "array[int]", error: int, sigma: int) -> None:
    """Tell the filter that its SOC is low by `error`, give or take `sigma`."""
    wipe(s, at.UKF + SENSITIVITIES, 6, 0)
    s[at.UKF + SENSITIVITIES] = 1 << 14
    s[at.UKF + NOISE] = sigma >> 10
    s[at.INNOVATION] = error >> 10
    correct(s, at.UKF)
