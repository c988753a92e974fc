"""Excel and OpenDocument workbooks, through python-calamine."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook

from cellwarden.errors import InputError
from cellwarden.logs.columns import find_candidates
from cellwarden.logs.formats.dialects import apply_dialect
from cellwarden.logs.formats.layout import Layout, Row, find_layout
from cellwarden.logs.formats.libraries import decoding
from cellwarden.logs.formats.rows import gather
from cellwarden.logs.hints import Hints
from cellwarden.logs.limits import MAX_HEADER_ROW, check_rows
from cellwarden.logs.table import Table

_KIND = "workbook"


def read(path: Path, hints: Hints) -> Table:
    with decoding(_KIND), path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
        names = [
            name for name in book.sheet_names if hints.part is None or name.lower() == hints.part.lower()
        ]
        if not names:
            raise InputError(f"--part {hints.part}: no such sheet among {', '.join(book.sheet_names)}")
        sheets = {name: book.get_sheet_by_name(name) for name in names}
        layouts = {
            name: layout
            for name, sheet in sheets.items()
            if (layout := find_layout(list(islice(_rows(sheet), MAX_HEADER_ROW + 50)), hints))
        }
    if not layouts:
        raise InputError("no sheet holds a table")
    # Cyclers add short sheets of statistics under much the same column names.
    main = max(layouts, key=lambda name: (layouts[name].merit[:3], sheets[name].height))
    alike = [name for name, layout in layouts.items() if layout.names == layouts[main].names]
    tables = [
        _table(name, sheets[name], layouts[name], hints)
        for name in alike
        if layouts[name].merit[1] or name == main
    ]
    table = _joined(tables, alike, hints)
    rivals = [
        name
        for name, layout in layouts.items()
        if name not in alike and layout.complete and sheets[name].height * 10 > sheets[main].height
    ]
    if rivals:
        table.warnings.append(f"read sheet {main!r}; {rivals[0]!r} also holds a log: pick with --part NAME")
    return apply_dialect(table, "", hints)


def _rows(sheet: Any) -> Iterator[Row]:
    return sheet.iter_rows() if sheet.height else iter(())


def _table(name: str, sheet: Any, layout: Layout, hints: Hints) -> Table:
    rows = islice(enumerate(_rows(sheet), 1), layout.first_data_row, None)
    try:
        return gather(f"{_KIND}, sheet {name!r}", layout, rows, hints, ".")
    except InputError as error:
        raise InputError(f"sheet {name!r}: {error}") from None


def _joined(tables: list[Table], sheet_names: list[str], hints: Hints) -> Table:
    """A log too long for one sheet carries on in the next, and so does one of its clocks."""
    first = tables[0]
    clocks = [column.index for column in find_candidates(first.names, hints)["time"]]
    for before, after in zip(tables, tables[1:], strict=False):
        if not any(_carries_on(before.columns[index], after.columns[index]) for index in clocks):
            raise InputError(f"sheets {', '.join(sheet_names)} hold separate logs; pick one with --part NAME")
    if len(tables) > 1:
        first.columns = {index: np.concatenate([t.columns[index] for t in tables]) for index in first.columns}
        first.kind, first.lines = f"{_KIND}, sheets {', '.join(sheet_names)}", None
        first.warnings = [warning for table in tables for warning in table.warnings]
        check_rows(len(first.columns[clocks[0]]))
    return first


def _carries_on(before: np.ndarray, after: np.ndarray) -> bool:
    if isinstance(before[-1], str) and isinstance(after[0], str):
        return (len(after[0]), after[0]) >= (len(before[-1]), before[-1]) > (len(before[0]), before[0])
    return type(before[-1]) is type(after[0]) and bool(after[0] >= before[-1])
