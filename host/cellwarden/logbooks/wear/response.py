"""The voltage that a pack with given unknowns would have shown at an outline's points."""

import numpy as np

from cellwarden.cell import Cell
from cellwarden.cell.model import FIRST_RC, OHMIC, TABLE_SOC, TIME_CONSTANTS_S, Floats, bracket, sluggishness
from cellwarden.fitting.inputs import surface_and_core
from cellwarden.logbooks.wear import unknowns as at
from cellwarden.logbooks.wear.outline import Outline

_FIRST_SLOW = FIRST_RC + 1  # the 3 s branch counts as fast, as it does in the gauge
_DIFFUSION = FIRST_RC + TIME_CONSTANTS_S.index(220)
_HISTORY_S = 400
_SLOPE_REACH = 0.015  # of SOC: wider than the steps in a fitted curve, which say nothing of capacity


class Response:
    def __init__(self, cell: Cell, outline: Outline) -> None:
        self.cell, self.outline = cell, outline
        self._lead, core_c = surface_and_core(
            0 * outline.charge, outline.temp_c, outline.inputs, outline.heat, cell.diffusion_h,
            cell.core_heating_k,
        )  # fmt: skip
        self._lead_per_h = outline.inputs[:, _DIFFUSION] * sluggishness(core_c)
        self._coldness = (25 - core_c) / 20
        self._history = np.exp(-outline.time_s / _HISTORY_S)
        terms = cell.look_up(cell.terms, TABLE_SOC, core_c[:, None]) * outline.inputs.T[..., None]
        # [at rest, fast, slow or lasting; point; SOC]
        self._tables = np.add.reduceat(terms, [0, OHMIC, _FIRST_SLOW, _DIFFUSION])
        self._points = np.arange(len(core_c))

    def surface(self, x: Floats) -> Floats:
        """The SOC at the electrodes' surface."""
        return x[at.START] + self._moved(x) + self._lead + x[at.LEAD] * self._lead_per_h

    def parts(self, x: Floats, soc: Floats) -> Floats:
        """Volts at rest, then the fast, slow and lasting sag, at a surface SOC for each point."""
        knot, up = bracket(TABLE_SOC, soc)
        parts = self._tables[:, self._points, knot] * (1 - up) + self._tables[:, self._points, knot + 1] * up
        parts[0] += _extended(soc, self.cell.ocv_soc, self.cell.ocv_v) + np.interp(
            soc, at.CURVE_SOC, x[at.CURVE]
        )
        parts[1:] *= np.exp(
            x[at.RESISTANCES, None]
            + x[at.WARMTH]
            + x[at.COLD] * self._coldness
            + np.interp(soc, at.SAG_SOC, x[at.SAG])
        )
        return parts

    def volts(self, x: Floats) -> Floats:
        return np.sum(self.parts(x, self.surface(x)), axis=0) + x[at.HISTORY] * self._history

    def slope(self, x: Floats) -> Floats:
        """Volts for a whole capacity, at each point."""
        soc = self.surface(x)
        above, below = (np.sum(self.parts(x, soc + step), axis=0) for step in (_SLOPE_REACH, -_SLOPE_REACH))
        return (above - below) / (2 * _SLOPE_REACH)

    def sensitivities(self, x: Floats) -> Floats:
        """[point, unknown]"""
        soc, slope, moved = self.surface(x), self.slope(x), self._moved(x)
        sags = self.parts(x, soc)[1:].T
        table = np.zeros((len(soc), at.COUNT))
        table[:, at.CAPACITY], table[:, at.GAIN] = -slope * moved, slope * moved
        table[:, at.RESISTANCES], table[:, at.WARMTH] = sags, sags.sum(axis=1)
        table[:, at.COLD] = sags.sum(axis=1) * self._coldness
        table[:, at.LEAD] = slope * self._lead_per_h
        table[:, at.CURVE] = knot_shares(at.CURVE_SOC, soc)
        table[:, at.SAG] = knot_shares(at.SAG_SOC, soc) * sags.sum(axis=1, keepdims=True)
        table[:, at.START] = slope
        table[:, at.HISTORY] = self._history
        table[:, at.OFFSET] = -slope * self.outline.time_s / 3600 * np.exp(-x[at.CAPACITY])
        return table

    def _moved(self, x: Floats) -> Floats:
        counted = self.outline.charge - x[at.OFFSET] * self.outline.time_s / 3600
        return counted * np.exp(x[at.GAIN] - x[at.CAPACITY])


def knot_shares(knots: Floats, soc: Floats) -> Floats:
    """[point, knot]: the weights of linear interpolation."""
    knot, up = bracket(knots, soc)
    rows = np.eye(len(knots))
    return rows[knot] * (1 - up)[:, None] + rows[knot + 1] * up[:, None]


def _extended(soc: Floats, knots: Floats, volts: Floats) -> Floats:
    """A curve that keeps its slope past both ends, so that a fit which overshoots is led back."""
    slopes = np.diff(volts)[[0, -1]] / np.diff(knots)[[0, -1]]
    beyond = soc - np.clip(soc, knots[0], knots[-1])
    return np.interp(soc, knots, volts) + beyond * np.where(beyond < 0, *slopes)
