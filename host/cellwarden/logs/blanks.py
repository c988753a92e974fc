"""Blank cells and dead readings: filled in from their neighbours, or their rows dropped."""

import numpy as np

from cellwarden.errors import InputError
from cellwarden.logs.log import Floats
from cellwarden.logs.samples import Samples
from cellwarden.logs.table import counted

_LONGEST_FILL = 10  # rows; a longer hole is dropped, and then shows as a gap
_NO_READING_MARKS = (999, 999.9, 9999, 99999, 65535, 655.35, 32767, 327.67, 32768, 327.68)
_SLOW_ROLES = ("temperature", "charge", "charged", "discharged")


def mend_blanks(samples: Samples) -> None:
    _blank_dead_voltage(samples)
    _blank_no_reading_marks(samples)
    blank = {role: np.isnan(samples[role]) for role in ("time", "current", "voltage")}
    drop = blank["time"] | (blank["current"] & blank["voltage"])
    for role in ("current", "voltage"):
        drop[~drop] |= _unfillable(blank[role][~drop])
    if drop.any():
        samples.warnings.append(
            f"dropped {counted(int(drop.sum()), 'row')} with a blank time, current or voltage"
        )
        samples.take(~drop)
    if len(samples["time"]) < 2:
        raise InputError("fewer than two rows have a time, a current and a voltage")
    filled = []
    for role in ("current", "voltage", *samples.cells, *_SLOW_ROLES):
        if role in samples and (count := int(np.isnan(samples[role]).sum())):
            if count == len(samples[role]):
                for lost in samples.cells if role in samples.cells else [role]:
                    del samples.arrays[lost]
                continue
            samples[role] = interpolated(samples[role])
            filled.append(f"{count:,} in {samples.names[role]!r}")
    if filled:
        samples.warnings.append(f"filled blank cells from their neighbours: {', '.join(filled)}")


def interpolated(values: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known])


def _blank_dead_voltage(samples: Samples) -> None:
    """Sensors read zero before they are ready, and some loggers write their largest number for none."""
    voltage = samples["voltage"]
    live = voltage[voltage > 0]
    usual = np.median(live) if len(live) else 0
    dead = (voltage < 0.05 * usual) | (voltage > 2.5 * usual)
    if usual > 2.5 and dead.any() and (dead.mean() < 0.02 or np.ptp(voltage[dead]) < 0.01 * usual):
        samples["voltage"] = np.where(dead, np.nan, voltage)
        samples.warnings.append(
            f"{counted(int(dead.sum()), 'voltage')} such as {voltage[dead][0]:g} V cannot be this battery's; "
            "taken as blank"
        )


def _blank_no_reading_marks(samples: Samples) -> None:
    size = np.abs(np.nan_to_num(samples["current"]))
    marks = np.isin(size, _NO_READING_MARKS)
    if marks.any() and size[~marks].any():
        marks &= size > 5 * size[~marks].max()
        if marks.any():
            samples.warnings.append(
                f"{counted(int(marks.sum()), 'current')} of {samples['current'][marks][0]:g}, "
                "a logger's mark for no reading; taken as blank"
            )
            samples["current"] = np.where(marks, np.nan, samples["current"])


def _unfillable(blank: np.ndarray) -> np.ndarray:
    edges = np.flatnonzero(np.diff(blank, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    too_long = (stops - starts > _LONGEST_FILL) | (starts == 0) | (stops == len(blank))
    result = np.zeros_like(blank)
    for start, stop in zip(starts[too_long], stops[too_long], strict=True):
        result[start:stop] = True
    return result
