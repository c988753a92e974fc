"""Where the header is among titles, notes and unit rows, in a text file or on a sheet."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from cellwarden.logs.columns import Candidates, find_candidates, missing_roles
from cellwarden.logs.headers import LOOSE_RANK, QUANTITY, REQUIRED, meanings
from cellwarden.logs.hints import Hints
from cellwarden.logs.limits import MAX_HEADER_ROW
from cellwarden.logs.numbers import is_blank, looks_numeric
from cellwarden.logs.units import find_unit, is_unit

Row = Sequence[object]


@dataclass
class Layout:
    names: list[str]
    first_data_row: int
    merit: tuple[int, ...]  # compare to choose among rows, separators, encodings and sheets
    indent: int = 0  # Neware nests records under steps under cycles; only rows this deep are records

    @property
    def complete(self) -> bool:
        return self.merit[0] == len(REQUIRED)


def find_layout(rows: Sequence[Row], hints: Hints) -> Layout | None:
    """The row that names most of time, current and voltage, and has most rows of numbers below it."""
    numeric = [_is_data(row) for row in rows]
    best = None
    for at, row in enumerate(rows[:MAX_HEADER_ROW]):
        if numeric[at] or sum(not is_blank(cell) for cell in row) < 2:
            continue
        for names, first_data_row in _readings(rows, at):
            candidates = find_candidates(names, hints)
            present = len(REQUIRED) - len(missing_roles(candidates))
            below = _numbers_below(rows, first_data_row, candidates) if present else 0
            merit = (present, below > 0, _sure_roles(candidates), below)
            if best is None or merit > best.merit:
                best = Layout(names, first_data_row, merit, _nesting(rows, at))
            if present == len(REQUIRED):
                break
    if (best is None or not best.complete) and any(numeric):
        first = numeric.index(True)
        names = [str(number + 1) for number in range(len(rows[first]))]
        present = len(REQUIRED) - len(missing_roles(find_candidates(names, hints)))
        if best is None or present > best.merit[0]:
            best = Layout(names, first, (present, False, 0, len(names)))
    return best


def indent_of(row: Row) -> int:
    return next((index for index, cell in enumerate(row) if str(cell).strip()), len(row))


def _is_data(row: Row) -> bool:
    filled = [cell for cell in row[:40] if not is_blank(cell)]
    return len(filled) >= 2 and sum(map(looks_numeric, filled)) * 2 >= len(filled)


def _readings(rows: Sequence[Row], at: int) -> list[tuple[list[str], int]]:
    """The names that this row could give: with a row of units below it, and with group names above."""
    names = [str(cell).strip() for cell in rows[at]]
    below = next(
        (row for row in range(at + 1, min(at + 3, len(rows))) if indent_of(rows[row]) < len(rows[row])), at
    )
    units = [str(cell).strip() for cell in rows[below]] if below > at else []
    first_data_row = at + 1
    if any(map(is_unit, units)) and not any(looks_numeric(unit) and unit != "1" for unit in units):
        pairs = zip_longest(names, units, fillvalue="")
        names = [_with_unit(name, unit.strip("()[] ")) for name, unit in pairs]
        first_data_row = below + 1
    readings = [(_with_auxiliary_units(names, rows[first_data_row : first_data_row + 1]), first_data_row)]
    if at:
        groups, group = [], ""
        for cell in rows[at - 1]:
            group = str(cell).strip() or group
            groups.append(group)
        if len(set(groups)) > 1:
            pairs = zip_longest(groups, names, fillvalue="")
            readings.append(([f"{group} {name}".strip() for group, name in pairs], first_data_row))
    return readings


def _with_unit(name: str, unit: str) -> str:
    if not name or is_blank(unit) or unit.lower() in ("unit", "units"):
        return name
    said = any(m.unit and m.unit == find_unit(QUANTITY.get(m.role, m.role), unit) for m in meanings(name))
    return name if said else f"{name} ({unit})"


def _with_auxiliary_units(names: list[str], first_rows: Sequence[Row]) -> list[str]:
    """Maccor follows each "Aux #1" with a column that holds its unit."""
    names = list(names)
    for row in first_rows:
        for index in range(1, min(len(names), len(row))):
            is_auxiliary = names[index - 1].lower().startswith("aux") and names[index].lower() == "units"
            if is_auxiliary and (unit := find_unit("temperature", str(row[index]))):
                names[index - 1] = f"Aux temperature {names[index - 1][3:].strip(' #')} ({unit})"
    return names


def _sure_roles(candidates: Candidates) -> int:
    return sum(
        candidates[role][0].meaning.rank < LOOSE_RANK for role in (*REQUIRED, "cell") if role in candidates
    )


def _numbers_below(rows: Sequence[Row], start: int, candidates: Candidates) -> int:
    """How many rows of numbers follow before the next row of words. A summary above the log has few."""
    role = next(role for role in ("current", "voltage", "cell", "time") if role in candidates)
    index = candidates[role][0].index
    count = 0
    for row in rows[start : start + 50]:
        if index < len(row) and not is_blank(row[index]):
            if looks_numeric(row[index]):
                count += 1
            elif count and not _is_data(row):
                break
    return count


def _nesting(rows: Sequence[Row], at: int) -> int:
    indent = indent_of(rows[at])
    stairs = [indent_of(row) for row in rows[max(0, at - indent) : at]]
    return indent if indent >= 2 and stairs == list(range(indent)) else 0
