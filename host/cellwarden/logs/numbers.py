"""Numbers as people and spreadsheets write them: either decimal mark, grouped digits, a unit beside them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cellwarden.logs.log import Floats
from cellwarden.logs.units import find_unit, size_of

_NUMBER = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])? ?(?P<digits>\d[\d.,' ]*?|[.,]\d+)(?P<exponent>[eE][-+]?\d+)?"
    r" ?(?P<unit>°? ?[^\W\d_]+)?(?P<minus>-)?(?(open)\))"
)
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}(?:[,' ]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[1-9]\d{0,2}(?:[.' ]\d{3})+(?:,\d*)?"),
}
_PLAIN = {".": re.compile(r"\d*\.?\d*"), ",": re.compile(r"\d*,?\d*")}
_TYPOGRAPHY = str.maketrans("−–—‐’", "----'")
_BLANKS = {"", "nan", "na", "n/a", "#n/a", "null", "none", "nat", "<na>", "-", "--", "inf", "-inf"}


@dataclass
class Numbers:
    values: Floats  # NaN where blank or unreadable
    unit: str | None
    unreadable: list[int]  # rows that hold something other than a number or a blank


def is_blank(cell: object) -> bool:
    return str(cell).strip().lower() in _BLANKS


def looks_numeric(cell: object) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and _match(cell) is not None)


def decimal_mark(cells: Iterable[object], default: str) -> str:
    """The mark that most of these cells prove. "1,234" proves neither; "1,23" and "0,234" do."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if isinstance(cell, str) and (match := _match(cell)):
            fits = [mark for mark in votes if _value(match["digits"], mark) is not None]
            if len(fits) == 1:
                votes[fits[0]] += 1
    return default if votes["."] == votes[","] else max(votes, key=votes.__getitem__)


def parse_numbers(cells: np.ndarray, quantity: str, unit: str | None, mark: str) -> Numbers:
    """`unit` is the header's and `mark` the file's; the cells' own outrank them."""
    if cells.dtype != object:
        return Numbers(np.where(np.isfinite(cells), cells, np.nan), unit, [])
    mark = decimal_mark(cells[:: max(1, len(cells) // 5000)], mark)
    other_mark = "," if mark == "." else "."
    values = np.full(len(cells), np.nan)
    unreadable = []
    typed_units: dict[str, str | None] = {}
    for row, cell in enumerate(cells):
        if isinstance(cell, int | float | np.number) and not isinstance(cell, bool):
            values[row] = cell
            continue
        match = _match(str(cell))
        value = match and _value(match["digits"], mark)
        if match and value is None:
            value = _value(match["digits"], other_mark)
        if match is None or value is None:
            if not is_blank(cell):
                unreadable.append(row)
            continue
        number = float(value + (match["exponent"] or ""))
        if match["unit"]:
            if match["unit"] not in typed_units:
                typed_units[match["unit"]] = find_unit(quantity, match["unit"])
            typed = typed_units[match["unit"]]
            unit = unit or typed
            if typed is None or unit is None or (typed != unit and quantity == "temperature"):
                unreadable.append(row)
                continue
            number *= size_of(quantity, typed) / size_of(quantity, unit)
        values[row] = -number if match["sign"] == "-" or match["minus"] or match["open"] else number
    values[~np.isfinite(values)] = np.nan
    return Numbers(values, unit, unreadable)


def _match(text: str) -> re.Match[str] | None:
    if len(text) > 60:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    return _NUMBER.fullmatch(text.strip().lstrip("'=").strip('"'))  # Excel marks text as '12 or ="12"


def _value(digits: str, mark: str) -> str | None:
    if _PLAIN[mark].fullmatch(digits):
        return digits.replace(mark, ".")
    if _GROUPED[mark].fullmatch(digits):
        return re.sub(rf"[^\d{mark}]", "", digits).replace(mark, ".")
    return None
