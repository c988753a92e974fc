"""Fit the OCV curve and every table at once, as one smoothed linear least-squares problem.

Smoothing acts on the departure from a prior cell, so where no log went the model keeps the prior's
shape. Rows are reweighted by the local residual, so the cold, nearly empty corner does not rule the fit.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from cellwarden.cell import Cell
from cellwarden.cell.model import (
    HYSTERESIS,
    OCV_SOC,
    OHMIC,
    TABLE_SOC,
    TABLE_TEMP_C,
    TERMS,
    Floats,
    bracket,
)
from cellwarden.fitting.inputs import Run, heat, row_weights, surface_and_core, term_inputs

_KNOTS, _SOCS, _TEMPS = len(OCV_SOC), len(TABLE_SOC), len(TABLE_TEMP_C)
_UNKNOWNS = _KNOTS + len(TERMS) * _TEMPS * _SOCS
_MIN_OCV_SLOPE_V = 0.01
_DIFFUSION_H = (0.02, 0.05)
_CORE_HEATING_K = 0.6
_CLEARLY_BETTER = 0.005  # in misfit. Light loads cannot tell these apart, and a heavy load depends on them


@dataclass(frozen=True)
class Solution:
    cell: Cell
    residual_v: Floats  # measured minus modelled, for every row of every run in order
    weight: Floats
    misfit: float  # weighted mean log residual: lower is better


def solve(runs: list[Run], prior: Cell, stiffness: float = 1.0) -> Solution:
    """The best model of the runs. Greater `stiffness` keeps it nearer to the prior's shape."""
    problem = _Problem(runs, prior, stiffness)
    best = problem.solve(0.0, _CORE_HEATING_K)
    # Two parameters enter non-linearly; each is tried at a few values.
    for diffusion_h in _DIFFUSION_H:
        best = _better(best, problem.solve(diffusion_h, _CORE_HEATING_K))
    return _better(best, problem.solve(best.cell.diffusion_h, 0.0))


def _better(best: Solution, other: Solution) -> Solution:
    return other if other.misfit < best.misfit - _CLEARLY_BETTER else best


class _Problem:
    def __init__(self, runs: list[Run], prior: Cell, stiffness: float) -> None:
        self.prior = prior
        self.volts = np.concatenate([run.volts for run in runs])
        self.soc = np.concatenate([run.soc for run in runs])
        self.temp_c = np.concatenate([run.temp_c for run in runs])
        self.inputs = np.concatenate([term_inputs(run) for run in runs])
        self.heat = np.concatenate([heat(run) for run in runs])
        self.weight = np.concatenate([row_weights(run) for run in runs])
        self.start = np.concatenate([np.interp(OCV_SOC, prior.ocv_soc, prior.ocv_v), prior.terms.ravel()])
        self.penalty = stiffness * _smoothing()

    def solve(self, diffusion_h: float, heating_k: float) -> Solution:
        surface, core_c = surface_and_core(
            self.soc, self.temp_c, self.inputs, self.heat, diffusion_h, heating_k
        )
        design = _Design(surface, core_c, self.inputs)
        weight, held = self.weight, np.zeros(_UNKNOWNS, bool)
        for _ in range(3):
            normal, moment = design.normal_equations(weight, self.volts)
            theta, held = _bounded(normal + self.penalty, moment + self.penalty @ self.start, held)
            residual = self.volts - design.predict(theta)
            sigma_table, sigma = design.local_sigma(self.weight, residual)
            weight = self.weight * (0.01 / sigma) ** 1.5 / np.maximum(1, np.abs(residual) / (2 * sigma))
        terms = theta[_KNOTS:].reshape(len(TERMS), _TEMPS, _SOCS)
        terms[HYSTERESIS:] = np.maximum(terms[HYSTERESIS:], 0)
        cell = replace(
            self.prior,
            ocv_soc=OCV_SOC,
            ocv_v=np.clip(np.maximum.accumulate(theta[:_KNOTS]), 1, 5),
            terms=terms,
            sigma_v=sigma_table,
            diffusion_h=diffusion_h,
            core_heating_k=heating_k,
        )
        return Solution(cell, residual, self.weight, float(np.average(np.log(sigma), weights=self.weight)))


class _Design:
    """The design matrix, as a small dense block for each group of rows that share their knots."""

    def __init__(self, soc: Floats, temp_c: Floats, inputs: Floats) -> None:
        knot, along = bracket(OCV_SOC, soc)
        s, up = bracket(TABLE_SOC, soc)
        t, warm = bracket(TABLE_TEMP_C, temp_c)
        self.corners = (t * _SOCS + s)[:, None] + np.array([0, 1, _SOCS, _SOCS + 1])
        self.shares = np.column_stack([(1 - warm) * (1 - up), (1 - warm) * up, warm * (1 - up), warm * up])
        group = self.corners[:, 0] * _KNOTS + knot
        order = np.argsort(group, kind="stable")
        self.blocks = []
        for rows in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
            tables = _KNOTS + np.add.outer(np.arange(len(TERMS)) * _TEMPS * _SOCS, self.corners[rows[0]])
            columns = np.concatenate([knot[rows[0]] + np.arange(2), tables.ravel()])
            products = (inputs[rows, :, None] * self.shares[rows, None, :]).reshape(len(rows), -1)
            self.blocks.append((rows, columns, np.column_stack([1 - along[rows], along[rows], products])))

    def normal_equations(self, weight: Floats, volts: Floats) -> tuple[Floats, Floats]:
        normal, moment = np.zeros((_UNKNOWNS, _UNKNOWNS)), np.zeros(_UNKNOWNS)
        for rows, columns, block in self.blocks:
            weighted = block.T * weight[rows]
            normal[np.ix_(columns, columns)] += weighted @ block
            moment[columns] += weighted @ volts[rows]
        return normal, moment

    def predict(self, theta: Floats) -> Floats:
        volts = np.empty(len(self.shares))
        for rows, columns, block in self.blocks:
            volts[rows] = block @ theta[columns]
        return volts

    def local_sigma(self, weight: Floats, residual: Floats) -> tuple[Floats, Floats]:
        """The residual's size as a smoothed table, and that table's value at each row."""
        mass, error = (
            np.bincount(self.corners.ravel(), (self.shares * amount[:, None]).ravel(), _TEMPS * _SOCS)
            for amount in (weight, weight * np.abs(residual))
        )
        across, down = _differences(np.ones(_SOCS - 1))
        mean = np.linalg.solve(np.diag(mass) + 2e-3 * (across.T @ across + down.T @ down), error)
        table = 1.25 * mean + 0.001  # a normal error's sigma is 1.25 times its mean size
        return table.reshape(_TEMPS, _SOCS), (table[self.corners] * self.shares).sum(axis=1)


def _differences(soc_weight: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Operators that difference one table along SOC, and along temperature."""
    across = np.kron(np.eye(_TEMPS), np.diff(np.eye(_SOCS), axis=0) * soc_weight[:, None])
    return across, np.kron(np.diff(np.eye(_TEMPS), axis=0), np.eye(_SOCS))


def _cold_factor() -> Floats:
    """Resistance at each table temperature, relative to 25 C. It rises ever faster in the cold."""
    below = 25 - TABLE_TEMP_C
    return np.exp(below / 40 + below.clip(0, 45) ** 2 / 4500)


def _smoothing() -> Floats:
    slope = np.diff(np.eye(_KNOTS), axis=0) / np.diff(OCV_SOC)[:, None]
    bend = np.diff(slope, axis=0)
    across, down = _differences(np.clip(TABLE_SOC[1:] / 0.3, 0.2, 1))  # tables may bend near empty
    same = np.eye(_TEMPS * _SOCS)
    volts = 1e-3 * across.T @ across + 3e-2 * down.T @ down + 1e-3 * same
    # Resistances are smoothed after dividing out their usual rise in the cold.
    warmed = np.repeat(1 / _cold_factor(), _SOCS)
    resistance = (5e-3 * across.T @ across + 1e-2 * down.T @ down + 1e-5 * same) * np.outer(warmed, warmed)
    ocv = 1e-8 * bend.T @ bend + 1e-8 * slope.T @ slope
    return linalg.block_diag(ocv, *[volts] * OHMIC, *[resistance] * (len(TERMS) - OHMIC))


def _bounded(normal: Floats, moment: Floats, held: np.ndarray) -> tuple[Floats, np.ndarray]:
    """Solve with the OCV rising and no resistance negative, by stiff springs on the bounds that are broken.

    Unbounded terms cancel each other on the fitted logs and then fly apart on a heavier load.
    `held` marks those springs: entry i is the OCV step from knot i, or unknown i itself.
    """
    spring, rise = 10.0, np.diff(OCV_SOC) * _MIN_OCV_SLOPE_V
    step = np.diff(np.eye(_KNOTS), axis=0)
    for _ in range(3):
        matrix, vector, flat = normal.copy(), moment.copy(), held[: _KNOTS - 1]
        negative = _KNOTS + np.flatnonzero(held[_KNOTS:])
        matrix[negative, negative] += spring
        matrix[:_KNOTS, :_KNOTS] += spring * step[flat].T @ step[flat]
        vector[:_KNOTS] += spring * step[flat].T @ rise[flat]
        theta = linalg.cho_solve(linalg.cho_factor(matrix, overwrite_a=True), vector)
        held = theta < 0
        held[: _KNOTS + _TEMPS * _SOCS] = False
        held[: _KNOTS - 1] = np.diff(theta[:_KNOTS]) < rise
    return theta, held
