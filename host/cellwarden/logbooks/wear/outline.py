"""A log boiled down to a few dozen points that still show the cell's curve, its sag and its recovery.

The model is linear in its inputs, so it holds for means of rows as it does for the rows themselves.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cellwarden.cell import Cell
from cellwarden.cell.model import Floats
from cellwarden.fitting.inputs import Run, heat, term_inputs
from cellwarden.logs import Log
from cellwarden.methods.steps import UNMEASURED_TEMP_C, gather_steps

_REST_C = 0.1  # the electronics of an aircraft on the ground draw less
_SLICE = 0.025  # of the rated charge
_FEWEST_SLICES, _MOST_SLICES = 12, 80
_REST_STAGES_S = (8, 40, 200, 1000, 1e9)  # a rest gives a point for each; the last is before any load
_RECHARGE = 0.2  # of the rated charge: the discharge after this much begins a new cycle
# A pause in the log this long, and this many rows long, with the voltage moved, may hide a charge or a swap.
_GAP_S, _GAP_ROWS, _GAP_V = 30, 20, 0.03
# A discharge that measures capacity is this gentle and warm, and ends this near the cut-off, falling fast.
_RATING_MOST_C, _RATING_LEAST_TEMP_C = 1.6, 15
_NEAR_CUTOFF_V = 0.3
_KNEE, _KNEE_V = 0.02, 0.05  # over this share of the rated charge, this fall


@dataclass(frozen=True)
class Outline:
    """One cycle of the mean cell, or a part of one, as points in order of time.

    Charge is a share of the rated capacity, counted from the first row.
    """

    time_s: Floats  # since the first row
    seconds: Floats  # how much of the log is in each point
    charge: Floats
    volts: Floats
    temp_c: Floats
    heat: Floats
    inputs: Floats  # [point, term] of the cell model
    opening_c: float = 0.0  # if the first row is under load, the load before it is unknown
    net_charge: float = 0.0  # at the last row
    emptied_after: float | None = None  # the charge that a gentle discharge to the cut-off drew
    measured_temp: bool = True


def outline_log(log: Log, cell: Cell) -> list[Outline]:
    """An outline for each cycle in the log. Charge is summed from the current: no counter is read."""
    _, dt_s, current_a, volts, temp_c, _ = np.array(gather_steps(log.frame, log.series)).T
    measured_temp = "temp_c" in log.frame and not log.facts.charger_temperature
    if not measured_temp:
        temp_c = np.full(len(volts), UNMEASURED_TEMP_C)
    c_rate = current_a / cell.holds_ah
    whole = Run(log.source, dt_s, c_rate, volts, temp_c, np.zeros(len(volts)), np.ones(len(volts)))
    gaps = np.flatnonzero(
        (dt_s > max(_GAP_S, _GAP_ROWS * np.median(dt_s)))
        & (np.abs(np.diff(volts, prepend=volts[0])) > _GAP_V)
        & (np.abs(c_rate) < _REST_C)
    )
    return [
        outline
        for start, stop in pairwise([0, *gaps, len(volts)])
        for outline in _outline_cycles(whole.rows(start, stop), cell, measured_temp)
    ]


def _outline_cycles(run: Run, cell: Cell, measured_temp: bool) -> list[Outline]:
    run.dt_s[0] = 0.5  # what came before the first row is unknown
    unloaded_v = run.volts[0] - run.c_rate[0] * cell.holds_ah * cell.resistance(0.9, run.temp_c[0], 60)
    run.soc[0] = unloaded_v > cell.ocv(0.85)  # full or not is all that the inputs need, for the hysteresis
    time_s, charge = np.cumsum(run.dt_s), np.cumsum(run.c_rate * run.dt_s) / 3600
    readings = np.column_stack([run.volts, run.temp_c, heat(run), term_inputs(run)])
    outlines = []
    for start, stop in pairwise([0, *_recharges(charge), len(charge)]):
        cycle, moved = run.rows(start, stop), charge[start:stop] - charge[start]
        columns = np.column_stack([time_s[start:stop] - time_s[start], moved, readings[start:stop]]).T
        points = _points(cycle)
        seconds = np.bincount(points, cycle.dt_s).astype(float)
        means = np.array([np.bincount(points, column * cycle.dt_s) for column in columns]) / seconds
        order = np.argsort(means[0], kind="stable")
        at_s, mean_charge, mean_v, mean_c, mean_heat, *inputs = means[:, order]
        outlines.append(
            Outline(
                at_s,
                seconds[order],
                mean_charge,
                mean_v,
                mean_c,
                mean_heat,
                np.column_stack(inputs),
                opening_c=float(run.c_rate[0]) if start == 0 else 0.0,
                net_charge=float(moved[-1]),
                emptied_after=_emptied_after(cycle, moved, cell),
                measured_temp=measured_temp,
            )
        )
    return outlines


def _recharges(charge: Floats) -> list[int]:
    """The row at the top of each recharge that a discharge follows. A cycler's log may hold hundreds."""
    tops = []
    levels = charge.tolist()
    bottom = top = 0
    for row, level in enumerate(levels):
        recharged = levels[top] - levels[bottom] > _RECHARGE
        if level >= levels[top]:
            top = row
        elif recharged and levels[top] - level > _RECHARGE:
            tops.append(top)
            bottom = top = row
        elif not recharged and level < levels[bottom]:
            bottom = top = row
    return tops


def _points(run: Run) -> np.ndarray:
    """The point that each row goes to: by slice of charge, then by lighter load, heavier load or rest."""
    passed = np.cumsum(np.abs(run.c_rate) * run.dt_s) / 3600
    width = np.clip(_SLICE, passed[-1] / _MOST_SLICES, passed[-1] / _FEWEST_SLICES) or 1
    slices = (passed / width).astype(int)
    loaded = np.abs(run.c_rate) >= min(_REST_C, np.abs(run.c_rate).max() / 4)
    usual_c = np.bincount(slices, run.c_rate * loaded) / np.maximum(np.bincount(slices, loaded), 1)
    heavier = run.c_rate < usual_c[slices] - _REST_C / 10
    clock_s = np.cumsum(run.dt_s)
    rested_s = clock_s - np.maximum.accumulate(np.where(loaded, clock_s, -np.inf))
    kinds = np.where(loaded, heavier, 2 + np.searchsorted(_REST_STAGES_S, rested_s))
    return np.unique(slices * (kinds.max() + 1) + kinds, return_inverse=True)[1]


def _emptied_after(run: Run, charge: Floats, cell: Cell) -> float | None:
    end = int(run.volts.argmin())
    before_knee = int(np.argmax(charge <= charge[end] + _KNEE))
    if (
        run.volts[end] < cell.min_v + _NEAR_CUTOFF_V
        and run.volts[before_knee] - run.volts[end] > _KNEE_V
        and np.abs(run.c_rate[before_knee : end + 1]).max(initial=0) < _RATING_MOST_C
        and run.c_rate[before_knee] < run.c_rate[end] / 2  # the fall is the cell's, not a rise in the load
        and run.temp_c[end] > _RATING_LEAST_TEMP_C
    ):
        return float(-charge.min())
    return None
