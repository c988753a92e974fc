"""A pandas frame as a table."""

import numpy as np
import pandas as pd

from cellwarden.errors import InputError
from cellwarden.logs.columns import find_candidates, require_roles
from cellwarden.logs.facts import Facts
from cellwarden.logs.formats.dialects import apply_dialect
from cellwarden.logs.hints import Hints
from cellwarden.logs.limits import check_rows
from cellwarden.logs.table import Table, as_cells


def table_from_frame(frame: pd.DataFrame, hints: Hints) -> Table:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"expected a pandas DataFrame, not {type(frame).__name__}")
    check_rows(len(frame))
    if "time" not in find_candidates([str(name) for name in frame.columns], hints):
        if isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex):
            frame = frame.rename_axis("time").reset_index()
        elif frame.index.name is not None and frame.index.name not in frame.columns:
            frame = frame.reset_index()
    names = [str(name) for name in frame.columns]
    needed = {column.index for columns in require_roles(names, hints).values() for column in columns}
    table = Table("frame", names, {index: _cells(frame.iloc[:, index]) for index in needed})
    table.facts = Facts.from_plain(frame.attrs.get("facts", {}))
    if {"time_s", "current_a"} <= set(names):
        table.positive = "charge"
    return apply_dialect(table, "", hints)


def _cells(column: pd.Series) -> np.ndarray:
    if column.dtype == np.float32:  # seven digits: 4.2, not 4.199999809
        values = column.to_numpy(float)
        scale = 10.0 ** (
            6 - np.floor(np.log10(np.abs(values), where=np.abs(values) > 0, out=np.zeros(len(values))))
        )
        return np.round(values * scale) / scale
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, na_value=np.nan)
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    return as_cells(column.to_numpy())
