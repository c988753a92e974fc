"""A circuit's resistors and time constants, and how they are read out of a cell file."""

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from cellwarden.cell import Cell


class Elements(NamedTuple):
    """Ohms and seconds. A branch's capacitance is its tau over its resistance."""

    r0: float
    r1: float
    tau1: float
    r2: float = 0.0
    tau2: float = 1.0
    r_charge: float = 0.0  # in series with r0 while charging: the papers' Rc
    r_discharge: float = 0.0  # and while discharging: Rd
    ocv_shift_v: float = 0.0  # how far temperature has moved the OCV from its curve

    def series_ohm(self, current_a: float) -> float:
        """R0 + Rcd."""
        return self.r0 + (self.r_charge if current_a > 0 else self.r_discharge)


ElementsAt = Callable[[float, float], Elements]  # of SOC and temperature in C


class CellFileElements:
    """One or two RC branches of given time constants, fitted to the cell file's pulse response."""

    SOC_KNOTS = np.linspace(0, 1, 21)

    def __init__(self, cell: Cell, taus_s: tuple[float, ...]) -> None:
        self._cell = cell
        self._taus_s = taus_s
        self._pulses_s = np.geomspace(1, 3 * max(taus_s), 8)
        rises = [1 - np.exp(-self._pulses_s / tau_s) for tau_s in taus_s]
        self._shapes = np.column_stack([np.ones(len(self._pulses_s)), *rises])
        self._by_degree: dict[int, list[Elements]] = {}

    def __call__(self, soc: float, temp_c: float) -> Elements:
        degree = round(temp_c)
        if degree not in self._by_degree:
            self._by_degree[degree] = self._fit(degree)
        return self._by_degree[degree][int(100 * soc + 0.5) if 0 < soc < 1 else 100 if soc > 0 else 0]

    def _fit(self, temp_c: float) -> list[Elements]:
        """The elements at each whole point of SOC."""
        response = np.array([self._cell.resistance(self.SOC_KNOTS, temp_c, s) for s in self._pulses_s])
        fitted = np.array([nnls(self._shapes, at_knot)[0] for at_knot in response.T])
        points = np.linspace(0, 1, 101)
        ohms = np.column_stack([np.interp(points, self.SOC_KNOTS, r) for r in fitted.T])
        shifts_v = self._cell.ocv(points, temp_c) - self._cell.ocv(points)
        rows = []
        for (r0, *branches), shift_v in zip(ohms.tolist(), shifts_v.tolist(), strict=True):
            pairs = chain.from_iterable(zip(branches, self._taus_s, strict=True))
            rows.append(Elements(r0, *pairs)._replace(ocv_shift_v=shift_v))
        return rows
