"""A 1S replay in CPython: beside FilterPy's UKF on the same log, and at ten times the length."""

import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd

from cellwarden.logs import Log, log_from_frame
from cellwarden.methods.steps import gather_steps
from cellwarden.methods.tracing import run_on_cell
from cellwarden.replaying.running import replay_log
from cellwarden.simulation import simulated_cell
from cellwarden_hil.simulator import PackSpec, flight_log
from tools.accuracy.filterpy_ukf import FilterPyUkf

_ROWS = 4000
_SCALING_ROWS = 10_000
_ROUNDS = 5


def _log(rows: int) -> Log:
    """A flight, the same played backwards as a charge, and so on: a row a second."""
    flight = pd.DataFrame(flight_log(PackSpec(series=1)))[["current_a", "voltage_v", "temp_c"]]
    charge = flight[::-1].assign(current_a=lambda frame: -frame["current_a"])
    rest_v = flight["voltage_v"] - flight["current_a"] * simulated_cell().resistance(0.5, 25, 30)
    charge["voltage_v"] = np.minimum(2 * rest_v - flight["voltage_v"], 4.2)
    frame = pd.concat([flight, charge] * (rows // len(flight) + 1), ignore_index=True)[:rows]
    return log_from_frame(frame.assign(time_s=np.arange(rows, dtype=float)), series=1)


def _processor_s(action: Callable[[], object]) -> float:
    start = time.process_time()
    action()
    return time.process_time() - start


def _growth(rows: int) -> tuple[float, int]:
    """A replay's time, and by how much it raises the peak memory of a process that has done nothing else."""
    cell, log = simulated_cell(), _log(rows)
    replay_log(_log(10), cell)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    seconds = _processor_s(lambda: replay_log(log, cell))
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before


def measure() -> dict[str, float]:
    cell, log = simulated_cell(), _log(_ROWS)
    ours, theirs = (
        lambda: replay_log(log, cell),
        lambda: run_on_cell(FilterPyUkf(), gather_steps(log.frame), cell),
    )
    # In turns, and the best of each, so that whatever else the machine does weighs on both alike.
    our_s, their_s = np.min([(_processor_s(ours), _processor_s(theirs)) for _ in range(_ROUNDS)], axis=0)
    # A fork server is small, whereas a child of this process would inherit its peak.
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        short, long = pool.map(_growth, (_SCALING_ROWS, 10 * _SCALING_ROWS))
    return {
        "replay_us_per_row": 1e6 * our_s / _ROWS,
        "filterpy_us_per_row": 1e6 * their_s / _ROWS,
        "time_at_ten_times": long[0] / short[0],
        "memory_at_ten_times": long[1] / short[1],
    }
