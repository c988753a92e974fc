"""Measure the firmware's accuracy. Writes build/accuracy.json and the tables of docs/accuracy.md."""

from collections.abc import Iterable
from pathlib import Path

from joblib import Parallel, delayed

from cellwarden.cell import Cell
from cellwarden.comparison.disturbances import CASES, UNDISTURBED
from cellwarden.methods import DEFAULT_ESTIMATOR
from tools.accuracy import endurance, energy, fallback, flights, soc, tables
from tools.accuracy.cell_files import generic, generic_without, without_a_cycler
from tools.accuracy.datasets import DATASETS, LG, MELASTA, PANASONIC, SAMSUNG, Dataset, band_of
from tools.accuracy.filterpy_ukf import FILTERPY
from tools.refreshing import Figures, run_parts

MELASTA_LABEL_AH = 6.55
FALSE_LABEL_AH = 3.9  # for the Panasonic


def _soc(data: Path, gauge: str, cases: Iterable[str]) -> Figures:
    figures = []
    for dataset in DATASETS:
        cell = dataset.shipped()
        runs = soc.measure(dataset.trials(data, cell, dataset.score_on, cases), cell, gauge)
        figures += runs.assign(cell=dataset.name).to_dict("records")
    return figures


def measure_soc(data: Path) -> Figures:
    return _soc(data, DEFAULT_ESTIMATOR, [*CASES, UNDISTURBED])


def measure_baselines(data: Path) -> Figures:
    return _soc(data, FILTERPY, CASES) + _soc(data, "counting", CASES)


def _time_left(data: Path, dataset: Dataset, cell: Cell, patterns: Iterable[str]) -> Figures:
    own = dataset.shipped()
    trials = dataset.trials(data, own, patterns, [UNDISTURBED])
    runs = Parallel()(delayed(endurance.measure)(trial, cell, own.min_v) for trial in trials)
    return [{"cell": dataset.name, **run} for run in runs]


def measure_endurance(data: Path) -> Figures:
    return [run for d in (SAMSUNG, LG, PANASONIC) for run in _time_left(data, d, d.shipped(), d.score_on)]


def measure_energy(data: Path) -> Figures:
    fast, slow, label_ah = ["25C_2C", "25C_5C", "25C_9C"], ["0C_1C", "25C_1C"], MELASTA_LABEL_AH
    files = {
        "Melasta, fitted as 7.28 Ah": (MELASTA.shipped(), MELASTA, fast),
        "Melasta, fitted with its label, 6.55 Ah": (MELASTA.fit(data, label_ah), MELASTA, fast),
        "`generic-lihv`, 6.55 Ah": (generic("lihv", label_ah), MELASTA, fast),
        "The same, made without the Melasta": (generic_without(MELASTA, label_ah), MELASTA, fast),
        "`generic-li-ion`, 3 Ah": (generic("li-ion", 3.0), SAMSUNG, slow),
        "The same, made without the 30T": (generic_without(SAMSUNG, 3.0), SAMSUNG, slow),
    }
    return [
        {"file": name, "cell": dataset.name, **energy.measure(log, cell)}
        for name, (cell, dataset, patterns) in files.items()
        for log in dataset.logs(data, patterns)
    ]


def measure_guesses(data: Path) -> Figures:
    mislabelled = without_a_cycler(PANASONIC, data, FALSE_LABEL_AH)
    files = [(f"Fitted as {FALSE_LABEL_AH} Ah, with no counter", PANASONIC, mislabelled, ["25C_US06"])]
    files += [
        ("`generic-li-ion`, made without it", d, generic_without(d, d.capacity_ah), ["25C_US06", "0C_US06"])
        for d in (SAMSUNG, LG, PANASONIC)
    ]
    return [
        {"file": name, **run}
        for name, dataset, cell, patterns in files
        for run in _time_left(data, dataset, cell, patterns)
    ]


def measure_flights(data: Path) -> Figures:
    return [flights.measure(data, flight) for flight in flights.PACKS]


def measure_fallback(data: Path) -> Figures:
    cell = LG.shipped()
    warm = [t for t in LG.trials(data, cell, LG.score_on, [UNDISTURBED]) if band_of(t.log.source) == "warm"]
    return Parallel()(delayed(fallback.measure)(trial, cell) for trial in warm)


def measure_rough(data: Path) -> Figures:
    cell = without_a_cycler(LG, data, LG.capacity_ah)
    return soc.measure(LG.trials(data, cell, ["25C_US06", "25C_LA92"]), cell).to_dict("records")


if __name__ == "__main__":
    parts = {
        "soc": (measure_soc, tables.soc_tables),
        "baselines": (measure_baselines, tables.baselines_tables),
        "endurance": (measure_endurance, tables.endurance_tables),
        "energy": (measure_energy, tables.energy_tables),
        "guesses": (measure_guesses, tables.guesses_tables),
        "flights": (measure_flights, tables.flights_tables),
        "fallback": (measure_fallback, tables.fallback_tables),
        "rough": (measure_rough, tables.rough_tables),
    }
    run_parts("accuracy", __doc__, parts)
