"""FFRLS (doi:10.1002/er.7014, Eq. 6 to 9) on the regression that `pgils.regress` sets up.

The paper's five coefficients need a fixed sample time, and more digits than 32 bits have. The gauge's two
resistance scales, on currents that are already filtered, need neither.
"""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.kalman import NOISE, correct, shear, variance
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.optional import tuning


def forget_and_update(s: State, header: int) -> None:
    for theta in range(at.FAST_THETA, at.SLOW_THETA + 1):
        if variance(s, header, theta) < tuning.FFRLS_WOUND_UP:
            shear(s, header, theta, theta, tuning.FFRLS_GROWTH)  # P / lambda
    s[header + NOISE] = tuning.FFRLS_NOISE
    correct(s, header)
