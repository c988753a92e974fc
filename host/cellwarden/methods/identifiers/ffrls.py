"""FFRLS, recursive least squares with a forgetting factor: Xie 2021, doi:10.1002/er.7014, Eq. 6 to 9.

Departures: Eq. 6 lacks the coefficient vector, and Eq. 7 has a minus for a product. Forgetting pauses
while the covariance is as large as at the start; otherwise it grows without bound at rest.
"""

import numpy as np

from cellwarden.methods.identifiers.identifier import Identifier
from cellwarden.methods.models import autoregressive
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.steps import Step

START_VARIANCE = 1e8


class Ffrls(Identifier):
    lags = 2

    def __init__(self, period_s: float = 1.0, forgetting: float = 0.985) -> None:
        super().__init__(period_s)
        self.forgetting = forgetting
        self.theta = np.array([1.0, 0.0, 0.0, 0.0, 0.0])
        self.covariance = START_VARIANCE * np.eye(5)

    def learn(self, step: Step, soc: float, overpotential_v: float) -> float:
        (last, last_v), (earlier, earlier_v) = self.past
        phi = np.array([last_v, earlier_v, step.current_a, last.current_a, earlier.current_a])  # Eq. 3
        wound_up = self.covariance.trace() >= 5 * START_VARIANCE
        return self.recurse(phi, overpotential_v, 1.0 if wound_up else self.forgetting)

    def elements(self) -> Elements | None:
        return autoregressive.elements_from(self.theta, self.period_s)
