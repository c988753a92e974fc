"""A log as the samples that the front end would have given. The log's Ah counter is not among them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cellwarden.errors import InputError
from cellwarden.logs import Log
from cellwarden_fw.sample import REPLAYED
from cellwarden_hil.targets import Samples

# Four times the rated current, so that a recorded short circuit still replays.
_MOST_CURRENT_A = 2000
_TICK_S = 0.1
_FASTEST_STEP_S = 0.015


def at_board_rate(log: Log) -> Log:
    """A blackbox has thousands of rows a second. A board would have seen their means, ten times a second."""
    time_s = log.frame["time_s"].to_numpy()
    steps_s = np.diff(time_s, prepend=time_s[0])
    if log.facts.activity != "flight" or np.median(steps_s) > _FASTEST_STEP_S:
        return log
    ticks = np.ceil((time_s - time_s[0]) / _TICK_S)
    weight = pd.Series(np.maximum(steps_s, 1e-9), log.frame.index)
    means = log.frame.mul(weight, axis=0).groupby(ticks).sum().div(weight.groupby(ticks).sum(), axis=0)
    means["time_s"] = log.frame["time_s"].groupby(ticks).last()
    return replace(log, frame=means.reset_index(drop=True))


def samples_from_log(log: Log) -> Samples:
    frame = log.frame
    peak = int(np.argmax(frame["current_a"].abs()))
    if abs(frame["current_a"].iloc[peak]) > _MOST_CURRENT_A:
        raise InputError(
            f"{log.source}: {frame['current_a'].iloc[peak]:g} A at {frame['time_s'].iloc[peak]:g} s is "
            f"more than the firmware measures ({_MOST_CURRENT_A} A); if it is mA, give --unit current=mA"
        )
    # Round the clock and not the intervals, whose errors would add up.
    clock_ms = np.rint((frame["time_s"] - frame["time_s"].iloc[0]).to_numpy() * 1000)
    return Samples(
        dt_ms=np.diff(clock_ms, prepend=0),
        current_ma=1000 * frame["current_a"],
        cell_uv=1e6 * log.cell_voltages(),
        temp_cdeg=100 * frame["temp_c"] if "temp_c" in frame else None,
        # Without the cells' own voltages there is no second measurement to check their sum against.
        pack_mv=1000 * frame["voltage_v"] if log.cell_columns else None,
        flags=REPLAYED,
    )
