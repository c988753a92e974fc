"""The unscented Kalman filter, a baseline of Xie 2021, doi:10.1002/er.7014, which gives no settings.

Seven sigma points, scaled with alpha = 1, beta = 2 and kappa = 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf

from cellwarden.methods.estimators.two_branch import TwoBranchKalman
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.steps import Step

DIRECTIONS = 3**0.5 * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
MEAN_WEIGHTS = np.array([0.0, *[1 / 6] * 6])
COVARIANCE_WEIGHTS = np.array([2.0, *[1 / 6] * 6])


@dataclass
class Ukf(TwoBranchKalman):
    def step(self, step: Step, elements: Elements) -> float:
        self.predict(step, elements)
        offsets = DIRECTIONS @ dpotrf(self.p)[0]  # the upper Cholesky factor
        points = (self.x + offsets).tolist()
        ohmic_v = self.ohmic_v(step, elements)
        y = np.array([self.ocv(soc) + ohmic_v + u1_v + u2_v for soc, u1_v, u2_v in points])
        predicted_v = float(MEAN_WEIGHTS @ y)
        y -= predicted_v
        weighted = COVARIANCE_WEIGHTS * y
        noise = self.voltage_variance(ohmic_v + points[0][1] + points[0][2])
        self.correct(step.voltage_v - predicted_v, weighted @ offsets, float(weighted @ y) + noise)
        return predicted_v
