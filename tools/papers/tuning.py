"""Search a rival's settings: python -m tools.papers.tuning NAME. Copy what it prints into the class.

One setting serves all cells. It is searched on a few of the scored logs, which can only favour the rival.
"""

import argparse
from collections.abc import Callable
from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np

from cellwarden.cell import load_cell
from cellwarden.methods import ESTIMATORS
from cellwarden.methods.estimators.estimator import Estimator
from cellwarden.methods.models.elements import CellFileElements
from cellwarden.methods.models.ocv import TableOcv
from cellwarden.methods.steps import gather_steps
from cellwarden.methods.tracing import run_steps
from cellwarden.scoring import score
from tools.accuracy.datasets import DATA, LG, PANASONIC
from tools.accuracy.filterpy_ukf import FILTERPY, FilterPyUkf

LOGS = ((LG, "25C_US06"), (LG, "0C_LA92"), (PANASONIC, "10C_US06"), (PANASONIC, "-10C_US06"))
FACTORS = (3.0, 1.6)
LEAST_GAIN = 0.003  # of the cost; smaller gains are not worth a setting's drift to an extreme


Settings = dict[str, float]


def search(cost: Callable[[Settings], float], settings: Settings) -> Settings:
    """Compass search on a logarithmic scale, with ever shorter strides."""
    best, seen = cost(settings), [settings]
    for factor in FACTORS:
        before = np.inf
        while best < before:
            before = best
            for name in list(settings):
                for stride in (factor, 1 / factor):
                    moved = settings | {name: float(f"{settings[name] * stride:.2g}")}
                    if moved in seen:
                        continue
                    seen.append(moved)
                    if (tried := cost(moved)) < best * (1 - LEAST_GAIN):
                        settings, best = moved, tried
                        break
            print(f"{best:.3f} {settings}", flush=True)
    return settings


def cost_function(kind: type[Estimator], data: Path) -> Callable[[Settings], float]:
    """The mean absolute error over LOGS and the four disturbances."""
    runs = []
    for dataset, name in LOGS:
        cell = load_cell(dataset.shipped_as)
        runs += [
            (dataset.shipped_as, t, gather_steps(t.log.frame)) for t in dataset.trials(data, cell, [name])
        ]

    @cache
    def model(cell_name: str, taus_s: tuple[float, ...]) -> tuple[TableOcv, CellFileElements, float]:
        cell = load_cell(cell_name)
        return TableOcv(cell.ocv), CellFileElements(cell, taus_s), cell.capacity_ah

    def cost(settings: Settings) -> float:
        maes = []
        for cell_name, trial, steps in runs:
            estimator = kind(**settings)
            guess = trial.initial_soc_pct and trial.initial_soc_pct / 100
            trace = run_steps(estimator, steps, *model(cell_name, estimator.taus_s), guess)
            maes.append(score(trial.errors(trace))["mae_pct"])
        return float(np.mean(maes))

    return cost


def main() -> None:
    kinds = {name: entry.load() for name, entry in ESTIMATORS.items() if entry.reference}
    kinds[FILTERPY] = FilterPyUkf
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=list(kinds))
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of public logs")
    args = parser.parse_args()
    kind = kinds[args.name]
    search(cost_function(kind, args.data), {k: v for k, v in asdict(kind()).items() if k != "seed"})


if __name__ == "__main__":
    main()
