"""FFRLS (doi:10.1002/er.7014, Eq. 6 to 9) on the regression that `pgils.regress` sets up.

The paper's five coefficients need a fixed sample time, and more digits than 32 bits have. The gauge's two
resistance scales, on currents that are already filtered, need neither.
"""

from cellwarden_fw.estimate.kalman import COVARIANCE_AT, NOISE, correct, shear
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_GROWTH = const(8_144_904)  # 1 / root 0.985 - 1, in 2^-30: applied to a row and its column, it is P / lambda
_WOUND_UP = const(1 << 28)  # a scale that the load does not excite stops forgetting at a sigma of 25 %
_NOISE = const(1000)  # 16 mV. With forgetting it sets no gain; it keeps the covariance in its format's range


def forget_and_update(s: "array[int]", header: int) -> None:
    for scale in range(2):
        if s[s[header + COVARIANCE_AT] + 3 * scale] < _WOUND_UP:
            shear(s, header, scale, scale, _GROWTH, 0)
    s[header + NOISE] = _NOISE
    correct(s, header)
