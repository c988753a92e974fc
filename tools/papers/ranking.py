"""Every method on a warm and a cold run of both 18650 cells, and on the LFP run."""

from pathlib import Path

import pandas as pd

from cellwarden.cell import load_cell
from cellwarden.comparison.running import every_method, results_table, run_trials
from cellwarden.methods import IDENTIFIERS, choose
from tools.accuracy.datasets import A123, LG, PANASONIC, band_of
from tools.doc_tables import table
from tools.refreshing import Figures

LOGS = {LG: ["25C_US06", "0C_US06"], PANASONIC: ["25C_US06", "0C_US06"], A123: ["25C_DYN"]}


def measure(data: Path) -> Figures:
    figures = []
    for dataset in LOGS:
        cell = load_cell(dataset.shipped_as)
        results = results_table(run_trials(every_method(), dataset.trials(data, cell, LOGS[dataset]), cell))
        group = dataset.name + ", " + results["log"].map(band_of)
        figures += results.assign(group=group, log=[Path(log).stem for log in results["log"]]).to_dict(
            "records"
        )
    return figures


def tabulate(figures: Figures) -> dict[str, str]:
    runs = pd.DataFrame(figures)
    groups = [f"{dataset.name}, {band}" for dataset in LOGS for band in dataset.bands]
    errors = runs.pivot_table("mae_pct", "method", "group")[groups]
    cover = runs.groupby("method")["within_2_sigma"].mean()
    rows = []
    for label in errors.mean(axis=1).sort_values().index:
        marks = ["**" if errors[group].idxmin() == label else "" for group in groups]
        cells = [f"{mark}{error:.2f}{mark}" for mark, error in zip(marks, errors.loc[label], strict=True)]
        rows.append([f"`{label}`", *cells, f"{cover[label]:.0%}"])
    return {"ranking": table(["Method", *groups, "Within ±2σ"], rows)}


def measure_pairs(data: Path) -> Figures:
    """Does a paper's identifier help a paper's estimator?"""
    cell = load_cell(LG.shipped_as)
    methods = [choose(name, i) for name in ("rp-ukf-paper", "ekf") for i in (None, *IDENTIFIERS)]
    return [
        {"estimator": o.method.estimator, "identifier": o.method.identifier or "none", **o.figures}
        for o in run_trials(methods, LG.trials(data, cell, ["25C_US06"]), cell)
    ]


def tabulate_pairs(figures: Figures) -> dict[str, str]:
    errors = pd.DataFrame(figures).pivot_table("mae_pct", "estimator", "identifier", sort=False)
    rows = [[f"`{name}`", *(f"{error:.2f}" for error in row)] for name, row in errors.iterrows()]
    return {"pairs": table(["Estimator", *errors.columns], rows)}
