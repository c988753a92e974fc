"""A UKF for SOC beside an EKF for resistance and capacity: Wang 2020, doi:10.1002/ese3.606, Eq. 26 to 28.

Departures: Eq. 27 gives the EKF's gain for resistance alone, and the paper measures the ageing factor
K_Q on a cycler. Here the EKF has two states, a scale on the resistances and 1 / K_Q. Capacity reaches
the voltage only through SOC, so the Jacobian is the total derivative, carried from step to step.
"""

from dataclasses import dataclass

from cellwarden.methods.estimators.estimator import Estimator
from cellwarden.methods.estimators.rp_ukf import unscented
from cellwarden.methods.models.compound import Compound
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.steps import Step


@dataclass
class Dual(Estimator):
    circuit = Compound

    tau1_s: float = 150.0
    voltage_sigma_v: float = 0.48
    drift: float = 9e-4
    resistance_sigma: float = 0.067
    resistance_drift: float = 1e-3
    capacity_sigma: float = 0.05

    def __post_init__(self) -> None:
        self.resistance_scale = self._count_gain = 1.0
        self._p = (self.resistance_sigma**2, 0.0, self.capacity_sigma**2)  # rr, rc and cc
        self._soc_by_scale = self._soc_by_gain = 0.0

    def step(self, step: Step, elements: Elements) -> float:
        rated_change = self.model.soc_change(step)
        soc = self.soc + self._count_gain * rated_change
        variance = self.variance + self.drift**2 * step.dt_s
        self._soc_by_gain += rated_change
        self.model.advance(step, elements)
        load_v = self.model.overpotential_v

        ocv_v, p_yy, p_xy = unscented(self.ocv, soc, variance)  # Eq. 27
        predicted_v = ocv_v + self.resistance_scale * load_v
        error_v = step.voltage_v - predicted_v
        p_yy += self.voltage_variance(load_v)
        gain = p_xy / p_yy
        self.soc, self.variance = soc + gain * error_v, variance - gain * p_xy

        slope = p_xy / variance
        c_r, c_c = load_v + slope * self._soc_by_scale, slope * self._soc_by_gain
        self._soc_by_scale -= gain * c_r
        self._soc_by_gain -= gain * c_c
        p_rr, p_rc, p_cc = self._p
        p_rr += self.resistance_drift**2 * step.dt_s
        s_r, s_c = p_rr * c_r + p_rc * c_c, p_rc * c_r + p_cc * c_c
        total = c_r * s_r + c_c * s_c + p_yy
        self._p = (p_rr - s_r * s_r / total, p_rc - s_r * s_c / total, p_cc - s_c * s_c / total)
        self.resistance_scale = min(max(self.resistance_scale + s_r * error_v / total, 0.25), 4.0)
        self._count_gain = min(max(self._count_gain + s_c * error_v / total, 0.5), 2.0)
        self.capacity_ah = self.model.capacity_ah / self._count_gain  # Eq. 28
        return predicted_v
