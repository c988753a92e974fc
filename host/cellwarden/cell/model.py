"""The cell model: an OCV curve plus terms that are linear in tables over SOC and temperature.

    voltage = OCV(s) + sum over terms of table(s, core temperature) * input

`s` is the SOC at the electrode surface. Inputs are in C-rate, so one model scales to any capacity.
SOC and C-rate are shares of `holds_ah`, which is the stated capacity unless the logs showed that to be false.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

CHEMISTRIES = ("lipo", "li-ion", "lihv", "lfp")
CAPACITY_RANGE_AH = (0.05, 200)  # of one cell
TIME_CONSTANTS_S = (3, 12, 50, 220, 1000)
TERMS = ("offset", "hysteresis", "ohmic", "transfer", *(f"rc_{tau}s" for tau in TIME_CONSTANTS_S))
OFFSET, HYSTERESIS, OHMIC, TRANSFER, FIRST_RC = range(5)

# The firmware's grids. OCV knots are whole percents, and crowd where curves bend.
OCV_SOC = (
    np.array([-4, 0, 1, 2, 3, 4, 6, 8, 10, 12, 14, 17, *range(20, 93, 4), 95, 97, 98, 99, 100, 104]) / 100
)
TABLE_SOC = np.linspace(0, 1, 13)
TABLE_TEMP_C = np.array([-40.0, -20, -10, 0, 10, 25, 40, 60])


def bracket(knots: Floats, x: Any) -> tuple[Any, Any]:
    """The knot below each `x`, and the fraction of the way to the next. Ends are held."""
    x = np.clip(x, knots[0], knots[-1])
    index = np.clip(np.searchsorted(knots, x, "right") - 1, 0, len(knots) - 2)
    return index, (x - knots[index]) / (knots[index + 1] - knots[index])


def sluggishness(temp_c: Any) -> Any:
    """How much slower transport is than at 25 C: an Arrhenius-like curve that needs no exponential."""
    return (100 / (np.clip(temp_c, -40, 85) + 75)) ** 2


class FalseLabel(NamedTuple):
    label_ah: float
    holds_ah: float


@dataclass(frozen=True, eq=False)
class CellModel:
    """One cell. `terms` is indexed [term, temperature, SOC], and `sigma_v` [temperature, SOC]."""

    name: str
    chemistry: str
    capacity_ah: float
    min_v: float
    max_v: float
    ocv_soc: Floats
    ocv_v: Floats
    terms: Floats
    sigma_v: Floats
    diffusion_h: float = 0.0  # surface SOC leads the mean by this times the 220 s C-rate
    core_heating_k: float = 0.0  # the core is warmer than the sensor by this times the squared C-rate
    ocv_sigma_v: float = 0.001  # error of the OCV curve that no amount of averaging removes
    resistance_sigma: float = 0.1  # relative error of the resistances
    rough: bool = False
    notes: tuple[str, ...] = ()
    false_label: FalseLabel | None = None

    @property
    def holds_ah(self) -> float:
        """What `fit` found behind a false label. A cell given any other capacity is taken at its word."""
        if self.false_label and self.false_label.label_ah == self.capacity_ah:
            return self.false_label.holds_ah
        return self.capacity_ah

    def look_up(self, table: Floats, soc: Any, temp_c: Any) -> Any:
        """Interpolate `terms`, one term or `sigma_v`."""
        soc, temp_c = np.broadcast_arrays(soc, temp_c)
        s, up = bracket(TABLE_SOC, soc)
        t, warm = bracket(TABLE_TEMP_C, temp_c)
        low = table[..., t, s] * (1 - up) + table[..., t, s + 1] * up
        high = table[..., t + 1, s] * (1 - up) + table[..., t + 1, s + 1] * up
        return low * (1 - warm) + high * warm

    def ocv(self, soc: Any, temp_c: Any = 25.0) -> Any:
        """Volts at rest after a discharge. `soc` is 0 to 1."""
        offset, hysteresis = self.look_up(self.terms[:OHMIC], soc, temp_c)
        branch = np.clip((np.asarray(soc) - 0.97) / 0.03, -1, 1)  # a full cell has just been charged
        return np.interp(soc, self.ocv_soc, self.ocv_v) + offset + branch * hysteresis

    def resistance(self, soc: Any, temp_c: Any, seconds: float) -> Any:
        """Ohms seen at the end of a 1C pulse of that length, not counting the charge that it takes."""
        terms = self.look_up(self.terms, soc, temp_c)
        settled = 1 - np.exp(-seconds / np.array(TIME_CONSTANTS_S))
        slope = (self.ocv(np.add(soc, 0.03), temp_c) - self.ocv(np.subtract(soc, 0.03), temp_c)) / 0.06
        diffusion = np.maximum(slope, 0) * self.diffusion_h * sluggishness(temp_c) * settled[3]
        volts = terms[OHMIC] + terms[TRANSFER] / 2 + np.tensordot(settled, terms[FIRST_RC:], 1) + diffusion
        return volts / self.holds_ah

    def with_resistance(self, factor: float) -> Self:
        return replace(self, terms=np.concatenate([self.terms[:OHMIC], factor * self.terms[OHMIC:]]))

    def between(self, low: float, high: float) -> Self:
        """The same curves on another scale of SOC, whose 0 and 1 are this cell's `low` and `high`."""
        at = (low + (high - low) * TABLE_SOC, TABLE_TEMP_C[:, None])
        return replace(
            self,
            ocv_soc=OCV_SOC,
            ocv_v=np.interp(low + (high - low) * OCV_SOC, self.ocv_soc, self.ocv_v),
            terms=self.look_up(self.terms, *at),
            sigma_v=self.look_up(self.sigma_v, *at),
        )
