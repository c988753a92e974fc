"""S-ECM, the spliced equivalent circuit of a pack: Wang 2018, Eq. 5.

S.-L. Wang and others, "A novel endurance prediction method of series connected lithium-ion batteries
based on the voltage change rate and iterative calculation", 2018.

Departures: Eq. 5 restarts the RC branch from zero at every step; here it keeps its voltage, as Eq. 6
requires. The imbalance terms are not given; here U_delta = SOB Uoc and R_delta = SOB R0.
"""

from cellwarden.methods.models.circuit import Circuit
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.models.ocv import Curve
from cellwarden.methods.steps import Step


class SEcm(Circuit):
    def __init__(self, ocv: Curve, capacity_ah: float, efficiency: float = 1, leak_a: float = 0) -> None:
        super().__init__(ocv, capacity_ah)
        self.efficiency = efficiency  # eta_I times eta_T
        self.leak_a = leak_a  # I_s
        self.sob = 0.0

    def soc_change(self, step: Step) -> float:
        return (self.efficiency * step.current_a - self.leak_a) * step.dt_s / (3600 * self.capacity_ah)

    def advance(self, step: Step, elements: Elements) -> None:
        super().advance(step, elements)
        self.sob = step.sob
        self.overpotential_v += step.sob * elements.r0 * step.current_a

    def voltage(self, soc: float) -> float:
        return (1 - self.sob) * self.ocv(soc) + self.overpotential_v
