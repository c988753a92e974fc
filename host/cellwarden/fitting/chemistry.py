"""Which generic cell a fit starts from."""

from collections.abc import Callable

import numpy as np

from cellwarden.cell import Cell
from cellwarden.cell.generic import generic_cell
from cellwarden.fitting.inputs import Run
from cellwarden.fitting.matching import match

_CLEARLY_BETTER = 0.7


def likeliest_chemistry(volts: np.ndarray, runs_as: Callable[[Cell], list[Run]]) -> str:
    """Of those that the top voltage allows, the commonest, unless another fits much better."""
    top_v = np.percentile(volts, 99.9)
    if top_v > 4.27:
        return "lihv"

    def error_v(chemistry: str) -> float:
        prior = generic_cell(chemistry)
        deepest = sorted(runs_as(prior), key=lambda run: -np.ptp(run.soc))[:5]
        return float(np.mean([match(run, prior).error_v for run in deepest]))

    usual, other = ("lfp", "li-ion") if top_v < 3.7 else ("lipo", "li-ion")
    return other if error_v(other) < _CLEARLY_BETTER * error_v(usual) else usual
