"""How many cells are in series, from their own voltages or from the pack's."""

import math
from typing import NamedTuple

import numpy as np

from cellwarden.errors import InputError
from cellwarden.logs.hints import Hints
from cellwarden.logs.samples import Samples
from cellwarden_fw.sample import MAX_CELLS

_USUAL_FULL_V = 4.2
_LIHV_FULL_V = 4.35
_HIGHEST_CELL_V = 5.1  # laboratory cells go this high
# How common each count is among drone packs, relative to the rare ones.
_POPULARITY = dict.fromkeys((1, 2, 3, 4, 6, 8, 12, 14), 10) | dict.fromkeys((5, 7, 10, 13, 16), 3)
_RIVAL_ODDS = 0.1  # a second count that is this likely, beside the first, is a real doubt
_MOST_COUNTED = 32
# At each percentage: a Li-ion cell under load, and a LiHV cell at rest.
_PERCENT = (0, 10, 20, 50, 80, 100)
_VOLTS_AT_PERCENT = ((2.8, 3.1, 3.25, 3.5, 3.75, 3.95), (3.7, 3.8, 3.85, 4.0, 4.3, 4.5))


class Series(NamedTuple):
    cells: int
    reason: str
    doubt: str | None = None


def settle_cells(samples: Samples) -> None:
    """Make `voltage` the pack's, and keep the cell columns only if they are this pack's cells."""
    roles = samples.cells
    if not roles:
        return
    usual = np.array([np.nanmedian(samples[role]) for role in roles])
    if len(roles) > 1 and np.allclose(usual / np.arange(1, len(roles) + 1), usual[0], rtol=0.15):
        for upper, lower in zip(roles[:0:-1], roles[-2::-1], strict=True):
            samples[upper] = samples[upper] - samples[lower]
        usual = np.diff(usual, prepend=0)
        samples.notes.append("cell voltages from balance taps measured against the pack's negative")
    are_cells = 1 < np.median(usual) < 5
    if "voltage" not in samples:
        if not are_cells:
            raise InputError(
                f"columns such as {samples.names[roles[0]]!r} read {np.median(usual):.3g} V, "
                "which is no cell's voltage; name the pack's with --column voltage=NAME"
            )
        samples["voltage"] = np.round(sum(samples[role] for role in roles), 7)
        samples.names["voltage"] = "the sum of the cells"
    pack = np.nanmedian(samples["voltage"])
    adds_up = min(abs(usual.sum() - pack), abs(np.median(usual) * len(roles) - pack)) < 0.5 * np.median(usual)
    if len(roles) > 1 and are_cells and not adds_up:
        samples.warnings.append(
            f"the {len(roles)} cell voltages add up to {usual.sum():.2f} V but the pack reads {pack:.2f} V; "
            "only the pack voltage is used"
        )
    if len(roles) == 1 or not (are_cells and adds_up):
        for role in roles:
            del samples.arrays[role]


def find_series(samples: Samples, hints: Hints) -> Series:
    middle, top = (float(v) for v in np.percentile(samples["voltage"], [50, 99.5]))
    full_v = hints.cell_range_v[1] if hints.cell_range_v else None
    if top > _MOST_COUNTED * _LIHV_FULL_V:
        raise InputError(too_many_cells(top))
    odds = {
        count: _odds(middle / count, top / count, full_v) * _POPULARITY.get(count, 1)
        for count in range(1, _MOST_COUNTED + 1)
    }
    why_likeliest = f"from a top voltage of {top:.2f} V"
    if suited := _suited_to_percentage(samples, top, full_v):
        odds = {count: _POPULARITY.get(count, 1) * (count in suited) for count in odds}
        why_likeliest = f"from {top:.2f} V with the battery reporting {samples['percent'].max():.0f}%"
    likeliest, runner_up = sorted(odds, key=odds.__getitem__, reverse=True)[:2]
    if not odds[likeliest]:
        likeliest = 1 if top < _HIGHEST_CELL_V else math.ceil(top / ((full_v or _USUAL_FULL_V) + 0.25))
    stated = samples.facts.series

    if samples.cells:
        series = Series(len(samples.cells), "one column a cell")
        if hints.series not in (None, series.cells):
            raise InputError(
                f"--series {hints.series} does not match the log's {series.cells} cell voltage columns"
            )
    elif hints.series:
        series = Series(given := int(hints.series), "as given")
        if not odds[given] and odds[likeliest] and _can_be(middle / given, top / given, full_v, given):
            samples.warnings.append(f"{top:.1f} V suits {likeliest} in series better than --series {given}")
    elif stated and odds.get(stated):
        series = Series(stated, "as set in the autopilot")
    elif odds[runner_up] > _RIVAL_ODDS * odds[likeliest] > 0:
        doubt = f"a pack that tops out at {top:.1f} V may have {likeliest} or {runner_up} cells in series"
        if full_v:
            raise InputError(f"{doubt}; give --series N")
        samples.warnings.append(f"{doubt}; taken as {likeliest}, so give --series N if that is wrong")
        series = Series(likeliest, why_likeliest, doubt)
    else:
        series = Series(likeliest, why_likeliest)

    if full_v and series.cells > MAX_CELLS:
        raise InputError(too_many_cells(top))
    if (full_v or hints.series) and not _can_be(
        middle / series.cells, top / series.cells, full_v, series.cells
    ):
        better = likeliest if likeliest != series.cells and odds[likeliest] else None
        _report_mismatch(samples, hints, series.cells, better, middle, top)
    return series


def too_many_cells(top_v: float) -> str:
    return (
        f"{top_v:.0f} V needs more than the {MAX_CELLS} cells in series that are supported; "
        "if the voltage is printed ten times too high, give --unit voltage=dV"
    )


def _report_mismatch(
    samples: Samples, hints: Hints, series: int, better: int | None, middle_v: float, top_v: float
) -> None:
    limits = "{:g} to {:g} V".format(*hints.cell_range_v) if hints.cell_range_v else "lithium's range"
    reading = f"{middle_v / series:.2f} V a cell (up to {top_v / series:.2f} V), outside {limits}"
    if samples.cells:  # the count is certain, and a black box may well hold a ruined pack
        samples.warnings.append(f"the cells read {reading}; is --cell the right one?")
        return
    count = f"--series {series}" if hints.series else f"{series} in series"
    advice = (
        f"it looks like --series {better}" if better else "check --cell, --series and --unit voltage=UNIT"
    )
    raise InputError(f"the pack voltage does not match {count}: {middle_v:.2f} V is {reading}; {advice}")


def _suited_to_percentage(samples: Samples, top_v: float, full_v: float | None) -> list[int]:
    """The counts at which the top voltage agrees with a smart battery's own percentage."""
    if not (samples.facts.smart_battery and "percent" in samples) or (full_v or _USUAL_FULL_V) < 4:
        return []
    lowest_v, highest_v = (
        np.interp(samples["percent"].max(), _PERCENT, volts) for volts in _VOLTS_AT_PERCENT
    )
    return [count for count in range(1, MAX_CELLS + 1) if lowest_v <= top_v / count <= highest_v]


def _odds(middle_v: float, top_v: float, full_v: float | None) -> float:
    """How likely a log is to show these cell voltages. Most start full; few stay near empty."""
    if full_v is None:
        lihv = 0.3 * (_USUAL_FULL_V + 0.06 < top_v <= _LIHV_FULL_V + 0.06)
        return lihv or _odds(middle_v, top_v, _USUAL_FULL_V) or 0.04 * (2.9 < middle_v and 3.2 < top_v < 3.7)
    nearly_empty_v = 0.78 * full_v
    # A brief hop may start there and sag below it; a long flight cannot.
    if not nearly_empty_v <= top_v <= full_v + 0.06 or middle_v < min(nearly_empty_v, top_v - 0.2):
        return 0.0
    return 1.0 if top_v > full_v - 0.12 else 0.25 if top_v > full_v - 0.5 else 0.06


def _can_be(middle_v: float, top_v: float, full_v: float | None, series: int) -> bool:
    """Wide enough for an over-charged or a flat pack, which is what protection is replayed for."""
    highest, lowest = full_v or _LIHV_FULL_V, full_v or 3.6
    floor = 0.72 * lowest if series > 1 else 0.55 * lowest * (full_v is not None)
    return floor <= middle_v <= highest + 0.15 and top_v <= highest + 0.45
