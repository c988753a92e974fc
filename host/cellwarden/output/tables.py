"""CSV files in which users' text stays text, and equal numbers give equal bytes on every machine."""

import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")
_ROWS_AT_ONCE = 20_000


def as_text(value: str) -> str:
    """`value`, behind an apostrophe if a spreadsheet would otherwise run it."""
    risky = value.startswith(("\t", "\r")) or value.lstrip().startswith(_FORMULA_STARTS)
    return "'" + value if risky else value


def write_csv(frame: pd.DataFrame, path: Path, decimals: Mapping[str, int] | None = None) -> None:
    """Write UTF-8 with Unix line ends and no index. A missing value is an empty cell.

    A column named in `decimals` has that many places; other floats are as short as reads back equal.
    """
    places = decimals or {}
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(as_text(str(name)) for name in frame.columns)
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            rows = frame.iloc[start : start + _ROWS_AT_ONCE]
            columns = [_cells(column, places.get(str(name))) for name, column in rows.items()]
            writer.writerows(zip(*columns, strict=True))


def _cells(column: pd.Series, places: int | None) -> list[object]:
    cells: list[object]
    if places is not None:
        # Adding zero turns -0.0 into 0.0.
        rounded = column.to_numpy(dtype=float, na_value=np.nan).round(places) + 0.0
        cells = list(map(f"%.{places}f".__mod__, rounded.tolist()))
    elif pd.api.types.is_numeric_dtype(column):
        cells = column.tolist()
    else:
        # The csv module quotes a line feed but, before Python 3.13, not a lone carriage return.
        cells = [as_text(cell).replace("\r", "\n") if isinstance(cell, str) else cell for cell in column]
    for row in np.flatnonzero(column.isna()):
        cells[row] = ""
    return cells
