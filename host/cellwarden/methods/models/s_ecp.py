"""S-ECP, the splice-electrochemical circuit polarisation model: Shi 2021, doi:10.1002/er.6807, Eq. 1 to 4.

The circuit is the S-EPM's. But its Nernst curve is fitted beforehand, so with y = U - OCV only three
coefficients are left to find:

    y(k) = a1 y(k-1) + a2 I(k) + a3 I(k-1)
    a1 = tau / (tau + T),  a2 = R0 + Rp T / (tau + T),  a3 = -R0 a1

Departures: Eq. 2 and 3 lack T beside Rp, and Eq. 3 has a1 with the wrong sign.
"""

import numpy as np

from cellwarden.methods.models.elements import Elements
from cellwarden.methods.models.s_epm import SEpm


class SEcp(SEpm):
    @staticmethod
    def regressors(last_overpotential_v: float, current_a: float, last_a: float) -> np.ndarray:
        """Beta of Eq. 4."""
        return np.array([last_overpotential_v, current_a, last_a])

    @staticmethod
    def with_directions(elements: Elements, charging_ohm: float, discharging_ohm: float) -> Elements:
        """Rcd = R_nom - R0 (Eq. 3), from a resistance meter's reading in each direction."""
        return elements._replace(
            r_charge=charging_ohm - elements.r0, r_discharge=discharging_ohm - elements.r0
        )
