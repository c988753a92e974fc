"""The pack that a log is replayed as: its series count, cell and capacity, each with its reason."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cellwarden.cell import CAPACITY_RANGE_AH, Cell
from cellwarden.errors import InputError
from cellwarden.logs import Log
from cellwarden.logs.series import too_many_cells
from cellwarden.pack import PackFile, sized_cell
from cellwarden.replaying.choices import CellLike, choose_cell
from cellwarden.replaying.voltage_curve import CurveFit, fit_curve, likeliest_chemistry
from cellwarden_fw.sample import MAX_CELLS

_PACK_RANGE_AH = (0.5, CAPACITY_RANGE_AH[1])
_LITHIUM_V = (2.0, 4.5)
_MOST_DOUBT = 0.4  # one sigma, as a share of the capacity; an estimate that is vaguer is not used
_MOST_DRAWN = 1.2  # of a stated capacity that can be right
_DEFAULT_SETTING_AH = 3.3  # ArduPilot's
_USUAL_FLIGHT_H = 0.2


@dataclass(frozen=True)
class PackChoice:
    """`cell` has the chosen capacity. `reasons` has a line to print under series, cell and capacity."""

    cell: Cell
    series: int
    reasons: dict[str, str]
    capacity_known: bool = True  # if not, the cell's capacity is a stand-in
    capacity_doubt: float = 0.0  # of one that was worked out: one sigma, as a share of it


class _Capacity(NamedTuple):
    pack_ah: float
    reason: str
    known: bool = True
    doubt: float = 0.0


def choose_pack(
    log: Log,
    cell: CellLike | None = None,
    capacity_ah: float | None = None,
    parallel: int | None = None,
    pack: PackFile | None = None,
) -> PackChoice:
    """What the user gave, else what the log states, else what its voltage shows.

    `capacity_ah` is one cell's. The series count is the log's, and is asked for where two counts fit.
    """
    is_named = cell is not None or bool(pack and pack.cell)
    _check_series(log, is_named)
    why_cell = "as given"
    if not is_named:
        chemistry, why_cell = _chemistry(log)
        cell = f"generic-{chemistry}"
    chosen = sized_cell(choose_cell(cell, pack, capacity_ah), pack)
    parallel = parallel or (pack.settings.get("parallel", 1) if pack else 1)
    filed_ah = chosen.capacity_ah * parallel
    if capacity_ah is not None or (pack and pack.capacity_ah):
        capacity = _Capacity(filed_ah, "as given")
    elif not chosen.name.startswith("generic-"):
        capacity = _Capacity(filed_ah, "the cell file's")
    else:
        capacity = _capacity(log, chosen, filed_ah if is_named else None)
        chosen = replace(chosen, capacity_ah=float(np.clip(capacity.pack_ah, *_PACK_RANGE_AH)) / parallel)
    reasons = {
        "series": f"{log.series}S ({log.series_reason})",
        "cell": f"{chosen.name} ({why_cell})",
        "capacity": f"{chosen.capacity_ah * parallel:g} Ah ({capacity.reason})",
    }
    return PackChoice(chosen, log.series, reasons, capacity.known, capacity.doubt)


def _check_series(log: Log, cell_is_named: bool) -> None:
    if log.series_doubt:
        raise InputError(f"{log.source}: {log.series_doubt}; give --series N")
    if log.series > MAX_CELLS:
        raise InputError(f"{log.source}: {too_many_cells(log.frame['voltage_v'].max())}")
    usual_v = log.frame["voltage_v"].median()
    if not cell_is_named and not _LITHIUM_V[0] < usual_v / log.series < _LITHIUM_V[1]:
        raise InputError(
            f"{log.source}: {usual_v:.2f} V suits no lithium pack; check the voltage sensor, "
            "--column voltage=NAME and --unit voltage=UNIT"
        )


def _chemistry(log: Log) -> tuple[str, str]:
    likeliest, why = likeliest_chemistry(log)
    stated = log.facts.chemistry
    if stated is None:
        return likeliest, why
    if likeliest in (stated, "lipo"):
        return stated, "as the log states"
    return stated, f"as the log states, though --cell generic-{likeliest} suits the voltage better"


def _capacity(log: Log, cell: Cell, filed_ah: float | None) -> _Capacity:
    """`filed_ah` is that of a generic cell that the user named, which stands unless the log knows better."""
    fit = fit_curve(log, cell)
    stated_ah = log.facts.capacity_ah
    if stated_ah and fit.moved_ah <= _MOST_DRAWN * stated_ah:
        default = "; that is ArduPilot's default, so check it" * (stated_ah == _DEFAULT_SETTING_AH)
        return _Capacity(stated_ah, f"as the log states{default}")
    if fit.relative_sigma > _MOST_DOUBT or not fit.moved_ah:
        why = "a stand-in, since the log is too shallow to tell; give --capacity-ah"
        return _Capacity(filed_ah or _stand_in_ah(log, cell, fit), why, known=False)
    if filed_ah and abs(filed_ah / fit.capacity_ah - 1) < fit.relative_sigma:
        return _Capacity(filed_ah, "the cell file's, which suits the voltage")
    gauge = "the battery's own percentage" if log.facts.smart_battery else "the voltage"
    why = f"from {gauge}: {fit.moved_ah:.3g} Ah was about {fit.depth:.0%} of the pack"
    if stated_ah:
        why += f", which is more than the {stated_ah:g} Ah that the log states"
    return _Capacity(float(f"{fit.capacity_ah:.3g}"), why, doubt=fit.relative_sigma)


def _stand_in_ah(log: Log, cell: Cell, fit: CurveFit) -> float:
    """A size of the right order, so that the gauge and the limits are not absurd."""
    if fit.relative_sigma < 1:
        size_ah = fit.capacity_ah
    else:
        size_ah = log.usual_load_a() * _USUAL_FLIGHT_H if log.facts.activity == "flight" else cell.capacity_ah
    return float(f"{max(size_ah, 2 * (log.facts.counted_ah or 0), 1):.1g}")
