"""MILS, multi-innovation least squares: Shi 2021, doi:10.1002/er.6807, Eq. 10 to 12 and 18 to 20.

Departures: the innovation length is not given; it is 4. Every innovation uses the latest coefficients,
as in Eq. 20; Eq. 11 would reuse errors that have been corrected already. R(k) in Eq. 19 is the gain.
"""

from collections import deque

import numpy as np

from cellwarden.methods.identifiers.identifier import Identifier
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.models.s_ecp import SEcp
from cellwarden.methods.models.s_epm import branch_from
from cellwarden.methods.steps import Step


class Mils(Identifier):
    def __init__(self, period_s: float = 1.0, innovations: int = 4) -> None:
        super().__init__(period_s)
        self.theta = np.array([1.0, 0.0, 0.0])
        self.covariance = 1e6 * np.eye(3)
        self._window: deque[list[float]] = deque(maxlen=innovations)

    def weight(self, jump_a: float) -> float:
        """How much an innovation counts, given how far the current moved in its step."""
        return 1.0

    def learn(self, step: Step, soc: float, overpotential_v: float) -> float:
        last, last_v = self.past[0]
        newest = SEcp.regressors(last_v, step.current_a, last.current_a)
        self._window.appendleft([*newest, overpotential_v, self.weight(abs(step.current_a - last.current_a))])
        window = np.array(self._window)
        beta, y, g = window[:, :3], window[:, 3], window[:, 4]
        innovations = y - beta @ self.theta  # Eq. 11
        spread = beta @ self.covariance
        gain = np.linalg.solve(np.eye(len(y)) + spread @ beta.T, spread).T  # Eq. 18
        shrunk = self.covariance - gain @ spread  # Eq. 19
        self.covariance = (shrunk + shrunk.T) / 2
        self.theta = self.theta + gain @ (g * innovations)  # Eq. 20
        return float(innovations[0])

    def elements(self) -> Elements | None:
        a1, a2, a3 = self.theta.tolist()
        return branch_from(a1, a2, a3, self.period_s)
