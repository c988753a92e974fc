"""Holes in a log. A row's current covers the interval before it, so one after a hole needs care."""

import numpy as np
from scipy.ndimage import maximum_filter

from cellwarden.logs.samples import Samples
from cellwarden.logs.table import counted

_SHORTEST_GAP_S = 2
_GAP_RATIO = 8  # to the longest of the six steps around it
_NEGLIGIBLE = 0.002  # of the charge that flows in the whole log
_TOO_MUCH = 0.3


def mend_gaps(samples: Samples) -> None:
    """Where the next row's current would miscount a gap, add a row that carries the likely current."""
    time, current = samples["time"], samples["current"]
    steps = np.diff(time, prepend=time[0])
    around = maximum_filter(steps, footprint=np.array([1, 1, 1, 0, 1, 1, 1]), mode="constant")
    usual = np.maximum(around, np.median(steps))
    gaps = np.flatnonzero((steps > _GAP_RATIO * usual) & (steps > _SHORTEST_GAP_S))
    flow = samples.charge_steps()
    logged = flow.copy()
    logged[gaps] = 0
    throughput, running = np.abs(logged).sum(), np.cumsum(logged)
    counter_steps = np.diff(samples["charge"], prepend=0) if "charge" in samples else None

    fills = {}
    for row in gaps:
        if counter_steps is not None:
            likely = min(counter_steps[row], flow[row], key=abs)
        else:
            before = running[row - 1] - np.interp(time[row - 1] - steps[row], time, running)
            after = np.interp(time[row] + steps[row], time, running) - running[row]
            # The load carried on only if it is on at both ends; a rest on either side caps the estimate.
            carried_on = min((before + after) / 2, 2 * before, 2 * after, key=abs)
            likely = carried_on if current[row] and before * after > 0 else 0.0
            if abs(current[row] - current[row - 1]) <= 0.02 * abs(current[row]):
                likely = flow[row]
            if abs(likely) > _TOO_MUCH * throughput and steps[row] > 600:
                likely = 0.0
        if abs(likely - flow[row]) > _NEGLIGIBLE * throughput:
            fills[row] = likely * 3600 / steps[row]
    if len(gaps):
        longest = gaps[np.argmax(steps[gaps])]
        warning = f"{counted(len(gaps), 'gap')} in time, the longest {steps[longest]:,.0f} s "
        warning += f"from {time[longest - 1]:,.0f} s"
        if fills:
            source = "the charge counter" if counter_steps is not None else "the rows around, or zero if long"
            warning += f"; {counted(len(fills), 'row')} added to bridge, with a current from {source}"
        samples.warnings.append(warning)
    if fills:
        rows = np.array(list(fills))
        for role, values in samples.arrays.items():
            added = values[rows if role == "charge" else rows - 1]
            if role == "time":
                added = time[rows] - np.minimum(usual[rows], 1)
            elif role == "current":
                added = np.array(list(fills.values()))
            samples[role] = np.insert(values, rows, added)
