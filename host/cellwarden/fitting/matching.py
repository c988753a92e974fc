"""Lay a run over a known cell's voltage, to find where it started and how its resistance compares."""

from dataclasses import dataclass, replace

import numpy as np

from cellwarden.cell import Cell
from cellwarden.cell.model import OHMIC, Floats
from cellwarden.fitting.inputs import Run, heat, row_weights, surface_and_core, term_inputs

_MOST_ROWS = 600
_IDLE_C = 0.2  # an aircraft on the ground draws less
_SETTLING_S = 300


@dataclass(frozen=True)
class Match:
    run: Run  # with its SOC placed
    resistance_ratio: float
    error_v: float


def match(run: Run, cell: Cell) -> Match:
    """An anchored run stays where it is; any other is slid along the SOC axis."""
    rows = np.unique(np.linspace(0, len(run.soc) - 1, _MOST_ROWS).astype(int))
    inputs = term_inputs(run)[rows]
    surface, core_c = surface_and_core(
        run.soc[rows], run.temp_c[rows], inputs, heat(run)[rows], cell.diffusion_h, cell.core_heating_k
    )
    soc = surface + _shifts(run, cell)[:, None]
    terms = cell.look_up(cell.terms, soc, core_c) * inputs.T[:, None]
    gap_v = run.volts[rows] - np.interp(soc, cell.ocv_soc, cell.ocv_v) - terms[:OHMIC].sum(axis=0)
    loss_v = terms[OHMIC:].sum(axis=0)
    weight = row_weights(run)[rows] + 1e-12
    weight = weight / weight.sum() / cell.look_up(cell.sigma_v, np.clip(soc, 0, 1), core_c).clip(0.01) ** 2
    # The pull toward 1 decides only where a steady load cannot tell resistance from SOC.
    pull = 0.3 / cell.resistance_sigma**2 / 9
    ratio = ((weight * loss_v * gap_v).sum(axis=1) + pull) / ((weight * loss_v**2).sum(axis=1) + pull)
    ratio = np.clip(ratio, 0.15, 6)
    error_v = np.average(
        np.abs(gap_v - ratio[:, None] * loss_v), axis=1, weights=row_weights(run)[rows] + 1e-12
    )
    best = int(error_v.argmin())
    placed = replace(run, soc=run.soc + (soc - surface)[best, 0])
    return Match(placed, float(ratio[best]), float(error_v[best]))


def without_start_transient(run: Run) -> Run:
    """A run that begins in mid-load carries polarisation from before it, which the fit would misread."""
    if run.soc[0] > 0.97 or starts_at_rest(run):
        return run
    elapsed_s = np.cumsum(run.dt_s)
    return replace(run, usable=run.usable * (elapsed_s > min(_SETTLING_S, elapsed_s[-1] / 5)))


def starts_at_rest(run: Run) -> bool:
    return bool(np.abs(run.c_rate[:3]).max() < _IDLE_C and np.ptp(run.volts[:3]) < 0.005)


def soc_at_rest(run: Run, cell: Cell, among: Floats) -> float:
    """The one of `among` that the first voltage shows."""
    idle_v = run.c_rate[0] * cell.resistance(among, run.temp_c[0], 60) * cell.holds_ah
    return float(among[np.abs(cell.ocv(among) + idle_v - run.volts[0]).argmin()])


def _shifts(run: Run, cell: Cell) -> Floats:
    if run.anchored:
        return np.zeros(1)
    highest = 1.005 - run.soc.max()
    shifts = np.arange(highest, min(-0.04 - run.soc.min(), highest - 0.001), -0.0025)
    if cell.rough and cell.chemistry != "lfp" and starts_at_rest(run):
        # A typical cell's rest voltage is known far better than its voltage under load.
        return np.array([soc_at_rest(run, cell, run.soc[0] + shifts) - run.soc[0]])
    return shifts
