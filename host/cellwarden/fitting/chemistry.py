"""Which generic cell a fit starts from."""

from collections.abc import Callable

import numpy as np

from cellwarden.cell import Cell
from cellwarden.cell.generic import generic_cell
from cellwarden.fitting.inputs import Run
from cellwarden.fitting.labelling import without_load
from cellwarden.fitting.sizing import size_up

_CLEARLY_LIKELIER = 25  # in log-likelihood. A tired LiPo taken for a li-ion would be flown down to 2.5 V
_ALIKE_ABOVE_V = 3.8  # where a LiPo's plateau begins
_UNDER_ANY_LIPO_TEST_V = 2.6
_TEST_C = 1.5


def likeliest_chemistry(volts: np.ndarray, runs_as: Callable[[Cell], list[Run]]) -> str:
    """Of those that the top voltage allows, the commonest, unless li-ion fits much better.

    Each may have any capacity, so that a false label does not decide.
    """
    top_v = np.percentile(volts, 99.9)
    if top_v > 4.27:
        return "lihv"
    li_ion = generic_cell("li-ion")
    runs = runs_as(li_ion)
    if top_v < 3.7:
        lfp = generic_cell("lfp")
        lead = size_up(runs, li_ion).evidence - size_up(runs_as(lfp), lfp).evidence
        return "li-ion" if lead > _CLEARLY_LIKELIER else "lfp"
    if min(np.percentile(without_load(run, li_ion), 5) for run in runs) > _ALIKE_ABOVE_V:
        return "lipo"
    lead = size_up(runs, li_ion).evidence - size_up(runs, generic_cell("lipo")).evidence
    # One steady load says little of the curve, but where its tester stopped it does.
    needed = -_CLEARLY_LIKELIER if any(map(_tested_like_li_ion, runs)) else _CLEARLY_LIKELIER
    return "li-ion" if lead > needed else "lipo"


def _tested_like_li_ion(run: Run) -> bool:
    end = int(run.soc.argmin())
    return bool(run.volts[end] < _UNDER_ANY_LIPO_TEST_V and np.abs(run.c_rate).max() < _TEST_C)
