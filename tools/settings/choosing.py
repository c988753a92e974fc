"""Draw candidate settings at random, score each on every cell, and take the middle of the best.

The draw knows nothing of the logs, so the choice made without a cell owes nothing to that cell.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import qmc

from cellwarden.cell import Cell
from cellwarden.comparison.disturbances import Trial
from cellwarden.scoring import SETTLE_S
from cellwarden_fw.estimate import formats
from tools.accuracy.datasets import DATASETS, Dataset, band_of
from tools.accuracy.soc import summarise
from tools.settings.compiled_gauge import CompiledGauge, Recording

CANDIDATES = 128
BEST_SHARE = 0.08  # the very best alone would be partly luck
CROSSED = "crossed"

_MIXED = "*_Mixed?"
_WANTED_COVER = 0.99  # on logs like these, so that 90 % is left on others
_COST_OF_MISSED_COVER = 8
_COST_OF_SIGMA = 0.15


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    to_firmware: Callable[[float], int]


RANGES = {
    "NOISE_OF_MISFIT": Range(5, 30, round),
    "NOISE_OF_FAST": Range(0.2, 1.2, formats.share),
    "ERROR_OF_MISFIT": Range(0.07, 0.6, formats.share),
    "MODEL_ERROR_BY_CHARGE": Range(0.4, 4, formats.charge_constant),
    "GAIN_PRIOR": Range(0.025, 0.1, lambda sigma: formats.variance(sigma, formats.GAIN_UNIT)),
    "TRANSIENT_UNDER_LOAD": Range(0.3, 0.9, lambda c: formats.sigma(c, formats.TRANSIENT_UNIT)),
    "START_TRANSIENT": Range(330, 900, formats.time_constant),
    "SLOW_THETA_SHARE": Range(0.1, 0.5, formats.share),
}
Settings = dict[str, float]  # in the units of the ranges


@dataclass(frozen=True)
class Case:
    cell: str
    group: str  # a band of the scored logs, or CROSSED
    trial: Trial
    recording: Recording


def _cases(dataset: Dataset, data: Path, cell: Cell, patterns: Sequence[str], group: str = "") -> list[Case]:
    return [
        Case(
            dataset.name,
            group or band_of(t.log.source),
            t,
            Recording.of(t.log.frame, cell, t.initial_soc_pct),
        )
        for t in dataset.trials(data, cell, patterns)
    ]


def all_cases(data: Path) -> list[Case]:
    """The scored logs; and the Mixed ones, under a fit in which the scored logs took their place."""
    cases = []
    for dataset in DATASETS:
        cases += _cases(dataset, data, dataset.shipped(), dataset.score_on)
        if _MIXED in dataset.fit_on:
            fit_on = tuple(sorted({*dataset.fit_on, *dataset.score_on} - {_MIXED}))
            cases += _cases(dataset, data, replace(dataset, fit_on=fit_on).fit(data), ["*_Mixed1"], CROSSED)
    return cases


def figures(gauge: CompiledGauge, cases: Sequence[Case], settings: Settings) -> pd.DataFrame:
    """A row for each cell and group. A setting that is not given is the firmware's own."""
    values = {name: RANGES[name].to_firmware(value) for name, value in settings.items()}
    runs = pd.DataFrame(_score(case, gauge.run(case.recording, **values)) for case in cases)
    groups = runs.groupby(["cell", "group"], sort=False)
    return pd.DataFrame({"cell": cell, "group": group, **summarise(own)} for (cell, group), own in groups)


def _score(case: Case, steps: np.ndarray) -> dict[str, object]:
    """As `scoring.score`, without the data frames that would cost more than the run."""
    elapsed_ms = np.cumsum(case.recording.rows[:, 0])[steps[:, 0]]
    row, soc_ppm, sigma_ppm = steps[elapsed_ms >= 1000 * SETTLE_S].T
    error_pct, sigma_pct = np.abs(soc_ppm / 1e4 - case.trial.reference_pct[row]), sigma_ppm / 1e4
    return {
        "cell": case.cell,
        "group": case.group,
        "case": case.trial.case,
        "mae_pct": error_pct.mean() if len(row) else np.nan,
        "median_sigma_pct": np.median(sigma_pct) if len(row) else np.nan,
        "within_2_sigma": (error_pct <= 2 * sigma_pct).mean() if len(row) else np.nan,
    }


def draw(count: int = CANDIDATES) -> list[Settings]:
    """Evenly over the logarithm of each range."""
    low, high = np.log([[span.low, span.high] for span in RANGES.values()]).T
    points = np.exp(qmc.scale(qmc.Sobol(len(RANGES), seed=0).random(count), low, high))
    return [dict(zip(RANGES, point.tolist(), strict=True)) for point in points]


def cost(table: pd.DataFrame) -> float:
    """Relative error, so that every group counts alike, with a price on a wide sigma and on a false one."""
    missed = (_WANTED_COVER - table["within_2_sigma"]).clip(lower=0)
    wide = np.log(table["median_sigma_pct"])
    return (np.log(table["mae_pct"]) + _COST_OF_SIGMA * wide + _COST_OF_MISSED_COVER * missed).mean()


def choose(candidates: Sequence[Settings], tables: Sequence[pd.DataFrame], without: str = "") -> Settings:
    order = np.argsort([cost(table[table["cell"] != without]) for table in tables])
    best = pd.DataFrame([candidates[index] for index in order[: max(round(BEST_SHARE * len(order)), 1)]])
    return {name: float(np.exp(np.log(best[name]).mean())) for name in best}
