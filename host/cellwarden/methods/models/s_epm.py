"""S-EPM, the splice-electrochemical polarisation model: Peng 2022, doi:10.1002/ese3.1268, Eq. 4 to 9.

A Nernst source and one RC branch, discretised by the backward difference of Eq. 5, make a regression:

    U(k) = x1 + x2 U(k-1) + x3 ln SOC(k) + x4 ln(1 - SOC(k)) + x5 I(k) + x6 I(k-1)

Departures: x5 and x6 have opposite signs, which Eq. 8 misses, and Cp carries the sample time, which
Eq. 9 leaves out. The regression takes OCV(k-1) for OCV(k), so a constant current's OCV ramp reads as
a little more Rp.
"""

import numpy as np

from cellwarden.methods.models.circuit import Circuit
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.models.ocv import NernstOcv, nernst_terms


class SEpm(Circuit):
    def decay(self, dt_s: float, tau_s: float) -> float:
        return tau_s / (tau_s + dt_s)


def regressors(last_v: float, soc: float, current_a: float, last_a: float) -> np.ndarray:
    """A_k of Eq. 10."""
    return np.array([1.0, last_v, *nernst_terms(soc), current_a, last_a])


def branch_from(pole: float, now_ohm: float, last_ohm: float, period_s: float) -> Elements | None:
    """The circuit behind y(k) = pole y(k-1) + now I(k) + last I(k-1), if there is one."""
    if not 0 < pole < 1:
        return None
    r0 = -last_ohm / pole
    return Elements(r0, (now_ohm - r0) / (1 - pole), period_s * pole / (1 - pole))


def ocv_from(x: np.ndarray) -> NernstOcv:
    """K1, K2 and K3 of Eq. 9."""
    return NernstOcv(*(x[[0, 2, 3]] / (1 - x[1])))
