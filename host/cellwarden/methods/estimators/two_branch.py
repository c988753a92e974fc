"""The state space of Xie 2021's baselines (doi:10.1002/er.7014, Eq. 1): SOC and two RC voltages."""

from dataclasses import dataclass

import numpy as np

from cellwarden.methods.estimators.estimator import Estimator
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.models.ocv import TableOcv
from cellwarden.methods.steps import Step


@dataclass
class TwoBranchKalman(Estimator):
    drift: float = 5e-4
    voltage_sigma_v: float = 0.011
    load_share: float = 8.0
    tau1_s: float = 59.0
    tau2_s: float = 910.0
    branch_start_v: float = 0.032  # sigma of each RC voltage at power-up
    branch_drift_v: float = 3.7e-4  # and what it gains in a second

    @property
    def taus_s(self) -> tuple[float, ...]:
        return (self.tau1_s, self.tau2_s)

    def start(self, ocv: TableOcv, capacity_ah: float, soc: float) -> None:
        super().start(ocv, capacity_ah, soc)
        self.x = np.array([soc, 0.0, 0.0])
        self.p = np.diag([self.start_sigma, self.branch_start_v, self.branch_start_v]) ** 2
        self.q_per_s = np.diag([self.drift, self.branch_drift_v, self.branch_drift_v]) ** 2

    def predict(self, step: Step, elements: Elements) -> None:
        """The state equation is linear, so the EKF's and the UKF's predictions are the same."""
        kept1, kept2 = self.model.decay(step.dt_s, elements.tau1), self.model.decay(step.dt_s, elements.tau2)
        driven_v = (1 - kept1) * elements.r1 * step.current_a, (1 - kept2) * elements.r2 * step.current_a
        a = np.array([1.0, kept1, kept2])
        self.x = a * self.x + (self.model.soc_change(step), *driven_v)
        self.p = a[:, None] * a * self.p + self.q_per_s * step.dt_s

    def correct(self, error_v: float, p_xy: np.ndarray, p_yy: float) -> None:
        self.x = self.x + p_xy * (error_v / p_yy)
        self.p = self.p - p_xy[:, None] * p_xy / p_yy
        self.soc, self.variance = float(self.x[0]), float(self.p[0, 0])
