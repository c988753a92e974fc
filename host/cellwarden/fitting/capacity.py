"""The capacity that the logs measure, and whether a stated one can be right."""

import numpy as np

from cellwarden.cell import Cell
from cellwarden.errors import InputError
from cellwarden.fitting.inputs import Run
from cellwarden.fitting.labelling import without_load

_EMPTY_SOC = 0.12
_HIGHEST_EMPTY_V = 3.45  # a LiPo under flight load sags to its curve's knee long before it is empty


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


def check_capacity(runs: list[Run], prior: Cell, capacity_ah: float) -> None:
    advice = "--capacity-ah is one cell's, in Ah; for cells in parallel give --parallel N"
    for run in runs:
        depth = (1 if run.anchored else run.soc.max()) - run.soc.min()
        if depth > 1.15:
            raise InputError(
                f"{run.source}: draws {depth * capacity_ah:.2f} Ah a cell, more than the capacity of "
                f"{capacity_ah:g} Ah; {advice}"
            )
    deepest = min(runs, key=lambda run: run.soc.min() if run.anchored else 1)
    if (lowest := _emptied_at(runs, prior)) and min(lowest) > 0.5 and deepest.soc.min() > 0.5:
        raise InputError(
            f"{deepest.source}: the cell is empty after {(1 - min(lowest)) * capacity_ah:.2f} Ah, under "
            f"half the capacity of {capacity_ah:g} Ah; check --capacity-ah, --chemistry and --series"
        )
