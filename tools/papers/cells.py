"""Simulated cells with each paper's parameters. What a paper gave only in a figure is marked as chosen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval

from cellwarden.methods.models.circuit import Circuit, simulate
from cellwarden.methods.models.compound import Compound
from cellwarden.methods.models.elements import Elements, ElementsAt
from cellwarden.methods.models.hppc import TabulatedElements
from cellwarden.methods.models.ocv import Curve, NernstOcv, PolynomialOcv
from cellwarden.methods.models.s_ecm import SEcm
from cellwarden.methods.models.s_ecp import SEcp
from cellwarden.methods.models.s_epm import SEpm

START_SOC = 0.99  # clear of the Nernst curve's pole


@dataclass(frozen=True)
class PaperCell:
    circuit: Callable[[Curve, float], Circuit]
    ocv: Curve
    elements_at: ElementsAt
    capacity_ah: float
    noise_v: float = 1e-3  # Wang 2020's stated precision

    def run(self, rate_c: np.ndarray) -> pd.DataFrame:
        model = self.circuit(self.ocv, self.capacity_ah)
        frame = simulate(model, self.elements_at, rate_c * self.capacity_ah, START_SOC)
        frame["voltage_v"] += np.random.default_rng(0).normal(0, self.noise_v, len(frame))
        return frame


# Table 1, and Eq. 7 over seven cells. The capacity is chosen.
_R0_MOHM = np.array([20.7, 18.6, 15.7, 17.9, 17.1, 19.55, 20.3, 23.4, 24.9, 28.6])
_RP_MOHM = np.array([1.49, 1.16, 1.06, 1.02, 1.36, 1.21, 1.59, 1.67, 1.46, 1.59])
_CP_KF = np.array([93.3, 49.7, 54.4, 56.6, 42.4, 47.7, 36.3, 34.6, 39.5, 22.9])
_TABLE_1 = {
    "soc": np.linspace(1, 0.1, 10),
    "r0": _R0_MOHM / 1e3,
    "r1": _RP_MOHM / 1e3,
    "tau1": _RP_MOHM * _CP_KF,
}
WANG_2018 = PaperCell(
    SEcm,
    PolynomialOcv(tuple(np.array([22.3, 32.9, -92.4, 86.6, 50.9, -125.3, 53.9]) / 7)),
    TabulatedElements(pd.DataFrame(_TABLE_1)),
    4.0,
)

# Eq. 20, and Table 6: polynomials in SOC for R0, R1, C1, R2 and C2.
_XIE_OCV = PolynomialOcv((3.232, 3.0001, -10.58, 18.44, -13.7, 3.783))
_TABLE_6 = np.array(
    [
        [0.001496, -0.002944, 0.01056, -0.01961, 0.01793, -0.006334],
        [0.0001814, -0.001431, 0.005318, -0.009766, 0.008982, -0.003249],
        [1.951e4, -3.362e5, 2.568e6, -6.382e6, 6.467e6, -2.314e6],
        [0.0007689, 9.004e-5, -0.01079, 0.03069, -0.02698, 0.006685],
        [1.225e4, -2.201e4, 9.978e5, -3.33e6, 3.92e6, -1.549e6],
    ]
)


def _xie_elements(soc: float, temp_c: float) -> Elements:
    r0, r1, c1, r2, c2 = polyval(min(max(soc, 0.05), 1), _TABLE_6.T).tolist()
    return Elements(r0, r1, r1 * c1, r2, r2 * c2)


XIE_2021 = PaperCell(Circuit, _XIE_OCV, _xie_elements, 70.0)

# Section 3.3 and Table 4. The noise, a good cycler's, is chosen.
_SHI = SEcp.with_directions(Elements(1.4e-3, 0.5e-3, 0.5e-3 * 600), 3.9443e-3, 5.4631e-3)
SHI_2021 = PaperCell(SEcp, NernstOcv(3.357, 0.4218, -0.1086), lambda soc, temp_c: _SHI, 50.0, 1e-4)

# Section 3.3 gives the series resistances. The branch, the curve (Xie's cell) and the noise are chosen.
_SOC = np.linspace(0.05, 0.99, 48)
_PENG = Elements(0.61e-3, 0.5e-3, 30.0, r_charge=0.67e-3, r_discharge=0.52e-3)
PENG_2022 = PaperCell(SEpm, NernstOcv.fit(_SOC, _XIE_OCV(_SOC)), lambda soc, temp_c: _PENG, 72.0, 1e-4)

# The paper gives only the capacity. The resistances are those of Shi's 50 Ah cell, and the curve is Xie's.
WANG_2020 = PaperCell(Compound, _XIE_OCV, lambda soc, temp_c: _SHI, 50.0)
