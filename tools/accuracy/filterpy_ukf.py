"""The gauge that one would write in an afternoon: FilterPy's UKF on a one-RC model, with tuned noises."""

from dataclasses import dataclass

import numpy as np
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter

from cellwarden.methods.estimators.estimator import Estimator
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.models.ocv import TableOcv
from cellwarden.methods.steps import Step

FILTERPY = "filterpy"


@dataclass
class FilterPyUkf(Estimator):
    tau1_s: float = 200.0
    start_sigma: float = 0.075
    drift: float = 1.3e-3
    voltage_sigma_v: float = 0.049
    load_share: float = 9.0
    branch_start_v: float = 0.008
    branch_drift_v: float = 4.8e-3

    def start(self, ocv: TableOcv, capacity_ah: float, soc: float) -> None:
        super().start(ocv, capacity_ah, soc)
        points = MerweScaledSigmaPoints(2, alpha=1, beta=2, kappa=1)
        self._filter = UnscentedKalmanFilter(2, 1, 1, self._voltage, self._next_state, points)
        self._filter.x = np.array([soc, 0.0])
        self._filter.P = np.diag([self.start_sigma, self.branch_start_v]) ** 2
        self._q_per_s = np.diag([self.drift, self.branch_drift_v]) ** 2

    def _next_state(self, x: np.ndarray, dt_s: float, step: Step, elements: Elements) -> tuple[float, float]:
        kept = self.model.decay(dt_s, elements.tau1)
        return x[0] + self.model.soc_change(step), kept * x[1] + (1 - kept) * elements.r1 * step.current_a

    def _voltage(self, x: np.ndarray, ohmic_v: float) -> tuple[float]:
        return (self.ocv(x[0]) + x[1] + ohmic_v,)

    def step(self, step: Step, elements: Elements) -> float:
        ukf, ohmic_v = self._filter, self.ohmic_v(step, elements)
        ukf.Q = self._q_per_s * step.dt_s
        ukf.predict(step.dt_s, step=step, elements=elements)
        ukf.update(np.array([step.voltage_v]), self.voltage_variance(ohmic_v + ukf.x[1]), ohmic_v=ohmic_v)
        self.soc, self.variance = float(ukf.x[0]), float(ukf.P[0, 0])
        return step.voltage_v - float(ukf.y[0])
