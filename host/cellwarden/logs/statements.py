"""What a table's columns say of the log as a whole: when it began, and which battery it is of."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from cellwarden.errors import InputError
from cellwarden.logs.clocks import is_clock, is_dates, parse_clock
from cellwarden.logs.columns import Candidates
from cellwarden.logs.facts import Facts, from_unix
from cellwarden.logs.hints import DATE_ORDERS, Hints
from cellwarden.logs.numbers import is_blank, parse_numbers
from cellwarden.logs.table import Table
from cellwarden.logs.units import to_standard

_FIRST_ROWS = 50
_MOST_AH = 400  # a capacity with no unit that is larger is in mAh


def stated_facts(table: Table, candidates: Candidates, hints: Hints) -> Facts:
    """The format's own facts, filled out from the columns."""
    facts = table.facts
    return replace(
        facts,
        start=facts.start or _start(table, candidates, hints),
        serial=facts.serial or _serial(table, candidates),
        capacity_ah=facts.capacity_ah or _capacity_ah(table, candidates),
    )


def _start(table: Table, candidates: Candidates, hints: Hints) -> datetime | None:
    """None where the day and the month could be swapped: a wrong date is worse than none."""
    columns = [table.columns[column.index][:_FIRST_ROWS] for column in candidates["time"]]
    dates = next(filter(is_dates, columns), None)
    given = hints.units.get("time")
    for cells in filter(is_clock, columns):
        readings = set()
        for order in [given] if given in DATE_ORDERS else ("dmy", "mdy"):
            try:
                seconds = parse_clock(cells, "", order, dates).values
            except InputError:
                continue
            readings |= {from_unix(first) for first in seconds[np.isfinite(seconds)][:1]}
        if len(readings) == 1 and (start := readings.pop()):
            return start
    return None


def _serial(table: Table, candidates: Candidates) -> str | None:
    for column in candidates.get("serial", []):
        for cell in table.columns[column.index]:
            text = f"{cell:.0f}" if isinstance(cell, float) else str(cell).strip()
            if not is_blank(text) and text.strip("0"):
                return text
    return None


def _capacity_ah(table: Table, candidates: Candidates) -> float | None:
    for column in candidates.get("rated", []):
        numbers = parse_numbers(
            table.columns[column.index], "charge", column.meaning.unit, table.decimal_mark
        )
        stated = numbers.values[numbers.values > 0]
        if len(stated) and not column.meaning.strange_unit:
            unit = numbers.unit or ("mAh" if stated[0] > _MOST_AH else "Ah")
            return float(np.median(to_standard(stated, "charge", unit)))
    return None
