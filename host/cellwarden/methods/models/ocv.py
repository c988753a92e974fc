"""Open-circuit voltage against SOC (0 to 1): a cell file's table, and the papers' two formulas."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Curve = Callable[[Any], Any]  # takes a float or an array
NERNST_MARGIN = 0.005  # the logarithms have poles at empty and full


@dataclass(frozen=True)
class PolynomialOcv:
    """Wang 2018, Eq. 7 (sixth order); Xie 2021, doi:10.1002/er.7014, Eq. 20 (fifth order)."""

    coefficients: tuple[float, ...]  # constant term first

    def __call__(self, soc: Any) -> Any:
        return np.polynomial.polynomial.polyval(soc, self.coefficients)

    @classmethod
    def fit(cls, soc: np.ndarray, ocv_v: np.ndarray, order: int = 6) -> "PolynomialOcv":
        return cls(tuple(np.polynomial.polynomial.polyfit(soc, ocv_v, order)))


def nernst_terms(soc: Any) -> tuple[Any, Any]:
    """ln(SOC) and ln(1 - SOC)."""
    inside = np.minimum(np.maximum(soc, NERNST_MARGIN), 1 - NERNST_MARGIN)
    return np.log(inside), np.log(1 - inside)


@dataclass(frozen=True)
class NernstOcv:
    """K1 + K2 ln(SOC) + K3 ln(1 - SOC): Peng 2022, doi:10.1002/ese3.1268, Eq. 4."""

    k1: float
    k2: float
    k3: float

    def __call__(self, soc: Any) -> Any:
        ln_held, ln_spent = nernst_terms(soc)
        return self.k1 + self.k2 * ln_held + self.k3 * ln_spent

    @classmethod
    def fit(cls, soc: np.ndarray, ocv_v: np.ndarray) -> "NernstOcv":
        return cls(*np.linalg.lstsq(np.column_stack([np.ones(len(soc)), *nernst_terms(soc)]), ocv_v)[0])


class TableOcv:
    """Any curve, sampled once so that a filter's look-ups are quick.

    It runs on in a straight line past empty and full: a flat end would hide a filter's overshoot from it.
    """

    INTERVALS = 200

    def __init__(self, curve: Curve) -> None:
        self._soc = np.linspace(0, 1, self.INTERVALS + 1)
        self._array_v = np.asarray(curve(self._soc), dtype=float)
        self._list_v: list[float] = self._array_v.tolist()

    def __call__(self, soc: float) -> float:
        position = soc * self.INTERVALS
        knot = int(position) if 0 <= position < self.INTERVALS else self.INTERVALS - 1 if position > 0 else 0
        low_v = self._list_v[knot]
        return low_v + (self._list_v[knot + 1] - low_v) * (position - knot)

    def each(self, soc: np.ndarray) -> np.ndarray:
        position = soc * self.INTERVALS
        knot = np.minimum(np.maximum(position.astype(int), 0), self.INTERVALS - 1)
        low_v = self._array_v[knot]
        return low_v + (self._array_v[knot + 1] - low_v) * (position - knot)

    def slope(self, soc: float) -> float:
        """Volts per unit of SOC, across two points so that the table's corners do not show."""
        return (self(soc + 0.01) - self(soc - 0.01)) / 0.02

    def soc_at(self, ocv_v: float) -> float:
        return float(np.interp(ocv_v, np.maximum.accumulate(self._array_v), self._soc))
