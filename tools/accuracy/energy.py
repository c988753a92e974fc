"""Energy left against the energy that a steady discharge really went on to give."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from cellwarden.cell import Cell
from cellwarden.logs import Log
from cellwarden.replaying import replay_log


def measure(log: Log, cell: Cell) -> dict[str, float | str]:
    """Over the second half of a run to the cut-off, in % of its energy. Positive is too hopeful."""
    frame = log.frame.drop(columns="net_ah").loc[: log.frame["voltage_v"].idxmin()]
    time_s = frame["time_s"]
    given_wh = (-frame["current_a"] * frame["voltage_v"] * time_s.diff().fillna(0)).cumsum() / 3600
    run_wh = given_wh.iloc[-1]
    trace = replay_log(replace(log, frame=frame), cell).trace
    half = trace[trace["time_s"] >= (time_s.iloc[0] + time_s.iloc[-1]) / 2]
    true_wh = run_wh - np.interp(half["time_s"], time_s, given_wh)
    error_pct = 100 * (half["energy_left_wh"] - true_wh) / run_wh
    return {
        "log": Path(log.source).stem,
        "worst_pct": error_pct.abs().max(),
        "most_hopeful_pct": error_pct.max(),
    }
