"""VCR, SOC with no current sensor: Wang 2018, Eq. 1 to 4.

The current is inferred from the mean cell voltage and its rate of change, then drives the RP-UKF.

Departures: h and f are not given. Here h is the change over one step, and f solves the S-ECM for the
current that makes that change. The voltage has then been used once already, so the filter's sigma is
too small.
"""

from dataclasses import dataclass

from cellwarden.methods.estimators.rp_ukf import RpUkf
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.steps import Step


@dataclass
class Vcr(RpUkf):
    tau1_s: float = 150.0
    drift: float = 6e-4
    voltage_sigma_v: float = 0.053

    def ohmic_v(self, step: Step, elements: Elements) -> float:
        return 0.0

    def step(self, step: Step, elements: Elements) -> float:
        model = self.model
        predicted_v = model.voltage(self.soc)  # the last step's voltage: nothing announces a change of load
        change_v = step.voltage_v - predicted_v  # Eq. 2
        relaxed = 1 - model.decay(step.dt_s, elements.tau1)
        released_v = model.overpotential_v - (1 - relaxed) * model.u1_v  # the fall, were the current to stop
        draining_ohm = max(self.ocv.slope(self.soc), 0) * step.dt_s / (3600 * self.capacity_ah)
        ohm = elements.r0 + relaxed * elements.r1 + draining_ohm
        super().step(step._replace(current_a=(change_v + released_v) / ohm), elements)  # Eq. 4
        return predicted_v
