"""What the papers' models share: a source, a series resistance and RC branches."""

from math import exp

import numpy as np
import pandas as pd

from cellwarden.methods.models.elements import Elements, ElementsAt
from cellwarden.methods.models.ocv import Curve
from cellwarden.methods.steps import UNMEASURED_TEMP_C, Step


class Circuit:
    """U = OCV(SOC) + (R0 + Rcd) I + U1 + U2. SOC is an argument, so that a filter can try several."""

    def __init__(self, ocv: Curve, capacity_ah: float) -> None:
        self.ocv = ocv
        self.capacity_ah = capacity_ah
        self.u1_v = self.u2_v = self.overpotential_v = 0.0

    def soc_change(self, step: Step) -> float:
        return step.current_a * step.dt_s / (3600 * self.capacity_ah)

    def decay(self, dt_s: float, tau_s: float) -> float:
        """The share of a branch's voltage that outlasts a step; exact for a constant current."""
        return exp(-dt_s / tau_s)

    def advance(self, step: Step, elements: Elements) -> None:
        current_a = step.current_a
        kept1, kept2 = self.decay(step.dt_s, elements.tau1), self.decay(step.dt_s, elements.tau2)
        self.u1_v = kept1 * self.u1_v + (1 - kept1) * elements.r1 * current_a
        self.u2_v = kept2 * self.u2_v + (1 - kept2) * elements.r2 * current_a
        self.overpotential_v = elements.series_ohm(current_a) * current_a + self.u1_v + self.u2_v

    def voltage(self, soc: float) -> float:
        return self.ocv(soc) + self.overpotential_v


def simulate(model: Circuit, elements_at: ElementsAt, current_a: np.ndarray, soc: float = 1) -> pd.DataFrame:
    """A log's frame, one row a second, of a cell that obeys the model exactly."""
    rows = []
    for second, amps in enumerate(current_a.tolist()):
        step = Step(second, 1.0, amps, np.nan)
        soc += model.soc_change(step)
        model.advance(step, elements_at(soc, UNMEASURED_TEMP_C))
        rows.append((second, amps, model.voltage(soc), (soc - 1) * model.capacity_ah))
    return pd.DataFrame(rows, columns=["time_s", "current_a", "voltage_v", "net_ah"], dtype=float)
