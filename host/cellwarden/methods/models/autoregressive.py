"""The second-order autoregressive model: Xie 2021, doi:10.1002/er.7014, Eq. 1 to 5.

Two RC branches, with y = U - OCV, as a difference equation:

    y(k) = a1 y(k-1) + a2 y(k-2) + b0 I(k) + b1 I(k-1) + b2 I(k-2)

Departures: Table 1 repeats a term of c3, and Table 2's signs disagree with Eq. 5. Its forward
difference is also unstable once T passes 2 tau. So the coefficients here come from the exact
discretisation, whose poles are exp(-T / tau).
"""

from math import exp, log, sqrt

import numpy as np

from cellwarden.methods.models.elements import Elements


def coefficients_of(elements: Elements, period_s: float) -> np.ndarray:
    """a1, a2, b0, b1 and b2."""
    p1, p2 = exp(-period_s / elements.tau1), exp(-period_s / elements.tau2)
    r0, g1, g2 = elements.r0, elements.r1 * (1 - p1), elements.r2 * (1 - p2)
    return np.array([p1 + p2, -p1 * p2, r0 + g1 + g2, -r0 * (p1 + p2) - g1 * p2 - g2 * p1, r0 * p1 * p2])


def elements_from(theta: np.ndarray, period_s: float) -> Elements | None:
    """The circuit behind the coefficients, if there is one: noise often makes a pole negative."""
    a1, a2, b0, b1, b2 = theta.tolist()
    if a1 * a1 + 4 * a2 <= 0:
        return None
    gap = sqrt(a1 * a1 + 4 * a2)
    p1, p2 = (a1 - gap) / 2, (a1 + gap) / 2
    if not 0 < p1 < p2 < 1:
        return None
    r0 = b2 / (p1 * p2)
    g1 = (-b1 - r0 * a1 - (b0 - r0) * p1) / gap
    g2 = b0 - r0 - g1
    return Elements(r0, g1 / (1 - p1), -period_s / log(p1), g2 / (1 - p2), -period_s / log(p2))
