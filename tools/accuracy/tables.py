"""The tables of docs/accuracy.md, from the figures in build/accuracy.json."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from cellwarden.comparison.disturbances import CASES, UNDISTURBED
from tools.accuracy import soc
from tools.accuracy.datasets import DATASETS, band_of
from tools.accuracy.filterpy_ukf import FILTERPY
from tools.doc_tables import table
from tools.refreshing import Figures


def _formatted(columns: Mapping[str, str], rows: list[Any], text_columns: int = 1) -> str:
    """`columns` maps each heading to a format over a row's figures."""
    return table(list(columns), [[c.format(**row) for c in columns.values()] for row in rows], text_columns)


_WHICH = {"Cell": "{cell}", "Band": "{band}"}
_TIME_LEFT = {
    "Run": "{log}",
    "Length / s": "{length_s:.0f}",
    "Lowest V": "{lowest_v:.2f}",
    "Median error": "{median_error:.1%}",
    "With its sign": "{bias:+.1%}",
    "Lower bound too hopeful": "{too_hopeful:.1%}",
}


def _by_band(figures: Figures) -> Iterator[tuple[dict[str, str], pd.DataFrame]]:
    """The runs of each cell and band that has any."""
    runs = pd.DataFrame(figures)
    for dataset in DATASETS:
        for band in dataset.bands:
            own = runs[(runs["cell"] == dataset.name) & (runs["log"].map(band_of) == band)]
            if len(own):
                yield {"cell": dataset.name, "band": band}, own


def soc_tables(figures: Figures) -> dict[str, str]:
    rows = [
        {**which, **soc.summarise(runs), **runs.groupby("case")["mae_pct"].mean()}
        | {"worst_pct": runs[runs["case"] == UNDISTURBED]["max_error_pct"].max()}
        for which, runs in _by_band(figures)
    ]
    headline = {
        "Mean error": "{mae_pct:.2f}",
        "Median σ": "{median_sigma_pct:.2f}",
        "Truth within ±2σ": "{within_2_sigma:.1%}",
    }
    cases = {case: f"{{{case}:.2f}}" for case in (*CASES, UNDISTURBED)}
    return {
        "soc": _formatted(_WHICH | headline, rows, 2),
        "cases": _formatted(_WHICH | cases | {"undisturbed, worst": "{worst_pct:.2f}"}, rows, 2),
    }


def baselines_tables(figures: Figures) -> dict[str, str]:
    rows = [{**which, **runs.groupby("gauge")["mae_pct"].mean()} for which, runs in _by_band(figures)]
    columns = {"FilterPy UKF": f"{{{FILTERPY}:.2f}}", "Counting": "{counting:.2f}"}
    return {"baselines": _formatted(_WHICH | columns, rows, 2)}


def endurance_tables(figures: Figures) -> dict[str, str]:
    rows = [
        {**which, "runs": len(runs), "typical": runs["median_error"].median()}
        | {"good": (runs["median_error"] <= 0.05).sum(), "safe": (runs["too_hopeful"] <= 0.05).sum()}
        for which, runs in _by_band(figures)
    ]
    headline = {
        "Typical error": "{typical:.1%}",
        "Runs within 5%": "{good} of {runs}",
        "Runs whose lower bound held": "{safe} of {runs}",
    }
    warmest_first = sorted(figures, key=lambda run: (run["cell"], -int(run["log"].partition("C_")[0])))
    return {
        "time-left": _formatted(_WHICH | headline, rows, 2),
        "endurance": _formatted({"Cell": "{cell}"} | _TIME_LEFT, warmest_first, 2),
    }


def guesses_tables(figures: Figures) -> dict[str, str]:
    return {"guesses": _formatted({"Cell file": "{file}", "Cell": "{cell}"} | _TIME_LEFT, figures, 3)}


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
