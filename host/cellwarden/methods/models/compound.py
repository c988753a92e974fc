"""The compound equivalent circuit: Wang 2020, doi:10.1002/ese3.606, Fig. 1 and Eq. 1, 11 and 28.

A large resistor across the source drains it, and diodes give each direction its own series resistance.

Departures: Fig. 1 has one RC branch and Eq. 11 has two; the elements decide. The self-discharge
current is taken at mid-charge OCV. The fade f(N) of Eq. 28 is not given, so ageing is K_Q alone.
"""

from math import inf

from cellwarden.methods.models.circuit import Circuit
from cellwarden.methods.models.ocv import Curve
from cellwarden.methods.steps import Step


class Compound(Circuit):
    def __init__(
        self, ocv: Curve, capacity_ah: float, charge_efficiency: float = 1, self_discharge_ohm: float = inf
    ) -> None:
        super().__init__(ocv, capacity_ah)
        self.charge_efficiency = charge_efficiency  # eta_e
        self.leak_a = ocv(0.5) / self_discharge_ohm
        self.ageing = 1.0  # K_Q of Eq. 28, delta of Eq. 1: capacity now over rated capacity

    def soc_change(self, step: Step) -> float:
        stored_a = step.current_a * (self.charge_efficiency if step.current_a > 0 else 1) - self.leak_a
        return stored_a * step.dt_s / (3600 * self.ageing * self.capacity_ah)
