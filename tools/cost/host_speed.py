"""A 1S replay in CPython: beside FilterPy's UKF on the same log, and at ten times the length."""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import pandas as pd

from cellwarden.logs import Log, log_from_frame
from cellwarden.methods.steps import gather_steps
from cellwarden.methods.tracing import run_on_cell
from cellwarden.replaying.running import replay_log
from cellwarden.simulation import simulated_cell
from cellwarden_hil.simulator import PackSpec, flight_log
from tools.accuracy.filterpy_ukf import FilterPyUkf

_ROWS = 1000
_ROUNDS = 3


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


def _peak_bytes(action: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def measure() -> dict[str, float]:
    cell, short, long = simulated_cell(), _log(_ROWS), _log(10 * _ROWS)
    actions: list[Callable[[], object]] = [
        lambda: [run_on_cell(FilterPyUkf(), gather_steps(short.frame), cell) for _ in range(10)],
        lambda: [replay_log(short, cell) for _ in range(10)],
        lambda: replay_log(long, cell),
    ]
    # Equal work, in turns, and the best of each, so that the machine's other load weighs on all alike.
    their_s, our_s, long_s = np.min([list(map(_processor_s, actions)) for _ in range(_ROUNDS)], axis=0)
    return {
        "replay_us_per_row": 1e5 * our_s / _ROWS,
        "filterpy_us_per_row": 1e5 * their_s / _ROWS,
        "time_at_ten_times": 10 * long_s / our_s,
        "memory_at_ten_times": _peak_bytes(actions[2]) / _peak_bytes(lambda: replay_log(short, cell)),
    }
