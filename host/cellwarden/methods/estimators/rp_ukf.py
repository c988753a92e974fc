"""RP-UKF as published, on the S-ECM: Wang 2018, section 2.2.

SOC is the only state, so there are three sigma points. One unscented transform takes them through the
state equation, and a second takes a fresh three through the voltage equation.

Departures: the flow is only in a figure. The weights are Julier's with n + kappa = 3.
"""

from collections.abc import Callable
from dataclasses import dataclass

from cellwarden.methods.estimators.estimator import Estimator
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.models.s_ecm import SEcm
from cellwarden.methods.steps import Step


def unscented(function: Callable[[float], float], mean: float, variance: float) -> tuple[float, float, float]:
    """The mean and variance of the function's output, and its covariance with the input."""
    reach = (3 * variance) ** 0.5
    low, middle, high = function(mean - reach), function(mean), function(mean + reach)
    out = (low + 4 * middle + high) / 6
    return out, ((low - out) ** 2 + 4 * (middle - out) ** 2 + (high - out) ** 2) / 6, reach * (high - low) / 6


@dataclass
class RpUkf(Estimator):
    circuit = SEcm

    drift: float = 1.8e-3
    voltage_sigma_v: float = 0.48

    def step(self, step: Step, elements: Elements) -> float:
        change = self.model.soc_change(step)
        soc, variance, _ = unscented(lambda soc: soc + change, self.soc, self.variance)
        variance += self.drift**2 * step.dt_s
        self.model.advance(step, elements)
        predicted_v, p_yy, p_xy = unscented(self.model.voltage, soc, variance)
        gain = p_xy / (p_yy + self.voltage_variance(self.model.overpotential_v))
        self.soc = soc + gain * (step.voltage_v - predicted_v)
        self.variance = variance - gain * p_xy
        return predicted_v
