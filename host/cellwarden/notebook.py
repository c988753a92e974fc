"""The Python API: the names that `cellwarden` exports, which take and give pandas frames."""

import os
import warnings
from collections.abc import Iterable
from typing import Any, TypeAlias

import pandas as pd

from cellwarden import logs as log_reader
from cellwarden.cell import CHEMISTRIES, Cell
from cellwarden.cell.generic import generic_cell
from cellwarden.logbooks import Logbook, Options, keep_logbook
from cellwarden.output.staging import PathLike
from cellwarden.pack import read_pack
from cellwarden.replaying import Replay, choose_pack, replay_log
from cellwarden.replaying.choices import choose_cell, choose_method, voltage_range

LogLike: TypeAlias = pd.DataFrame | PathLike


def read_log(path: PathLike, series: int | None = None, **options: Any) -> pd.DataFrame:
    """Read any log that the command line reads.

    The frame has `time_s`, `current_a` (charge positive) and `voltage_v` (the pack's), then `temp_c`,
    `net_ah` and `cell_1_v`... where the log has them. `attrs["series"]` and `attrs["notes"]` say what was
    worked out. `options` settle what is ambiguous: `positive`, `columns`, `units` and `part`.
    """
    log = _log(path, series, **options)
    log.frame.attrs.update(source=log.source, series=log.series, series_given=series, notes=log.notes)
    log.frame.attrs["facts"] = log.facts.to_plain()
    return log.frame


def fit(
    logs: LogLike | Iterable[LogLike],
    capacity_ah: float | None = None,
    *,
    chemistry: str | None = None,
    series: int | None = None,
    parallel: int = 1,
    name: str = "cell",
) -> Cell:
    """Fit a cell to frames or files. The arguments are the options of `cellwarden fit`."""
    from cellwarden.fitting import fit_cell  # SciPy is slow to load, and only fitting needs it

    given = [logs] if isinstance(logs, pd.DataFrame | str | os.PathLike) else logs
    typical = generic_cell(chemistry) if chemistry and chemistry in CHEMISTRIES else None
    read = [_log(log, series, cell_range_v=typical and (typical.min_v, typical.max_v)) for log in given]
    return fit_cell(read, capacity_ah, chemistry=chemistry, parallel=parallel, name=name)


def replay(
    log: LogLike,
    cell: Cell | PathLike | None = None,
    *,
    capacity_ah: float | None = None,
    series: int | None = None,
    parallel: int | None = None,
    pack: PathLike | None = None,
    target: str = "host",
    initial_soc: float | None = None,
    estimator: str | None = None,
    identifier: str | None = None,
    seed: int = 0,
) -> Replay:
    """Replay a frame or a file. The arguments are the options of `cellwarden replay`."""
    pack_file = read_pack(os.fspath(pack)) if pack is not None else None
    if series is None and pack_file:
        series = pack_file.series
    read = _log(log, series, cell_range_v=voltage_range(cell, pack_file))
    result = Replay(
        replay_log(
            read,
            choose_pack(read, cell, capacity_ah, parallel, pack_file),
            method=choose_method(estimator, identifier, seed, pack_file),
            parallel=parallel,
            pack=pack_file,
            target=target,
            initial_soc_pct=initial_soc,
        )
    )
    for warning in result.summary["warnings"]:
        warnings.warn(warning, stacklevel=2)
    return result


def logbook(
    logs: PathLike | Iterable[PathLike],
    cell: Cell | PathLike | None = None,
    *,
    capacity_ah: float | None = None,
    series: int | None = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    **options: Any,
) -> Logbook:
    """Follow packs through files and folders. The arguments are the options of `cellwarden logbook`.

    With `out` it writes the command's files, and replays only what an earlier run there did not.
    `options` are `read_log`'s.
    """
    if unknown := options.keys() - {"positive", "columns", "units", "part"}:
        raise TypeError(f"logbook() got an unexpected keyword argument {min(unknown)!r}")
    given = [logs] if isinstance(logs, str | os.PathLike) else logs
    chosen = None if cell is None else choose_cell(cell, None, None)
    result = keep_logbook(given, Options(chosen, capacity_ah, series, options), out, jobs)
    for source, cause in result.left_out.itertuples(index=False):
        warnings.warn(f"left out: {source}: {cause}", stacklevel=2)
    return result


def _log(given: LogLike, series: int | None, **options: Any) -> log_reader.Log:
    if isinstance(given, pd.DataFrame):
        # A count that was only worked out is worked out again: knowing the cell may change it.
        series = given.attrs.get("series_given") if series is None else series
        log = log_reader.log_from_frame(given, given.attrs.get("source", "frame"), series, **options)
    else:
        log = log_reader.read_log(os.fspath(given), series, **options)
    for warning in log.warnings:
        warnings.warn(f"{log.source}: {warning}", stacklevel=3)
    return log
