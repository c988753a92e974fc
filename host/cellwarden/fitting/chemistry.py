"""Which generic cell a fit starts from."""

from collections.abc import Callable

import numpy as np

from cellwarden.cell import Cell
from cellwarden.cell.generic import generic_cell
from cellwarden.fitting.inputs import Run
from cellwarden.fitting.labelling import without_load
from cellwarden.fitting.sizing import size_up

_ALIKE_ABOVE_V = 3.8  # where a LiPo's plateau begins
_CLEARLY_LIKELIER = 7  # in log-likelihood. A LiPo taken for a li-ion would be flown down to 2.5 V


def likeliest_chemistry(volts: np.ndarray, runs_as: Callable[[Cell], list[Run]]) -> str:
    """Of those that the top voltage allows, the commonest, unless li-ion fits much better.

    Each may have any capacity, so that a false label does not decide.
    """
    top_v = np.percentile(volts, 99.9)
    if top_v > 4.27:
        return "lihv"
    usual, other = generic_cell("lfp" if top_v < 3.7 else "lipo"), generic_cell("li-ion")
    usual_runs, other_runs = runs_as(usual), runs_as(other)
    if usual.chemistry == "lipo":  # both are full at one voltage; li-ion allows for the larger sag
        usual_runs = other_runs
        if min(np.percentile(without_load(run, other), 5) for run in other_runs) > _ALIKE_ABOVE_V:
            return usual.chemistry
    lead = size_up(other_runs, other).evidence - size_up(usual_runs, usual).evidence
    return (other if lead > _CLEARLY_LIKELIER else usual).chemistry
