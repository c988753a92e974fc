"""The pack that a log is replayed as: its series count, cell and capacity, each with its reason."""

import os
from dataclasses import dataclass, replace

import numpy as np

from cellwarden.cell import CAPACITY_RANGE_AH, Cell, load_cell
from cellwarden.errors import InputError
from cellwarden.logs import Log
from cellwarden.pack import PackFile, sized_cell
from cellwarden.replaying.choices import choose_cell
from cellwarden.replaying.voltage_curve import fit_curve, likeliest_chemistry
from cellwarden_fw.sample import MAX_CELLS

_PACK_RANGE_AH = (0.5, CAPACITY_RANGE_AH[1])
_LEAST_DEPTH = 0.2  # of the pack's charge; a shallower log leaves its capacity in doubt by more than half


@dataclass(frozen=True)
class PackChoice:
    """`cell` has the chosen capacity. `reasons` has a line to print under series, cell and capacity."""

    cell: Cell
    series: int
    reasons: dict[str, str]
    capacity_known: bool = True  # if not, the cell's capacity is a stand-in


def choose_pack(
    log: Log,
    cell: Cell | str | os.PathLike[str] | None = None,
    capacity_ah: float | None = None,
    parallel: int | None = None,
    pack: PackFile | None = None,
) -> PackChoice:
    """What the user gave, else what the log states, else what its voltage shows.

    `capacity_ah` is one cell's. The series count is the log's, and is asked for where two counts fit.
    """
    if log.series_doubt:
        raise InputError(f"{log.source}: {log.series_doubt}; give --series N")
    if log.series > MAX_CELLS:
        raise InputError(f"{log.source}: {log.series} cells in series; at most {MAX_CELLS} are supported")
    if cell is not None or (pack and pack.cell):
        why_cell = "as given"
    else:
        chemistry, why_cell = _chemistry(log)
        cell = load_cell(f"generic-{chemistry}")
    chosen = sized_cell(choose_cell(cell, pack, capacity_ah), pack)
    parallel = parallel or (pack.settings.get("parallel", 1) if pack else 1)
    known = True
    if capacity_ah is not None or (pack and pack.capacity_ah):
        why_capacity = "as given"
    elif not chosen.name.startswith("generic-"):
        why_capacity = "the cell file's"
    else:
        pack_ah, why_capacity, known = _capacity(log, chosen)
        chosen = replace(chosen, capacity_ah=float(np.clip(pack_ah, *_PACK_RANGE_AH)) / parallel)
    reasons = {
        "series": f"{log.series}S ({log.series_reason})",
        "cell": f"{chosen.name} ({why_cell})",
        "capacity": f"{chosen.capacity_ah * parallel:g} Ah ({why_capacity})",
    }
    return PackChoice(chosen, log.series, reasons, known)


def _chemistry(log: Log) -> tuple[str, str]:
    if log.facts.chemistry:
        return log.facts.chemistry, "the log names the chemistry"
    return likeliest_chemistry(log)


def _capacity(log: Log, cell: Cell) -> tuple[float, str, bool]:
    if log.facts.capacity_ah:
        return log.facts.capacity_ah, "as the log states", True
    fit = fit_curve(log, cell)
    if fit.depth >= _LEAST_DEPTH and fit.moved_ah:
        why = f"from the voltage: {fit.moved_ah:.3g} Ah moved it by about {fit.depth:.0%} of a pack"
        return float(f"{fit.capacity_ah:.3g}"), why, True
    return cell.capacity_ah, "a stand-in: the log is too shallow to tell, so give --capacity-ah", False
