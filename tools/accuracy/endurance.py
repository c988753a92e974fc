"""Time left against the time that a run really went on for."""

from pathlib import Path

import numpy as np

from cellwarden.cell import Cell
from cellwarden.comparison.disturbances import REST_C, Trial
from cellwarden.comparison.running import trace_of
from cellwarden.methods import choose

MOST_MEDIAN_ERROR = 0.05  # of the run's length
MOST_TOO_HOPEFUL = 0.05


def measure(trial: Trial, cell: Cell) -> dict[str, float | str]:
    """Over the second half of a run, which ends with its last discharge. No prediction counts as wrong."""
    frame = trial.log.frame
    start_s = frame["time_s"].iloc[0]
    end_s = frame["time_s"][frame["current_a"] < -REST_C * cell.capacity_ah].iloc[-1]
    trace = trace_of(choose(), trial, cell)
    half = trace[trace["time_s"].between((start_s + end_s) / 2, end_s)]
    true_s = end_s - half["time_s"]
    error = (half["time_left_s"] - true_s).fillna(np.inf) / (end_s - start_s)
    return {
        "log": Path(trial.log.source).stem,
        "length_s": end_s - start_s,
        "lowest_v": frame["voltage_v"].min(),
        "median_error": error.abs().median(),
        "bias": error.median(),
        "too_hopeful": 1 - (half["time_left_low_s"] <= true_s).mean(),
    }
