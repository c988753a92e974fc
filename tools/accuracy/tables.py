"""The tables of docs/accuracy.md, from the figures in build/accuracy.json."""

from typing import Any

import pandas as pd

from cellwarden.comparison.disturbances import CASES, UNDISTURBED
from cellwarden.methods import DEFAULT_ESTIMATOR
from tools.accuracy import endurance, fallback, soc
from tools.accuracy.datasets import DATASETS, band_of
from tools.accuracy.filterpy_ukf import FILTERPY
from tools.doc_tables import table


def _barred(text: str, met: bool) -> str:
    return text if met else f"**{text} (missed)**"


def soc_tables(figures: list[dict[str, Any]]) -> dict[str, str]:
    everything = pd.DataFrame(figures)
    errors, cases, sigmas = [], [], []
    for dataset in DATASETS:
        of_cell = everything[everything["cell"] == dataset.name]
        for band, bar_pct in dataset.bars_pct.items():
            runs = dict(list(of_cell[of_cell["band"] == band].groupby("gauge")))
            ours = runs[DEFAULT_ESTIMATOR]
            total = soc.summarise(ours)
            baselines = [f"{soc.summarise(runs[gauge])['mae_pct']:.2f}" for gauge in (FILTERPY, "counting")]
            mae = _barred(f"{total['mae_pct']:.2f}", total["mae_pct"] <= bar_pct)
            errors.append([dataset.name, band, f"{bar_pct}", mae, *baselines])

            by_case = ours.groupby("case")["mae_pct"].mean()
            worst_pct = ours[ours["case"] == UNDISTURBED]["max_error_pct"].max()
            has_bar = band == "warm" and "cold" in dataset.bars_pct
            worst = _barred(f"{worst_pct:.2f}", worst_pct <= soc.WORST_UNDISTURBED_PCT or not has_bar)
            cases.append([dataset.name, band, *(f"{by_case[c]:.2f}" for c in (*CASES, UNDISTURBED)), worst])

            cover, ratio = total["within_2_sigma"], total["sigma_per_error"]
            honesty = [
                _barred(f"{cover:.1%}", cover >= soc.LEAST_COVER),
                f"{total['median_sigma_pct']:.2f}",
                _barred(f"{ratio:.2f}", ratio <= soc.MOST_SIGMA_PER_ERROR),
            ]
            sigmas.append([dataset.name, band, *honesty])
    return {
        "soc": table(["Cell", "Band", "Bar", "Cellwarden", "FilterPy UKF", "Counting"], errors, 2),
        "cases": table(["Cell", "Band", *CASES, UNDISTURBED, "undisturbed, worst"], cases, 2),
        "sigma": table(["Cell", "Band", "Truth within ±2σ", "Median σ", "Median σ / mean error"], sigmas, 2),
    }


def endurance_tables(figures: list[dict[str, Any]]) -> dict[str, str]:
    rows = []
    for run in sorted(figures, key=lambda run: -int(run["log"].partition("C_")[0])):
        cold = band_of(run["log"]) == "cold"
        error, hopeful = run["median_error"], run["too_hopeful"]
        rows.append(
            [
                run["log"],
                f"{run['length_s']:.0f}",
                f"{run['lowest_v']:.2f}",
                _barred(f"{error:.1%}", cold or error <= endurance.MOST_MEDIAN_ERROR),
                f"{run['bias']:+.1%}",
                _barred(f"{hopeful:.1%}", cold or hopeful <= endurance.MOST_TOO_HOPEFUL),
            ]
        )
    header = ["Run", "Length / s", "Lowest V", "Median error", "With its sign", "Lower bound too hopeful"]
    return {"endurance": table(header, rows)}


def flights_tables(figures: list[dict[str, Any]]) -> dict[str, str]:
    columns = {
        "Flight": "{flight}",
        "Ah assumed": "{capacity_ah}",
        "SOC, first to last": "{first_soc_pct:.0f}% to {last_soc_pct:.0f}%",
        "Largest rise": "{largest_rise_pct:.2f}",
        "Points per C of throttle": "{soc_pct_per_c:.3f}",
        "Time left: median jump": "{median_jump:.1%}",
        "Largest jump": "{largest_jump:.1%}",
    }
    return {"flights": table(list(columns), [[c.format(**run) for c in columns.values()] for run in figures])}


def fallback_tables(figures: list[dict[str, Any]]) -> dict[str, str]:
    rows = [
        [
            run["log"],
            _barred("never", False) if pd.isna(run["noticed_s"]) else f"{run['noticed_s']:.0f}",
            _barred(f"{run['mae_pct']:.2f}", run["mae_pct"] < fallback.BAR_PCT),
            f"{run['max_error_pct']:.2f}",
            f"{run['sigma_before_pct']:.2f} to {run['median_sigma_pct']:.2f}",
            f"{run['within_2_sigma']:.0%}",
        ]
        for run in figures
    ]
    header = ["Run", "Fault raised after / s", "Mean error", "Worst", "σ, before to after", "Within ±2σ"]
    return {"fallback": table(header, rows)}


def rough_tables(figures: list[dict[str, Any]]) -> dict[str, str]:
    total = soc.summarise(pd.DataFrame(figures))
    mae = _barred(f"{total['mae_pct']:.2f}", total["mae_pct"] < soc.ROUGH_FIT_PCT)
    row = [f"{soc.ROUGH_FIT_PCT}", mae, f"{total['median_sigma_pct']:.2f}", f"{total['within_2_sigma']:.1%}"]
    return {"rough": table(["Bar", "Mean error", "Median σ", "Truth within ±2σ"], [row], 0)}
