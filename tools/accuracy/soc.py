"""SOC error and the honesty of sigma: the firmware and its two baselines."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

from cellwarden.cell import Cell
from cellwarden.comparison.disturbances import UNDISTURBED, Trial
from cellwarden.comparison.running import trace_of
from cellwarden.methods import DEFAULT_ESTIMATOR, choose
from cellwarden.methods.steps import gather_steps
from cellwarden.methods.tracing import run_on_cell
from cellwarden.scoring import score
from tools.accuracy.filterpy_ukf import FILTERPY, FilterPyUkf


def _errors(gauge: str, trial: Trial, cell: Cell) -> pd.DataFrame:
    if gauge == FILTERPY:
        trace = run_on_cell(FilterPyUkf(), gather_steps(trial.log.frame), cell, trial.initial_soc_pct)
    else:
        trace = trace_of(choose(gauge), trial, cell)
    return trial.errors(trace)


def measure(trials: Iterable[Trial], cell: Cell, gauge: str = DEFAULT_ESTIMATOR) -> pd.DataFrame:
    """A row of figures for each trial."""
    trials = list(trials)
    runs = Parallel()(delayed(_errors)(gauge, trial, cell) for trial in trials)
    return pd.DataFrame(
        {"gauge": gauge, "log": Path(trial.log.source).stem} | {"case": trial.case, **score(steps)}
        for trial, steps in zip(trials, runs, strict=True)
    )


def summarise(runs: pd.DataFrame) -> dict[str, float]:
    """The disturbed runs as one set of figures. Every run counts the same, whatever its length."""
    disturbed = runs[runs["case"] != UNDISTURBED]
    mae_pct, sigma_pct = disturbed["mae_pct"].mean(), disturbed["median_sigma_pct"].median()
    return {
        "mae_pct": mae_pct,
        "within_2_sigma": disturbed["within_2_sigma"].mean(),
        "median_sigma_pct": sigma_pct,
        "sigma_per_error": sigma_pct / mae_pct,
    }
