"""A log as the float references see it: the mean cell, about once a second."""

from typing import NamedTuple

import numpy as np
import pandas as pd

SHORTEST_STEP_S = 0.9  # as in the firmware, so that rows a nominal second apart each make a step
UNMEASURED_TEMP_C = 25.0


class Step(NamedTuple):
    time_s: float
    dt_s: float
    current_a: float  # of one cell, charge positive, mean over the dt_s that end at time_s
    voltage_v: float  # of the mean cell
    temp_c: float = UNMEASURED_TEMP_C
    sob: float = 0.0


def state_of_balance(cell_v: np.ndarray) -> np.ndarray:
    """Wang 2018, Eq. 3, for each row of cell voltages: the squared coefficient of variation."""
    mean_v = cell_v.mean(axis=1)
    return np.divide(cell_v.var(axis=1), mean_v**2, out=np.zeros(len(cell_v)), where=mean_v != 0)


def gather_steps(frame: pd.DataFrame, series: int = 1, parallel: int = 1) -> list[Step]:
    """The first row, then a time-weighted mean whenever a step's worth of rows has gathered."""
    time_s = frame["time_s"].to_numpy()
    cell_v = frame.filter(regex=r"^cell_\d+_v$").to_numpy()
    if cell_v.shape[1] != series:
        cell_v = frame[["voltage_v"]].to_numpy() / series
    temp_c = frame["temp_c"] if "temp_c" in frame else np.full(len(frame), UNMEASURED_TEMP_C)
    rows = np.column_stack(
        [frame["current_a"] / parallel, cell_v.mean(axis=1), temp_c, state_of_balance(cell_v)]
    )

    ends, due_s = [], -np.inf
    for row, now_s in enumerate(time_s.tolist()):
        if now_s >= due_s:
            ends.append(row)
            due_s = now_s + SHORTEST_STEP_S - 1e-6
    integral = np.cumsum(rows * np.diff(time_s, prepend=time_s[0])[:, None], axis=0)[ends]
    dt_s = np.diff(time_s[ends], prepend=time_s[0])
    means = np.vstack([rows[0], np.diff(integral, axis=0) / dt_s[1:, None]])
    return [Step(*values) for values in np.column_stack([time_s[ends], dt_s, means]).tolist()]
