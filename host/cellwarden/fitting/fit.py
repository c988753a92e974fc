"""From logs to a cell: label the rows, solve, and say how far the result can be trusted."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from cellwarden.cell import Cell
from cellwarden.cell.file import as_saved
from cellwarden.cell.generic import generic_cell
from cellwarden.fitting import coverage
from cellwarden.fitting.labelling import label, net_charge_ah
from cellwarden.fitting.regression import solve
from cellwarden.logs import Log


def fit_cell(
    logs: Sequence[Log], capacity_ah: float | None = None, *, chemistry: str | None = None, name: str = "cell"
) -> Cell:
    capacity_ah = capacity_ah or max(-float(net_charge_ah(log).min()) for log in logs)
    runs = [label(log, capacity_ah) for log in logs]
    volts = np.concatenate([run.volts for run in runs])
    prior = generic_cell(chemistry or _chemistry(volts))
    solution = solve(runs, prior)
    residuals = np.split(solution.residual_v, np.cumsum([len(run.soc) for run in runs])[:-1])
    notes = [
        f"{Path(run.source).name}: median voltage error {np.median(np.abs(residual)) * 1000:.1f} mV"
        for run, residual in zip(runs, residuals, strict=True)
    ]
    lowest_v = round(float(np.median([run.volts.min() for run in runs])), 1)
    return as_saved(
        replace(
            solution.cell,
            name=name,
            capacity_ah=capacity_ah,
            min_v=lowest_v if abs(lowest_v - prior.min_v) < 0.35 else prior.min_v,
            sigma_v=coverage.widen(solution.cell.sigma_v, runs),
            ocv_sigma_v=0.001,
            resistance_sigma=0.05,
            rough=False,
            notes=(*coverage.describe(runs), *notes),
        )
    )


def _chemistry(volts: np.ndarray) -> str:
    if np.median(volts) < 3.4 and volts.max() < 3.8:
        return "lfp"
    if np.percentile(volts, 99.9) > 4.27:
        return "lihv"
    return "li-ion" if volts.min() < 2.95 else "lipo"
