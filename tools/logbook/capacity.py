"""The logbook's capacity from discharges that stop at 70 % depth, against a truth that it never sees."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import cellwarden
from cellwarden.cell import Cell
from cellwarden.logbooks.season import Career, fly_season
from cellwarden.simulation.fitted_cell import simulated_cell
from tools.doc_tables import table
from tools.refreshing import Figures

DEPTH = 0.7
SEASON = Career("pack", cycles=450, flights=12, depth=DEPTH)
RESISTANCE_ONLY = replace(SEASON, cycles=0, extra_resistance=1.0)

Truth = dict[Path, float]  # each log, with the Ah that the pack then held


def cut_short(data: Path, folder: Path, *runs: str, whole: int = 0) -> Truth:
    """Cycler runs from full to empty, without their counter. All but the first `whole` stop at DEPTH."""
    folder.mkdir(exist_ok=True)
    truth = {}
    for index, run in enumerate(runs):
        frame = cellwarden.read_log(data / f"{run}.csv")
        drawn_ah = -frame.pop("net_ah").cummin()
        path = folder / f"{index}.csv"
        frame[drawn_ah <= drawn_ah.max() * (1 if index < whole else DEPTH)].to_csv(path, index=False)
        truth[path] = float(drawn_ah.max())
    return truth


def errors(truth: Truth, cell: Cell | str | None, capacity_ah: float | None = None) -> pd.DataFrame:
    """The logbook's rows, with `error` and `sigma` as shares of the truth."""
    flights = cellwarden.logbook(list(truth), cell, capacity_ah=capacity_ah).flights
    true_ah = np.array([truth[Path(source)] for source in flights["source"]])
    return flights.assign(
        error=flights["capacity_ah"] / true_ah - 1, sigma=flights["capacity_sigma_ah"] / true_ah
    )


def measure(data: Path) -> Figures:
    fresh, aged = (f"panasonic_18650pf/25C_1C_{age}" for age in ("fresh", "aged"))
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        panasonic = {
            "Panasonic, fresh then aged": cut_short(data, scratch / "both", fresh, aged),
            "The same, the fresh run whole": cut_short(data, scratch / "whole", fresh, aged, whole=1),
            "Panasonic, aged alone": cut_short(data, scratch / "aged", aged),
        }
        simulated = {
            "Simulated season": fly_season(SEASON, scratch / "season"),
            "The same, resistance alone doubling": fly_season(RESISTANCE_ONLY, scratch / "resistance"),
        }
        cases: list[tuple[str, Truth, Cell | str | None, float]] = [
            *((case, truth, "panasonic-18650pf", 2.9) for case, truth in panasonic.items()),
            *((case, truth, simulated_cell(), 5.0) for case, truth in simulated.items()),
            (
                "Samsung 30T, new",
                cut_short(data, scratch / "30t", "samsung_21700_30t/25C_1C"),
                "samsung-30t",
                3.0,
            ),
        ]
        return [
            {
                "case": case,
                "true_ah": list(truth.values()),
                "own": errors(truth, cell)[["error", "sigma"]].to_dict("list"),
                "none": errors(truth, None, label_ah)[["error", "sigma"]].to_dict("list"),
            }
            for case, truth, cell, label_ah in cases
        ]


def tabulate(figures: Figures) -> dict[str, str]:
    def worst(scores: dict[str, list[float]]) -> str:
        row = np.abs(scores["error"]).argmax()
        return f"{100 * scores['error'][row]:+.1f} (σ {100 * scores['sigma'][row]:.1f})"

    def span(true_ah: list[float]) -> str:
        return " to ".join(dict.fromkeys(f"{ah:.2f}" for ah in (true_ah[0], true_ah[-1])))

    rows = [
        [
            case["case"],
            str(len(case["true_ah"])),
            span(case["true_ah"]),
            worst(case["own"]),
            worst(case["none"]),
        ]
        for case in figures
    ]
    return {"capacity": table(["Case", "Logs", "True Ah", "With its cell file", "With its label only"], rows)}
