"""The extended Kalman filter, a baseline of Xie 2021, doi:10.1002/er.7014, which gives no settings."""

from dataclasses import dataclass

import numpy as np

from cellwarden.methods.estimators.two_branch import TwoBranchKalman
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.steps import Step


@dataclass
class Ekf(TwoBranchKalman):
    def step(self, step: Step, elements: Elements) -> float:
        self.predict(step, elements)
        soc, u1_v, u2_v = self.x.tolist()
        ohmic_v = self.ohmic_v(step, elements)
        predicted_v = self.ocv(soc) + ohmic_v + u1_v + u2_v
        c = np.array([self.ocv.slope(soc), 1.0, 1.0])
        p_xy = self.p @ c
        noise = self.voltage_variance(ohmic_v + u1_v + u2_v)
        self.correct(step.voltage_v - predicted_v, p_xy, float(c @ p_xy) + noise)
        return predicted_v
