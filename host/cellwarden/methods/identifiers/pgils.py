"""PGILS, prior generalised inverse least squares: Peng 2022, doi:10.1002/ese3.1268, Eq. 10 to 20.

Departures: the paper does not size the first batch. Here it closes once it holds 60 steps and has
full rank, because a batch at rest or at one current says nothing about resistance.
"""

import numpy as np

from cellwarden.methods.identifiers.identifier import Identifier
from cellwarden.methods.models import s_epm
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.models.ocv import NernstOcv
from cellwarden.methods.steps import Step

BATCH_STEPS = 60
WORST_CONDITION = 1e7  # of A; the covariance has its square, and a double holds 16 digits


class Pgils(Identifier):
    def __init__(self, period_s: float = 1.0) -> None:
        super().__init__(period_s)
        self.theta = np.array([0.0, 1.0, 0.0, 0.0, 0.0, 0.0])  # U(k) = U(k-1), until the batch is solved
        self._batch: list[np.ndarray] | None = []

    def learn(self, step: Step, soc: float, overpotential_v: float) -> float:
        last = self.past[0][0]
        a_k = s_epm.regressors(last.voltage_v, soc, step.current_a, last.current_a)
        if self._batch is None:
            return self.recurse(a_k, step.voltage_v)  # Eq. 19 and 20
        self._batch.append(np.append(a_k, step.voltage_v))
        if len(self._batch) >= BATCH_STEPS:
            triangle = np.asarray(np.linalg.qr(self._batch, mode="r"))  # the same problem in seven rows
            self._batch = list(triangle)
            if np.linalg.cond(triangle[:, :6]) < WORST_CONDITION:
                inverse = np.linalg.pinv(triangle[:, :6])
                self.theta, self.covariance = inverse @ triangle[:, 6], inverse @ inverse.T  # Eq. 18
                self._batch = None
        return step.voltage_v - last.voltage_v

    def second_pass(self) -> "Pgils":
        """Section 3.3: go over the same data again, from where the first pass ended."""
        self.past.clear()
        return self

    def elements(self) -> Elements | None:
        _, x2, _, _, x5, x6 = self.theta.tolist()
        return s_epm.branch_from(x2, x5, x6, self.period_s)

    def ocv(self) -> NernstOcv:
        return s_epm.ocv_from(self.theta)
