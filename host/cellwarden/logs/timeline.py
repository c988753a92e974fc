"""Time that repeats or runs backward, made to run forward."""

import numpy as np
import pandas as pd

from cellwarden.errors import InputError
from cellwarden.logs.blanks import interpolated
from cellwarden.logs.log import Floats
from cellwarden.logs.samples import Samples
from cellwarden.logs.table import counted

_LONGEST_STRAY = 5  # rows
_LONGEST_OUTAGE = 1000  # rows
_NUDGE_S = 1e-6


def mend_time(samples: Samples) -> None:
    steps = np.diff(samples["time"])
    if not steps.any():
        raise InputError(
            f"column {samples.names['time']!r} never advances; pick another with --column time=NAME"
        )
    if (steps < 0).sum() > 9 * (steps > 0).sum():
        samples.take(np.arange(len(steps), -1, -1))
        samples["time"] = samples["time"] - min(0.0, samples["time"][0])
        samples.warnings.append("the rows ran backward in time, newest first; reversed")
    for mend in (_drop_copies, _sort, _replace_strays, _join_restarts):
        if (np.diff(samples["time"]) < 0).any():
            mend(samples)
    _separate_repeats(samples)


def _usual_step(time: Floats) -> float:
    steps = np.diff(time)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def _drop_copies(samples: Samples) -> None:
    """A logger that resumes, or two exports pasted together, write the same rows again."""
    time = samples["time"]
    roles = [role for role in ("time", "current", "voltage", "wall") if role in samples]
    copies = pd.DataFrame({role: samples[role] for role in roles}).duplicated().to_numpy()
    behind = time <= np.append(-np.inf, np.maximum.accumulate(time)[:-1])
    # Copies leave nothing else behind; chance matches between the steps of a restarting clock do.
    if copies.any() and (copies & behind).sum() > 0.9 * behind.sum():
        samples.take(~copies)
        samples.warnings.append(
            f"time went backward over {counted(int(copies.sum()), 'repeated row')}; dropped"
        )


def _sort(samples: Samples) -> None:
    """Sorting is right when the times are true and the rows misplaced: it makes the voltage smoother."""
    time, voltage = samples["time"], samples["voltage"]
    order = np.argsort(time, kind="stable")
    moved = np.abs(order - np.arange(len(order)))
    new_ties = (np.diff(time[order]) == 0).sum() > (np.diff(time) == 0).sum() + 0.01 * (moved > 0).sum()
    opens_hole = np.diff(time[order]).max() > 10 * np.percentile(np.abs(np.diff(time)), 99)
    smoother = np.abs(np.diff(voltage[order])).sum() < np.abs(np.diff(voltage)).sum() * (1 - 1e-9)
    if not new_ties and not opens_hole and (smoother or moved.max() <= _LONGEST_STRAY):
        count = int((np.diff(time) < 0).sum())
        samples.take(order)
        samples.warnings.append(f"time went backward at {counted(count, 'place')}; rows sorted by time")


def _replace_strays(samples: Samples) -> None:
    """A few wrong stamps, after which the clock carries on where it was."""
    time = samples["time"]
    backward = np.flatnonzero(np.diff(time) < 0) + 1
    if len(backward) > max(3, 0.2 * len(time)):
        raise InputError(
            f"column {samples.names['time']!r} goes backward {len(backward):,} times, too often for a clock; "
            "pick another with --column time=NAME"
        )
    strays = [rows for row in backward if (rows := _stray_rows(time, int(row)))]
    # A clock that restarts at each step looks like a stray after a very short step.
    if strays and len(backward) - len(strays) < max(3, len(strays)):
        mended = time.copy()
        for rows in strays:
            mended[rows.start : rows.stop] = np.nan
        count = int(np.isnan(mended).sum())
        samples["time"] = interpolated(mended)
        samples.warnings.append(
            f"time went backward at {counted(len(strays), 'place')}; "
            f"{counted(count, 'stray time')} replaced from the rows around"
        )


def _stray_rows(time: Floats, row: int) -> range | None:
    for length in range(1, _LONGEST_STRAY + 1):
        before, after = row - 1 - length, row + length
        too_low = time[after] - time[row - 1] if after < len(time) else -1
        too_high = time[row] - time[before] if before >= 0 else -1
        if too_low >= 0 and not 0 <= too_high < too_low:
            return range(row, after)
        if too_high >= 0:
            return range(before + 1, row)
    ahead = time[row : row + _LONGEST_OUTAGE]
    back = int(np.argmax(ahead >= time[row - 1]))
    if back and ahead[back] - ahead[back - 1] > 0.9 * (time[row - 1] - time[row]):  # in one jump
        return range(row, row + back)
    if row == 1 and len(time) > 2:
        return range(1)
    return range(row, row + 1) if row == len(time) - 1 else None


def _join_restarts(samples: Samples) -> None:
    time = samples["time"]
    steps, usual = np.diff(time), _usual_step(time)
    restarts = steps < 0
    # A step's own clock starts from zero, so its first reading is the time that has passed.
    from_zero = (time[1:] >= 0) & (time[1:] <= 2 * usual)
    mended = np.where(restarts, np.where(from_zero, time[1:], usual), steps)
    how = "carried on from the row before"
    if "wall" in samples:
        wall_steps = np.diff(samples["wall"])
        whole_seconds = not (np.nan_to_num(wall_steps) % 1).any()
        differs = np.abs(wall_steps - mended) > (1.5 if whole_seconds else 0)
        mended = np.where(
            differs & (wall_steps >= 0) & (restarts | (wall_steps > mended + 1.5)), wall_steps, mended
        )
        how = "joined up by the date column"
    samples["time"] = np.round(time[0] + np.append(0, np.cumsum(mended)), 6)
    samples.warnings.append(
        f"time went backward and restarted at {counted(int(restarts.sum()), 'place')}; {how}"
    )


def _separate_repeats(samples: Samples) -> None:
    time = samples["time"]
    repeats = np.diff(time, prepend=-np.inf) == 0
    if not repeats.any():
        return
    starts = np.flatnonzero(~repeats)
    if len(starts) < 2:
        raise InputError(
            f"column {samples.names['time']!r} never advances; pick another with --column time=NAME"
        )
    sizes = np.diff(starts, append=len(time))
    position = np.arange(len(time)) - np.repeat(starts, sizes)
    room = np.diff(time[starts], append=np.inf)
    changed = (np.diff(samples["voltage"]) != 0) | (np.diff(samples["current"]) != 0)
    if (sizes > 1).mean() > 0.5 and changed[repeats[1:]].any():
        # The clock is coarser than the rows. The first and last ticks are only partly in the log.
        tick = _usual_step(time)
        spacing = np.minimum(room, tick) / sizes
        spacing[[0, -1]] = np.minimum(spacing[[0, -1]], tick / np.median(sizes))
        position[: sizes[0]] += max(0, round(min(room[0], tick) / spacing[0]) - sizes[0])
        how = f"spread evenly over the clock's {tick:g} s tick"
    else:
        spacing = np.minimum(_NUDGE_S, room / sizes)
        # A clock that froze and then caught up leaves just the room that its rows need.
        froze = (sizes > 2) & (np.abs(room / sizes / _usual_step(time) - 1) < 0.2)
        spacing = np.where(froze, room / sizes, spacing)
        how = "kept, and spaced out" if froze.any() else "kept, a microsecond apart"
    samples["time"] = np.round(time + position * np.repeat(spacing, sizes), 7)
    samples.warnings.append(f"repeated time in {counted(int(repeats.sum()), 'row')}; {how}")
