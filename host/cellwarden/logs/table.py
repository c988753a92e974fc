"""What every file format is first turned into: named columns, not yet understood."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from cellwarden.logs.facts import Facts


@dataclass
class Table:
    """`columns` maps a position in `names` to its cells: floats, or objects where they are not plain numbers.

    Columns that cannot matter may be absent from it.
    """

    kind: str
    names: list[str]
    columns: dict[int, np.ndarray]
    lines: np.ndarray | None = None  # each row's line in the file, for messages
    decimal_mark: str = "."
    positive: str | None = None  # "charge" or "discharge", where the format says
    units: dict[str, str] = field(default_factory=dict)  # the format's own, for columns that name none
    facts: Facts = Facts()
    part: str | None = None
    parts: tuple[str, ...] = ()
    part_kind: str | None = None
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, kind: str, columns: Mapping[str, object], positive: str | None = None) -> "Table":
        arrays = [as_cells(values) for values in columns.values()]
        return cls(kind, list(columns), dict(enumerate(arrays)), positive=positive)

    def place(self, row: int) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"


def as_cells(values: object) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind == "M":
        return array.astype("datetime64[us]").astype(object)
    if array.dtype.kind == "m":
        return array.astype("timedelta64[us]").astype(object)
    return array.astype(float if array.dtype.kind in "fiub" else object, copy=False)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
