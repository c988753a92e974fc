"""The capacity that the logs measure, and whether a stated one can be right."""

from typing import NamedTuple

import numpy as np

from cellwarden.cell import Cell
from cellwarden.errors import InputError
from cellwarden.fitting.inputs import Run
from cellwarden.fitting.labelling import without_load
from cellwarden.fitting.sizing import size_up

_EMPTY_SOC = 0.12
_HIGHEST_EMPTY_V = 3.45  # a LiPo under flight load sags to its curve's knee long before it is empty
_LEAST_SHARE = 0.6  # of the label, or its inverse. A larger gap is more likely a slip than a lie
_TRUE_ENOUGH = (0.88, 1.05)  # such a cell's curve fits in the tables with SOC as a share of the label
_LEAST_SEEN = 0.4  # of a capacity, that the logs must have drawn to vouch for it
_COUNT_SIGMA = 0.01
_GENTLE_C = 0.25  # a load and a warmth at which a cell gives all that it holds
_GENTLE_FROM_C = 15
_LAST_ROWS = 10


class Holding(NamedTuple):
    holds_ah: float
    scale_ah: float  # what SOC is a share of: the label, unless that is false
    note: str


def _emptied_at(runs: list[Run], prior: Cell) -> list[float]:
    """The lowest SOC of each run that is counted from full and whose voltage shows it nearly empty."""
    empty_v = min(prior.ocv(_EMPTY_SOC), _HIGHEST_EMPTY_V)
    return [
        float(run.soc.min())
        for run in runs
        if run.anchored and np.median(without_load(run, prior)[run.soc <= run.soc.min() + 0.003]) < empty_v
    ]


def measured_share(runs: list[Run], prior: Cell) -> float:
    """The deepest discharge from full to empty, as a share of the capacity that the runs were made with."""
    lowest = _emptied_at(runs, prior)
    if not lowest:
        raise InputError(
            "no log runs between full and empty, so the capacity cannot be measured; "
            "give the one on the label with --capacity-ah Q"
        )
    return 1 - min(lowest)


def check_label(runs: list[Run], prior: Cell, label_ah: float) -> Holding:
    """What the cell holds. `runs` were made with the label, which is refused if it is too far out."""
    deepest = max(runs, key=_depth)
    if _depth(deepest) > 1 / _LEAST_SHARE:
        raise InputError(
            f"{deepest.source}: draws {_depth(deepest) * label_ah:.2f} Ah a cell, far more than the capacity "
            f"of {label_ah:g} Ah; --capacity-ah is one cell's, in Ah; for cells in parallel give --parallel N"
        )
    share, sigma, how = _share_held(runs, prior, _depth(deepest))
    holds_ah = round(share * label_ah, 3)
    if share * np.exp(2 * sigma) < _LEAST_SHARE:
        raise InputError(
            f"{deepest.source}: the cell is empty after about {holds_ah:.2f} Ah, over {1 - _LEAST_SHARE:.0%} "
            f"under the capacity of {label_ah:g} Ah; check --capacity-ah, --chemistry and --series"
        )
    least, most = _TRUE_ENOUGH
    if share < least or _depth(deepest) > most or share > most + 2 * sigma:
        gap = f"{abs(share - 1):.0%} {'less' if share < 1 else 'more'} than the stated {label_ah:g} Ah"
        return Holding(holds_ah, holds_ah, f"Holds {holds_ah:.2f} Ah ({how}), {gap}. The gauge goes by that")
    if not how:
        return Holding(
            label_ah, label_ah, f"The logs are too shallow or cold to check the stated {label_ah:g} Ah"
        )
    return Holding(
        holds_ah, label_ah, f"Holds {holds_ah:.2f} Ah ({how}); SOC is of the stated {label_ah:g} Ah"
    )


def _depth(run: Run) -> float:
    return float((1 if run.anchored else run.soc.max()) - run.soc.min())


def _share_held(runs: list[Run], prior: Cell, depth: float) -> tuple[float, float, str]:
    """The share of the label, its relative sigma, and how it is known: nothing if the logs do not tell."""
    if any(_ends_gently_at_the_cut_off(run, prior) for run in runs):
        return depth, _COUNT_SIGMA, "from full to empty"
    sizing = size_up(runs, prior)
    if depth < _LEAST_SEEN * min(sizing.median, 1):
        return 1, sizing.sigma, ""
    # Too large a figure is the dangerous one, so more than the label takes firmer evidence than less.
    most = np.clip(depth / _LEAST_SEEN, 1, 1 / _LEAST_SHARE)
    share = float(max(min(np.clip(1, sizing.low, sizing.median), most), depth))
    told = sizing.informed or not _TRUE_ENOUGH[0] <= share <= _TRUE_ENOUGH[1]
    return share, sizing.sigma, f"±{sizing.sigma:.0%}, by the shape of its curve" * told


def _ends_gently_at_the_cut_off(run: Run, prior: Cell) -> bool:
    end = int(run.soc.argmin())
    last = slice(max(end - _LAST_ROWS, 0), end + 1)
    gentle = np.abs(run.c_rate[last]).max() < _GENTLE_C and run.temp_c[end] > _GENTLE_FROM_C
    return bool(run.anchored and gentle and run.volts[last].min() < prior.ocv(0.01))
