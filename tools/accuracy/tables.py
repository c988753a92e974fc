"""The tables of docs/accuracy.md, from the figures in build/accuracy.json."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cellwarden.comparison.disturbances import CASES, UNDISTURBED
from cellwarden.methods import DEFAULT_ESTIMATOR
from tools.accuracy import soc
from tools.accuracy.datasets import DATASETS
from tools.accuracy.filterpy_ukf import FILTERPY
from tools.doc_tables import table
from tools.refreshing import Figures


def _formatted(columns: Mapping[str, str], rows: list[Any], text_columns: int = 1) -> str:
    """`columns` maps each heading to a format over a row's figures."""
    return table(list(columns), [[c.format(**row) for c in columns.values()] for row in rows], text_columns)


def soc_tables(figures: Figures) -> dict[str, str]:
    everything = pd.DataFrame(figures)
    rows = []
    for dataset in DATASETS:
        of_cell = everything[everything["cell"] == dataset.name]
        for band in dataset.bands:
            runs = dict(list(of_cell[of_cell["band"] == band].groupby("gauge")))
            ours = runs[DEFAULT_ESTIMATOR]
            rows.append(
                {"cell": dataset.name, "band": band, **soc.summarise(ours)}
                | {gauge: soc.summarise(runs[gauge])["mae_pct"] for gauge in (FILTERPY, "counting")}
                | ours.groupby("case")["mae_pct"].mean().to_dict()
                | {"worst_pct": ours[ours["case"] == UNDISTURBED]["max_error_pct"].max()}
            )
    which = {"Cell": "{cell}", "Band": "{band}"}
    errors = {"Cellwarden": "{mae_pct:.2f}", "FilterPy UKF": "{filterpy:.2f}", "Counting": "{counting:.2f}"}
    cases = {case: f"{{{case}:.2f}}" for case in (*CASES, UNDISTURBED)}
    sigmas = {
        "Truth within ±2σ": "{within_2_sigma:.1%}",
        "Median σ": "{median_sigma_pct:.2f}",
        "Median σ / mean error": "{sigma_per_error:.2f}",
    }
    return {
        "soc": _formatted(which | errors, rows, 2),
        "cases": _formatted(which | cases | {"undisturbed, worst": "{worst_pct:.2f}"}, rows, 2),
        "sigma": _formatted(which | sigmas, rows, 2),
    }


def endurance_tables(figures: Figures) -> dict[str, str]:
    columns = {
        "Run": "{log}",
        "Length / s": "{length_s:.0f}",
        "Lowest V": "{lowest_v:.2f}",
        "Median error": "{median_error:.1%}",
        "With its sign": "{bias:+.1%}",
        "Lower bound too hopeful": "{too_hopeful:.1%}",
    }
    warmest_first = sorted(figures, key=lambda run: -int(run["log"].partition("C_")[0]))
    return {"endurance": _formatted(columns, warmest_first)}


def energy_tables(figures: Figures) -> dict[str, str]:
    by_file = pd.DataFrame(figures).groupby(["file", "cell"], sort=False, as_index=False)
    rows = by_file.agg({"log": ", ".join, "worst_pct": "max", "most_hopeful_pct": "max"})
    columns = {
        "Cell file": "{file}",
        "Scored on": "{cell}: {log}",
        "Worst error": "{worst_pct:.1f}",
        "Most hopeful": "{most_hopeful_pct:+.1f}",
    }
    return {"energy": _formatted(columns, rows.to_dict("records"), 2)}


def flights_tables(figures: Figures) -> dict[str, str]:
    columns = {
        "Flight": "{flight}",
        "Ah assumed": "{capacity_ah}",
        "SOC, first to last": "{first_soc_pct:.0f}% to {last_soc_pct:.0f}%",
        "Largest rise": "{largest_rise_pct:.2f}",
        "Points per C of throttle": "{soc_pct_per_c:.3f}",
        "Time left: median jump": "{median_jump:.1%}",
        "Largest jump": "{largest_jump:.1%}",
    }
    return {"flights": _formatted(columns, figures)}


def fallback_tables(figures: Figures) -> dict[str, str]:
    columns = {
        "Run": "{log}",
        "Fault raised after / s": "{noticed_s:.0f}",
        "Mean error": "{mae_pct:.2f}",
        "Worst": "{max_error_pct:.2f}",
        "σ, before to after": "{sigma_before_pct:.2f} to {median_sigma_pct:.2f}",
        "Within ±2σ": "{within_2_sigma:.0%}",
    }
    return {"fallback": _formatted(columns, figures)}


def rough_tables(figures: Figures) -> dict[str, str]:
    columns = {
        "Mean error": "{mae_pct:.2f}",
        "Median σ": "{median_sigma_pct:.2f}",
        "Truth within ±2σ": "{within_2_sigma:.1%}",
    }
    return {"rough": _formatted(columns, [soc.summarise(pd.DataFrame(figures))], 0)}
