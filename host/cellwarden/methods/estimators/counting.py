"""The corrected Ah integral: Wang 2020, doi:10.1002/ese3.606, Eq. 1.

Departures: the start's correction alpha is not given. Here, as in open BMS firmware, SOC is looked up
in the OCV table at power-up and again whenever the cell has rested. The paper has no sigma; this one
grows with the charge counted since the last look-up.
"""

from dataclasses import dataclass

from cellwarden.methods.estimators.estimator import Estimator
from cellwarden.methods.models.compound import Compound
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.steps import Step

LOOK_UP_SIGMA = 0.03
COUNTING_ERROR = 0.05


@dataclass
class Counting(Estimator):
    circuit = Compound

    rest_c: float = 0.1
    rest_s: float = 10.0

    def __post_init__(self) -> None:
        self._rested_s = 0.0

    def step(self, step: Step, elements: Elements) -> float:
        change = self.model.soc_change(step)
        self.soc = min(max(self.soc + change, 0.0), 1.0)
        self.variance = (self.variance**0.5 + COUNTING_ERROR * abs(change)) ** 2
        self.model.advance(step, elements)
        predicted_v = self.model.voltage(self.soc)
        resting = abs(step.current_a) < self.rest_c * self.capacity_ah
        self._rested_s = self._rested_s + step.dt_s if resting else 0.0
        if self._rested_s >= self.rest_s:
            self.soc, self.variance = self.ocv.soc_at(step.voltage_v), LOOK_UP_SIGMA**2
        return predicted_v
