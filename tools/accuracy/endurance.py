"""Time left against the time that a run really took to reach the cut-off."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from cellwarden.cell import Cell
from cellwarden.comparison.disturbances import REST_C, Trial
from cellwarden.comparison.running import trace_of
from cellwarden.methods import choose

TOUCH_V = 0.005  # a row is the mean of a second, so one held at the cut-off may read just above it


def measure(trial: Trial, cell: Cell, cut_off_v: float) -> dict[str, float | str]:
    """Over the second half of a run. No prediction counts as wrong.

    A run ends at its first touch of the cut-off. One that the cycler stopped before any ends with its last
    discharge.
    """
    frame = trial.log.frame
    touches = frame.index[frame["voltage_v"] <= cut_off_v + TOUCH_V]
    last = touches[0] if len(touches) else frame.index[frame["current_a"] < -REST_C * cell.capacity_ah][-1]
    frame = frame.loc[:last]
    start_s, end_s = frame["time_s"].iloc[[0, -1]]
    trace = trace_of(choose(), replace(trial, log=replace(trial.log, frame=frame)), cell)
    half = trace[trace["time_s"] >= (start_s + end_s) / 2]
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
