"""Holes in a log. A row's current covers the interval before it, so one after a hole needs care."""

import numpy as np
from scipy.ndimage import maximum_filter

from cellwarden.logs.log import Floats
from cellwarden.logs.samples import Samples
from cellwarden.logs.table import counted

_SHORTEST_GAP_S = 3
_GAP_RATIO = 8  # to the longest of the six steps around it
_NEGLIGIBLE = 0.002  # of the charge that flows in the whole log
_TOO_MUCH = 0.3
_RESTING = 0.25  # of the current around a gap
_FRESH_PACK_V = 0.25  # a cell; more than a resting pack recovers
_COUNTER_TOLERANCE = 0.15


def mend_gaps(samples: Samples) -> None:
    """Where the next row's current would miscount a gap, add a row that carries the likely current."""
    time = samples["time"]
    steps = np.diff(time, prepend=time[0])
    around = maximum_filter(steps, footprint=np.array([1, 1, 1, 0, 1, 1, 1]), mode="constant")
    usual = np.maximum(around, np.median(steps))
    gaps = np.flatnonzero((steps > _GAP_RATIO * usual) & (steps > _SHORTEST_GAP_S))
    if not len(gaps):
        return
    _warn_of_a_fresh_pack(samples, gaps)
    longest = gaps[np.argmax(steps[gaps])]
    warning = f"{counted(len(gaps), 'gap')} in time, the longest {steps[longest]:,.0f} s "
    warning += f"from {time[longest - 1]:,.0f} s"

    flow = samples.charge_steps()
    logged = flow.copy()
    logged[gaps] = 0
    if "charge" in samples:
        counter_steps = samples["charge"][gaps] - samples["charge"][gaps - 1]
        likely = np.where(np.abs(counter_steps) < np.abs(flow[gaps]), counter_steps, flow[gaps])
        source = "the charge counter"
    elif (counted_ah := _charge_from_autopilot(samples, gaps, logged)) is not None:
        likely, source = counted_ah, "the autopilot's count"
    else:
        likely, source = _charge_from_neighbours(samples, gaps, logged), "the rows around, or zero if long"
    miscounted = np.abs(likely - flow[gaps]) > _NEGLIGIBLE * np.abs(logged).sum()
    if miscounted.any():
        rows = gaps[miscounted]
        _insert_before(samples, rows, np.minimum(usual[rows], 1), likely[miscounted] * 3600 / steps[rows])
        warning += f"; {counted(len(rows), 'row')} added to bridge, with a current from {source}"
    samples.warnings.append(warning)


def _warn_of_a_fresh_pack(samples: Samples, gaps: np.ndarray) -> None:
    """A radio adds a whole day's flights to one file."""
    rise_v = (samples["voltage"][gaps] - samples["voltage"][gaps - 1]) / samples.rough_series()
    current = np.abs(samples["current"])
    swaps = gaps[(rise_v > _FRESH_PACK_V) & (current[gaps - 1] < _RESTING * current.max())]
    if len(swaps) and samples.facts.activity == "flight":
        samples.warnings.append(
            f"the voltage leaps over the gap before {samples['time'][swaps[0]]:,.0f} s, as if the pack was "
            "changed; the figures mix the packs unless each flight has a file of its own"
        )


def _charge_from_autopilot(samples: Samples, gaps: np.ndarray, logged: Floats) -> Floats | None:
    """It goes on counting while it writes nothing. None unless its count follows the current elsewhere."""
    if "used" not in samples:
        return None
    steps = -np.diff(samples["used"], prepend=samples["used"][0])
    elsewhere = np.nansum(np.delete(steps, gaps))
    follows = abs(elsewhere - logged.sum()) <= _COUNTER_TOLERANCE * abs(logged.sum())
    drawn_a = -3600 * steps[gaps] / (samples["time"][gaps] - samples["time"][gaps - 1])
    possible = (drawn_a >= 0) & (drawn_a <= 2 * np.abs(samples["current"]).max())
    return steps[gaps] if follows and possible.all() else None


def _charge_from_neighbours(samples: Samples, gaps: np.ndarray, logged: Floats) -> Floats:
    time, current, running = samples["time"], samples["current"], np.cumsum(logged)
    length = time[gaps] - time[gaps - 1]

    def mean_a(start_s: Floats, stop_s: Floats) -> Floats:
        start_s, stop_s = np.clip([start_s, stop_s], time[0], time[-1])
        moved_ah = np.interp(stop_s, time, running) - np.interp(start_s, time, running)
        return np.abs(moved_ah) * 3600 / np.maximum(stop_s - start_s, 1e-9)

    before, after = mean_a(time[gaps - 1] - length, time[gaps - 1]), mean_a(time[gaps], time[gaps] + length)
    around = np.minimum((before + after) / 2, 2 * np.minimum(before, after))
    # The load carried on only if it is on at both ends; otherwise the quieter end shows what flowed.
    quieter = np.minimum(np.abs(current[gaps - 1]), np.abs(current[gaps]))
    size = np.where((quieter < _RESTING * around) | (around == 0), quieter, around) * length / 3600
    likely = np.where(current[gaps - 1] * current[gaps] > 0, size * np.sign(current[gaps]), 0)
    unchanged = np.abs(current[gaps] - current[gaps - 1]) <= 0.02 * np.abs(current[gaps])
    likely = np.where(unchanged, current[gaps] * length / 3600, likely)
    return np.where((np.abs(likely) > _TOO_MUCH * np.abs(logged).sum()) & (length > 600), 0, likely)


def _insert_before(samples: Samples, rows: np.ndarray, lead_s: Floats, current: Floats) -> None:
    """Copies of the rows, a little earlier, with the voltage that the other current would have given."""
    voltage, current_steps = samples["voltage"], np.diff(samples["current"])
    ohms = max(float(current_steps @ np.diff(voltage)), 0) / (float(current_steps @ current_steps) + 1e-12)
    bridged = np.clip(
        voltage[rows] + ohms * (current - samples["current"][rows]), voltage.min(), voltage.max()
    )
    added = {role: values[rows] for role, values in samples.arrays.items()}
    for role in samples.cells:
        added[role] += (bridged - voltage[rows]) / len(samples.cells)
    added.update(time=added["time"] - lead_s, current=current, voltage=bridged)
    for role, values in added.items():
        samples[role] = np.insert(samples[role], rows, values)
