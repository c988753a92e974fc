"""RP-AKF on the compound model: Wang 2020, doi:10.1002/ese3.606, Eq. 10 and 18 to 22.

Three sigma points along SOC, Sage-Husa estimates of both noises, and an incremental PID correction.

Departures: the subtractions in Eq. 22 can make a variance negative, so both have floors. The noise
means of Eq. 17 are left out, as in Eq. 19 to 22: r would swallow any SOC error. Model error lasts
for many steps, so the filter uses R times `persistence`. The PID's gains, input and output are not
given: it takes the voltage innovation to SOC. The effective voltage of Eq. 25 is the mean cell's.
"""

from dataclasses import dataclass

from cellwarden.methods.estimators.estimator import Estimator
from cellwarden.methods.estimators.rp_ukf import unscented
from cellwarden.methods.models.compound import Compound
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.steps import Step

FORGETTING = 0.96  # b
DEAD_ZONE_V = 0.002


@dataclass
class RpAkf(Estimator):
    circuit = Compound

    persistence: float = 10.0
    k_p: float = 1e-3  # SOC per volt, as are the next two
    k_i: float = 1e-4
    k_d: float = 1e-4
    integral_limit_v: float = 0.2  # integral separation: larger errors are left to the filter

    def __post_init__(self) -> None:
        self.q = self.r = 0.0
        self._b_power = FORGETTING
        self._errors_v = (0.0, 0.0)

    def step(self, step: Step, elements: Elements) -> float:
        soc = self.soc + self.model.soc_change(step)  # Eq. 19
        variance = self.variance + max(self.q, self.drift**2 * step.dt_s)
        self.model.advance(step, elements)
        predicted_v, p_yy, p_xy = unscented(self.model.voltage, soc, variance)
        noise = max(self.persistence * self.r, self.voltage_variance(self.model.overpotential_v))
        gain = p_xy / (p_yy + noise)  # Eq. 20
        error_v = step.voltage_v - predicted_v  # Eq. 21
        variance -= gain * p_xy

        self._b_power *= FORGETTING
        d = (1 - FORGETTING) / (1 - self._b_power)  # Eq. 5, then Eq. 22
        self.q = max((1 - d) * self.q + d * ((gain * error_v) ** 2 + variance - self.variance), 0.0)
        self.r = max((1 - d) * self.r + d * (error_v**2 - p_yy), 0.0)
        self.soc, self.variance = soc + gain * error_v + self.pid_increment(error_v), variance
        return predicted_v

    def pid_increment(self, error_v: float) -> float:
        """Eq. 10, less the stray K_D e_k in its second line."""
        now = error_v if abs(error_v) > DEAD_ZONE_V else 0.0
        last, earlier = self._errors_v
        self._errors_v = (now, last)
        integral = self.k_i * now if abs(now) < self.integral_limit_v else 0.0
        return self.k_p * (now - last) + integral + self.k_d * (now - 2 * last + earlier)
