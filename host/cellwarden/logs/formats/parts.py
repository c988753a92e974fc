"""Files that hold more than one log: several batteries, sheets or variables."""

from dataclasses import replace

import pandas as pd

from cellwarden.errors import InputError
from cellwarden.logs.columns import find_candidates
from cellwarden.logs.hints import Hints
from cellwarden.logs.table import Table

_MOST_BATTERIES = 64


def pick_part(tables: dict[str, Table], wanted: str | None, noun: str) -> Table:
    """The part that the user named, or else the first."""
    name = next(iter(tables)) if wanted is None else part_name(list(tables), wanted, noun)
    return note_parts(tables[name], name, list(tables), wanted, noun)


def part_name(names: list[str], wanted: str, noun: str) -> str:
    matches = [name for name in names if f".{name}".lower().endswith(f".{wanted}".lower())]
    if len(matches) != 1:
        raise InputError(f"--part {wanted}: the file has no one such {noun}; it has {_listed(names)}")
    return matches[0]


def note_parts(table: Table, name: str, names: list[str], wanted: str | None, noun: str) -> Table:
    """Record which part this is, with a warning if the user may not know that there are others."""
    if len(names) > 1:
        table.part, table.parts, table.part_kind = name, tuple(names), noun
        if wanted is None:
            table.warnings.append(
                f"read {noun} {name} only; the file has {_listed(names)}: pick with --part NAME"
            )
    return table


def _listed(names: list[str]) -> str:
    return ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def pick_interleaved_battery(table: Table, hints: Hints) -> Table:
    """Ground stations export all batteries into one table, with a column that tells their rows apart."""
    columns = find_candidates(table.names, hints).get("battery")
    codes, labels = pd.factorize(table.columns[columns[0].index]) if columns else ([], [])
    if not 1 < len(labels) <= _MOST_BATTERIES:
        if hints.part is not None:
            raise InputError(f"--part {hints.part}: the file holds only one log")
        return table
    tables = {}
    for code, label in enumerate(labels):
        rows = codes == code
        tables[str(label).strip().removesuffix(".0")] = replace(
            table,
            columns={index: cells[rows] for index, cells in table.columns.items()},
            lines=None if table.lines is None else table.lines[rows],
        )
    return pick_part(tables, hints.part, "battery")
