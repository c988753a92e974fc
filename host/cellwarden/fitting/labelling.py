"""Place a run's SOC by the moments at which the cell is known to be full."""

from dataclasses import replace

import numpy as np

from cellwarden.cell import Cell
from cellwarden.cell.model import Floats
from cellwarden.fitting.inputs import Run, lag
from cellwarden.fitting.runs import settled_loss_v

_FULL_WITHIN_V = 0.055  # of the charge voltage, for a cell that has rested since
_LFP_FULL_V = 3.37  # LFP relaxes to just above its plateau


def anchor(run: Run, prior: Cell) -> Run:
    """With `anchored` set if the run starts full, has a counter that is zero at full, or ends a charge."""
    soc, unloaded_v = run.soc.copy(), without_load(run, prior)
    known = _counter_is_zero_at_full(run, unloaded_v, prior)
    start_v = np.median((unloaded_v + settled_loss_v(run, prior) / 3)[:3])
    if not known and start_v >= _full_v(prior) and not _starts_charging(run):
        soc, known = soc + 1 - soc[0], True
    previous = 0
    for row, tapered in _ends_of_charge(run, prior):
        excess = soc[row] - 1
        if not known:
            soc, known = soc - excess, True
        elif excess > 0.005 or (tapered and excess < -0.005):
            # Counts drift, and a slow recharge takes more than the discharge gave; it still ends at full.
            turn = previous + int(soc[previous : row + 1].argmin())
            if soc[turn] < min(1, soc[row]):
                soc[turn:row] -= excess * (soc[turn:row] - soc[turn]) / (soc[row] - soc[turn])
                soc[row:] -= excess
            else:
                soc[previous:] -= excess
        previous = row
    return replace(run, soc=soc, anchored=known)


def without_load(run: Run, prior: Cell) -> Floats:
    """The voltage with the instant part of the load's effect taken out."""
    typical = prior.resistance(0.5, run.temp_c, 10) * prior.capacity_ah
    steps_c, steps_v = np.diff(run.c_rate[:600]), np.diff(run.volts[:600])
    if np.abs(steps_c).max() > 0.2:
        typical = np.clip(steps_c @ steps_v / (steps_c @ steps_c), 0, 3 * typical)
    return run.volts - typical * run.c_rate


def _full_v(prior: Cell) -> float:
    return _LFP_FULL_V if prior.chemistry == "lfp" else prior.max_v - _FULL_WITHIN_V


def _starts_charging(run: Run) -> bool:
    return bool(
        run.soc.max() > run.soc[0] + 0.02 and run.soc[: run.soc.argmax() + 1].min() > run.soc[0] - 0.02
    )


def _counter_is_zero_at_full(run: Run, unloaded_v: Floats, prior: Cell) -> bool:
    if not run.counted or run.soc.max() > 1.1 or (_starts_charging(run) and run.soc[0] > 0.98):
        return False
    top = int(np.argmax(run.soc >= min(run.soc.max(), 1) - 0.002))
    slack_v = settled_loss_v(run, prior)[top] / 2
    if run.soc[top] > 0.98:
        return bool(unloaded_v[top] + slack_v >= _full_v(prior))
    # A counter that never comes near zero was cut from a longer log; believe it if the voltage allows.
    lowest, highest = prior.ocv(run.soc[top] + np.array([-0.1, 0.1]))
    return bool(lowest - 0.06 - 2 * slack_v <= unloaded_v[top] <= highest + 0.06)


def _ends_of_charge(run: Run, prior: Cell) -> list[tuple[int, bool]]:
    """The last row of each gentle charge to the top voltage, and whether its current had tapered off."""
    charging = (run.c_rate > 0.002) & (lag(run.dt_s, run.c_rate, 300) > 0.002)
    edges = np.flatnonzero(np.diff(charging, prepend=False, append=False))
    ends = []
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        last = stop - 1
        gained = run.c_rate[start:stop] @ run.dt_s[start:stop] / 3600
        long_enough = gained > 0.01 and run.dt_s[start:stop].sum() > 300  # regeneration is neither
        if long_enough and run.volts[last] > prior.max_v - 0.06 and run.c_rate[last] < 0.15:
            ends.append((int(last), bool(run.c_rate[last] < 0.5 * run.c_rate[start:stop].max())))
    return ends
