"""The rows below a header, gathered into columns a block at a time so that memory follows the file."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from cellwarden.errors import InputError
from cellwarden.logs.columns import find_candidates, missing_roles, require_roles
from cellwarden.logs.formats.layout import Layout, Row, indent_of
from cellwarden.logs.hints import Hints
from cellwarden.logs.limits import check_rows
from cellwarden.logs.numbers import decimal_mark, is_blank, looks_numeric
from cellwarden.logs.table import Table, counted
from cellwarden.logs.units import squash

_BLOCK_CELLS = 200_000
NumberedRow = tuple[int, Row]


def gather(kind: str, layout: Layout, rows: Iterable[NumberedRow], hints: Hints, default_mark: str) -> Table:
    """`rows` are those from the first data row on, each with its line number."""
    candidates = require_roles(layout.names, hints)
    needed = sorted({column.index for columns in candidates.values() for column in columns})
    table = Table(kind, layout.names, {})
    blocks: dict[int, list[np.ndarray]] = {index: [] for index in needed}
    lines, widths, count = [], [], 0
    records = _records(layout, rows, candidates["current"][0].index, hints, table.warnings)
    while block := list(islice(records, max(100, _BLOCK_CELLS // len(layout.names)))):
        if not count:
            sample = block[:: max(1, len(block) // 300)]
            cells = (row[index] for _, row in sample for index in needed if index < len(row))
            table.decimal_mark = decimal_mark(cells, default_mark)
        count += len(block)
        check_rows(count)
        lines.append(np.array([line for line, _ in block], np.int32))
        widths.append(np.array([_width(row, len(layout.names)) for _, row in block], np.int32))
        for index in needed:
            column = [row[index] if index < len(row) else "" for _, row in block]
            blocks[index].append(_compact(column, table.decimal_mark))
    if not count:
        raise InputError("there are no data rows below the header")
    all_lines = np.concatenate(lines)
    whole = _whole_rows(np.concatenate(widths), len(layout.names), all_lines, table.warnings)
    table.lines = all_lines[whole]
    table.columns = {index: np.concatenate(blocks.pop(index))[whole] for index in needed}
    return table


def _records(
    layout: Layout, rows: Iterable[NumberedRow], current: int, hints: Hints, warnings: list[str]
) -> Iterator[NumberedRow]:
    """Rows of data, without the empty rows, notes and repeated headers among them."""
    notes = []
    for line, row in rows:
        if layout.indent and indent_of(row) != layout.indent:
            continue
        cell = row[current] if current < len(row) else ""
        if isinstance(cell, float) or str(cell)[-1:].isdigit() or any(map(looks_numeric, row)):
            yield line, row
        elif indent_of(row) < len(row):
            _refuse_other_header(layout, line, [str(cell).strip() for cell in row], hints)
            notes.append(line)
    if notes:
        warnings.append(
            f"skipped {counted(len(notes), 'line')} of text among the rows, first line {notes[0]}"
        )


def _refuse_other_header(layout: Layout, line: int, names: list[str], hints: Hints) -> None:
    same = all(squash(old).startswith(squash(new)) for old, new in zip(layout.names, names, strict=False))
    if not same and not hints.columns and not missing_roles(find_candidates(names, hints)):
        raise InputError(
            f"line {line} starts a second table with other columns; put each in a file of its own"
        )


def _width(row: Row, named: int) -> int:
    """Fields past the header count only if they hold numbers: those mean that the columns have shifted."""
    if len(row) > named and not any(map(looks_numeric, row[named:])):
        return named
    return len(row)


def _whole_rows(widths: np.ndarray, named: int, lines: np.ndarray, warnings: list[str]) -> np.ndarray:
    too_long = widths > named
    if too_long.sum() > max(2, 0.02 * len(widths)) or too_long.all():
        first = np.argmax(too_long)
        raise InputError(
            f"line {lines[first]} has {widths[first]} fields but the header has {named}; if numbers have a "
            "decimal comma, save the file with semicolons between fields"
        )
    too_short = widths < np.median(widths)
    if too_short.sum() > max(2, 0.02 * len(widths)):  # this writer leaves off empty fields at the end
        too_short[:] = False
    broken = too_long | too_short
    if too_short[-1]:
        warnings.append(f"dropped the last line, {lines[-1]}, which is cut off")
    inner = lines[:-1][broken[:-1]] if too_short[-1] else lines[broken]
    if len(inner):
        warnings.append(
            f"dropped {counted(len(inner), 'line')} with too few or too many fields, first line {inner[0]}"
        )
    return ~broken


def _compact(cells: list[object], mark: str) -> np.ndarray:
    """Floats if every cell is plainly one; otherwise the cells as they are, with equal texts shared."""
    plain = cells
    if mark == ",":
        plain = [
            cell.replace(".", "?").replace(",", ".") if isinstance(cell, str) else cell for cell in cells
        ]
    try:
        return np.array(plain, float)
    except (ValueError, TypeError):
        pass
    try:
        return np.array([np.nan if is_blank(cell) else cell for cell in plain], float)
    except (ValueError, TypeError):
        shared: dict[object, object] = {}
        return np.array([shared.setdefault(cell, cell) for cell in cells], object)
