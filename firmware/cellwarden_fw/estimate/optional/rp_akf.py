"""RP-AKF (doi:10.1002/ese3.606, Eq. 10 and 19 to 22) on the gauge's cell model and its three sigma points.

SOC is the only state. The departures are those of the float reference, `methods/estimators/rp_akf.py`,
but that the floor of the measurement noise is a share of the gauge's own.
"""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.arithmetic import clamp, root, wipe
from cellwarden_fw.estimate.kalman import NOISE, SENSITIVITIES, SIZE, correct
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_LEAST_Q = const(9000)  # a second's process noise, in the SOC variance's format
_FLOOR_SHARE = const(8)  # in 1/16
_ROOT_PERSISTENCE = const(9)
_K_P = const(16)  # 2^-30 of SOC for 16 uV, as are the next two
_K_I = const(2)
_K_D = const(2)
_DEAD_ZONE = const(125)  # 2 mV
_INTEGRAL_LIMIT = const(12_500)  # 0.2 V
_LARGEST = const(4095)  # of what is squared, so that a running mean's step stays a small int
_LARGEST_VARIANCE = const(0x3000_0000)


class RpAkf:
    def __init__(self) -> None:
        self.q = self.r = 0  # r in (128 uV)^2
        self.memory = 0  # 1 / d of Eq. 5, in 2^-8: it tends to 1 / (1 - b) = 25
        self.last = self.earlier = 0

    def update(self, s: "array[int]", header: int) -> None:
        states = s[header + SIZE]
        wipe(s, at.UKF_P, states * states, states + 1)
        wipe(s, header + SENSITIVITIES + 1, states - 1, 0)
        soc, variance, error = s[at.SOC], s[at.UKF_P], s[at.INNOVATION]
        noise = max(self.q, _LEAST_Q * s[at.DT_MS] // 1000)
        s[at.UKF_P] = min(variance + noise, _LARGEST_VARIANCE)
        floor = s[header + NOISE] * _FLOOR_SHARE >> 4
        s[header + NOISE] = max(root(self.r) * 8 * _ROOT_PERSISTENCE, floor)
        correct(s, header)
        s[at.UKF_P] = max(s[at.UKF_P], 64)

        self.memory = 256 + self.memory * 24 // 25
        steps = self.memory >> 4
        moved = clamp(s[at.SOC] - soc >> 9, -_LARGEST, _LARGEST)
        seen = moved * moved + clamp(s[at.UKF_P] - variance, -1 << 24, 1 << 24)
        self.q = max(self.q + (seen - self.q) * 16 // steps, 0)
        expected = min((s[header + SENSITIVITIES] >> 6) * s[at.SIGMA] >> 12, _LARGEST)
        seen = clamp(error >> 3, -_LARGEST, _LARGEST)
        self.r = max(self.r + (seen * seen - expected * expected - self.r) * 16 // steps, 0)

        if abs(error) <= _DEAD_ZONE:
            error = 0
        change = _K_P * (error - self.last) + _K_D * (error - 2 * self.last + self.earlier)
        if abs(error) < _INTEGRAL_LIMIT:
            change += _K_I * error
        s[at.SOC] += change + 8 >> 4
        self.earlier, self.last = self.last, error
