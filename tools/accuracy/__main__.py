"""Measure the firmware's accuracy. Writes build/accuracy.json and the tables of docs/accuracy.md."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from joblib import Parallel, delayed

from cellwarden.cell import load_cell
from cellwarden.comparison.disturbances import CASES, UNDISTURBED
from tools.accuracy import endurance, energy, fallback, flights, soc, tables
from tools.accuracy.datasets import DATASETS, LG, MELASTA, PANASONIC, SAMSUNG, Dataset, band_of
from tools.accuracy.filterpy_ukf import FILTERPY
from tools.refreshing import Figures, run_parts

fitted = cache(Dataset.fit)


def measure_soc(data: Path) -> Figures:
    figures = []
    for dataset in DATASETS:
        cell = fitted(dataset, data)
        trials = dataset.trials(data, cell, dataset.score_on, [*CASES, UNDISTURBED])
        disturbed = [trial for trial in trials if trial.case in CASES]
        for runs in (
            soc.measure(trials, cell),
            *(soc.measure(disturbed, cell, g) for g in (FILTERPY, "counting")),
        ):
            figures += runs.assign(cell=dataset.name).to_dict("records")
    return figures


def measure_endurance(data: Path) -> Figures:
    cell = fitted(PANASONIC, data)
    trials = PANASONIC.trials(data, cell, PANASONIC.score_on, [UNDISTURBED])
    return Parallel()(delayed(endurance.measure)(trial, cell) for trial in trials)


def measure_energy(data: Path) -> Figures:
    fast, label_ah = ["25C_2C", "25C_5C", "25C_9C"], 6.55
    files = {
        "Melasta, fitted as 7.28 Ah": (fitted(MELASTA, data), MELASTA, fast),
        "Melasta, fitted with its label, 6.55 Ah": (MELASTA.fit(data, label_ah), MELASTA, fast),
        "`generic-lihv`, 6.55 Ah": (replace(load_cell("generic-lihv"), capacity_ah=label_ah), MELASTA, fast),
        "`generic-li-ion`, 3 Ah": (
            replace(load_cell("generic-li-ion"), capacity_ah=3.0),
            SAMSUNG,
            ["0C_1C", "25C_1C"],
        ),
    }
    return [
        {"file": name, "cell": dataset.name, **energy.measure(log, cell)}
        for name, (cell, dataset, patterns) in files.items()
        for log in dataset.logs(data, patterns)
    ]


def measure_flights(data: Path) -> Figures:
    return [flights.measure(data, flight) for flight in flights.PACKS]


def measure_fallback(data: Path) -> Figures:
    cell = fitted(LG, data)
    warm = [t for t in LG.trials(data, cell, LG.score_on, [UNDISTURBED]) if band_of(t.log.source) == "warm"]
    return Parallel()(delayed(fallback.measure)(trial, cell) for trial in warm)


def measure_rough(data: Path) -> Figures:
    cell = soc.rough_fit(data)
    return soc.measure(LG.trials(data, cell, ["25C_US06", "25C_LA92"]), cell).to_dict("records")


if __name__ == "__main__":
    parts = {
        "soc": (measure_soc, tables.soc_tables),
        "endurance": (measure_endurance, tables.endurance_tables),
        "energy": (measure_energy, tables.energy_tables),
        "flights": (measure_flights, tables.flights_tables),
        "fallback": (measure_fallback, tables.fallback_tables),
        "rough": (measure_rough, tables.rough_tables),
    }
    run_parts("accuracy", __doc__, parts)
