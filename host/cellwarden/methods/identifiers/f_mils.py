"""F-MILS, MILS with a dynamic weight: Shi 2021, doi:10.1002/er.6807, Eq. 13 to 17.

Departures: alpha is only said to lie between 0 and 1; it is 0.5. The threshold of Eq. 14 is not given;
it is the 1 A above which the exponent lies between 0 and 1, as the paper says it does.
"""

from cellwarden.methods.identifiers.mils import Mils

GAMMA = 1.0
ALPHA = 0.5
JUMP_A = 1.0


class FMils(Mils):
    def weight(self, jump_a: float) -> float:
        return GAMMA + ALPHA ** (1 / jump_a) if jump_a >= JUMP_A else 1.0  # Eq. 15
