"""Which cell and method a replay uses, from its options and its pack file."""

import os
from dataclasses import replace

from cellwarden import methods
from cellwarden.cell import Cell, load_cell
from cellwarden.errors import InputError
from cellwarden.pack import PackFile
from cellwarden_fw import wording

CellLike = Cell | str | os.PathLike[str]


def voltage_range(cell: CellLike | None, pack: PackFile | None) -> tuple[float, float] | None:
    """Of the cell that the user named, if any. It settles and checks the series count as a log is read."""
    if cell is None and not (pack and pack.cell):
        return None
    chosen = choose_cell(cell, pack, None)
    return chosen.min_v, chosen.max_v


def choose_cell(cell: CellLike | None, pack: PackFile | None, capacity_ah: float | None) -> Cell:
    named = pack.cell if cell is None and pack else cell
    if named is None:
        raise InputError(
            "no cell is named; give --cell a file made by fit, or a shipped name such as generic-lipo"
        )
    chosen = named if isinstance(named, Cell) else load_cell(os.fspath(named))
    if capacity_ah is None:
        return chosen
    if pack and pack.capacity_ah not in (None, capacity_ah):
        raise InputError(
            f"{pack.source}: capacity_ah is {pack.capacity_ah:g} here, but {capacity_ah:g} was asked for"
        )
    return replace(chosen, capacity_ah=capacity_ah)


def choose_method(
    estimator: str | None, identifier: str | None, seed: int, pack: PackFile | None
) -> methods.Method:
    filed = pack.settings if pack else {}
    method = methods.choose(estimator or wording.ESTIMATORS[filed.get("estimator", 0)], identifier, seed)
    if identifier is None and method.identifier and "identifier" in filed:
        return replace(method, identifier=wording.IDENTIFIERS[filed["identifier"]])
    return method
