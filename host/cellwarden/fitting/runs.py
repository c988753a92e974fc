"""From a log to runs: one cell's share of it, a row a second or slower, cut wherever charge went unlogged."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from cellwarden.cell import Cell
from cellwarden.cell.model import Floats
from cellwarden.fitting.inputs import Run, lag
from cellwarden.logs import Log
from cellwarden.methods.steps import UNMEASURED_TEMP_C, gather_steps

REST_C = 0.02
_FEWEST_ROWS = 10
# A rise of this much, beyond what the change of load explains, is another battery or a recharge.
_SWAP_V = 0.15


def net_charge_ah(log: Log) -> Floats:
    """The counter, or else the current summed from the first row."""
    frame = log.frame
    if "net_ah" in frame:
        return frame["net_ah"].to_numpy()
    time_s = frame["time_s"].to_numpy()
    return np.cumsum(frame["current_a"].to_numpy() * np.diff(time_s, prepend=time_s[0])) / 3600


def whole_run(log: Log, capacity_ah: float, parallel: int) -> Run:
    """Its `soc` moves rightly but is not yet placed: it is 1 where the count is zero."""
    frame, pack_ah = log.frame, capacity_ah * parallel
    time_s, current_a = frame["time_s"].to_numpy(), frame["current_a"].to_numpy()
    volts = frame["voltage_v"].to_numpy() / log.series
    temp_c = frame["temp_c"].to_numpy() if "temp_c" in frame else np.full(len(frame), UNMEASURED_TEMP_C)
    soc = 1 + net_charge_ah(log) / pack_ah
    if (np.diff(time_s) < 0.5).mean() > 0.05:
        step_s, _, current_a, volts, temp_c, _ = np.array(gather_steps(frame, log.series)).T
        time_s, soc = step_s, np.asarray(np.interp(step_s, time_s, soc))
    dt_s = np.diff(time_s, prepend=time_s[0] - 1)
    return Run(
        log.source, dt_s, current_a / pack_ah, volts, temp_c, soc, np.ones(len(soc)), "net_ah" in frame
    )


def settled_loss_v(run: Run, prior: Cell) -> Floats:
    """About how far from its OCV each row's current would pull a typical cell, given time."""
    return np.abs(run.c_rate) * prior.resistance(0.5, run.temp_c, 1e5) * prior.capacity_ah


def split(run: Run, prior: Cell) -> list[Run]:
    moved = np.diff(run.soc, prepend=run.soc[0])
    unlogged = moved - run.c_rate * run.dt_s / 3600
    rise_v = np.diff(run.volts, prepend=run.volts[0])
    recent_loss_v = maximum_filter1d(settled_loss_v(run, prior), 11)
    swapped = (rise_v > _SWAP_V + 1.5 * recent_loss_v) & (run.volts > prior.ocv(0.6))
    # Pulse tests leave out the discharges between pulses. A counter shows how much; without one, cut there.
    resting = np.abs(run.c_rate) < REST_C
    drained = resting & np.roll(resting, 1) & (run.dt_s > 300) & (rise_v < -0.015) & (not run.counted)
    drained &= np.roll(lag(run.dt_s, run.c_rate, 600), 1) < 0.002  # not merely settling after a charge
    cuts = swapped | drained | (np.minimum(moved, unlogged) > 0.05)
    jumped = (np.abs(unlogged) > 0.003) & ~cuts
    run = replace(
        run,
        c_rate=np.where(jumped, moved * 3600 / np.maximum(run.dt_s, 1), run.c_rate),
        dt_s=np.where(cuts, 1, run.dt_s),
        usable=1.0 - jumped,
    )
    edges = [0, *np.flatnonzero(cuts), len(cuts)]
    runs = [run.rows(start, stop) for start, stop in zip(edges, edges[1:], strict=False)]
    return [run for run in runs if len(run.soc) >= _FEWEST_ROWS and np.ptp(run.soc) > 0.001]
