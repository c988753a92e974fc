"""From a file or a frame to a `Log`, one step after another."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from cellwarden.errors import InputError
from cellwarden.logs.blanks import mend_blanks
from cellwarden.logs.counter import settle_counter
from cellwarden.logs.direction import make_charge_positive
from cellwarden.logs.extraction import extract
from cellwarden.logs.formats import read_table
from cellwarden.logs.formats.frame import table_from_frame
from cellwarden.logs.gaps import mend_gaps
from cellwarden.logs.hints import Hints
from cellwarden.logs.log import Log
from cellwarden.logs.plausibility import check_voltage, warn_of_extremes
from cellwarden.logs.samples import Samples
from cellwarden.logs.scaling import scale_time_and_current, scale_voltages
from cellwarden.logs.series import find_series, settle_cells
from cellwarden.logs.table import Table
from cellwarden.logs.timeline import mend_time

_FRAME_NAMES = {
    "time": "time_s",
    "current": "current_a",
    "voltage": "voltage_v",
    "temperature": "temp_c",
    "charge": "net_ah",
    "percent": "autopilot_pct",
}


def read_log(
    path: str | os.PathLike[str],
    series: int | None = None,
    *,
    positive: str | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    part: str | None = None,
    cell_range_v: tuple[float, float] | None = None,
) -> Log:
    """Read a cycler export, a flight log or a table, finding its format by its content.

    The options are those of the command line, and are needed only where an `InputError` asks for one.
    `cell_range_v` is the cell's lowest and highest voltage, which settles and checks the series count.
    """
    hints = Hints(series, positive, columns or {}, units or {}, part, cell_range_v)
    with _blaming(str(path)):
        return _understand(read_table(Path(path), hints), str(path), hints)


def log_from_frame(
    frame: pd.DataFrame,
    source: str = "frame",
    series: int | None = None,
    *,
    positive: str | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    cell_range_v: tuple[float, float] | None = None,
) -> Log:
    """As `read_log`, for a frame with any column names that a file could have."""
    hints = Hints(series, positive, columns or {}, units or {}, None, cell_range_v)
    with _blaming(source):
        return _understand(table_from_frame(frame, hints), source, hints)


@contextmanager
def _blaming(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror or error}") from None


def _understand(table: Table, source: str, hints: Hints) -> Log:
    samples = extract(table, hints)
    table.columns.clear()
    scale_voltages(samples)
    settle_cells(samples)
    mend_blanks(samples)
    check_voltage(samples)
    scale_time_and_current(samples)
    mend_time(samples)
    make_charge_positive(samples, hints.positive, table.positive)
    settle_counter(samples)
    mend_gaps(samples)
    warn_of_extremes(samples)
    series = find_series(samples, hints)

    names = _FRAME_NAMES | {role: f"{role}_v" for role in samples.cells}
    frame = pd.DataFrame({name: samples[role] for role, name in names.items() if role in samples})
    extent = f"{table.kind}, {len(frame):,} rows over {np.ptp(samples['time']):,.1f} s"
    notes = [extent, *_column_notes(samples), *samples.notes, f"{series.cells}S ({series.reason})"]
    return Log(
        frame,
        source,
        series.cells,
        notes,
        samples.warnings,
        facts=samples.facts,
        series_reason=series.reason,
        series_doubt=series.doubt,
        part=table.part,
        parts=table.parts,
        part_kind=table.part_kind,
    )


def _column_notes(samples: Samples) -> Iterator[str]:
    for role in ("time", "current", "voltage", "temperature", "cell_1"):
        if role in samples and role in samples.units:
            label = "cells" if role == "cell_1" else role
            guessed = " (worked out)" if role in samples.guessed else ""
            yield f"{label} from {samples.names[role]!r} in {samples.units[role]}{guessed}"
