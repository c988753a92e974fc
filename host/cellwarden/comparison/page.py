"""The page that `compare` writes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from cellwarden.comparison.device_cost import SERIES, read_instructions
from cellwarden.comparison.disturbances import CASES
from cellwarden.comparison.running import Outcome, ranking, results_table
from cellwarden.methods import DEFAULT_ESTIMATOR, ESTIMATORS, IDENTIFIERS, Method
from cellwarden.report import Line, Page, Stat
from cellwarden.scoring import SETTLE_S

PLOTTED_METHODS = 5


def _add_ranking(page: Page, ranked: pd.DataFrame, methods: dict[str, Method]) -> None:
    cases = [case for case in CASES if case in ranked]
    instructions = read_instructions()
    rows = []
    for rank, (label, row) in enumerate(ranked.iterrows(), 1):
        cost = f"{instructions[label]:,}" if methods[label].in_firmware else ""
        figures = [f"{row[name]:.2f}" for name in ("mae_pct", *cases)]
        cover = f"{row['within_2_sigma']:.0%}"
        rows.append([str(rank), label, *figures, f"{row['max_error_pct']:.1f}", cover, cost])
    page.heading("Ranking")
    page.table(
        ["Rank", "Method", "Mean", *map(str.capitalize, cases), "Worst", "Within 2σ", "Instructions"],
        rows,
        caption=f"Mean absolute error in points of SOC, from {SETTLE_S:.0f} s after the start. Instructions"
        f" are those of one {SERIES}S estimator step, counted in QEMU for this release; they are not cycles."
        " Methods without a count run only on the host.",
    )
    page.bars("Mean absolute error", list(ranked.index), {"all cases": ranked["mae_pct"].tolist()}, "points")


def _add_error_plot(page: Page, case: str, outcomes: list[Outcome], labels: list[str]) -> None:
    shown = [outcome for outcome in outcomes if outcome.case == case and outcome.method.label in labels]
    if not shown:
        return
    hardest = results_table(shown).groupby("log")["mae_pct"].mean().idxmax()
    curves = {outcome.method.label: outcome.curve for outcome in shown if outcome.log == hardest}
    settled = pd.concat(curves.values()).query(f"elapsed_s >= {SETTLE_S}")["error"]
    reach = max(1.2 * np.nan_to_num(settled.abs().max()), 1)
    page.plot(
        f"{case.capitalize()}: {CASES[case]}",
        curves[labels[0]]["elapsed_s"],
        [Line(label, curves[label]["error"], x=curves[label]["elapsed_s"]) for label in labels],
        "Error / points",
        y_range=(-reach, reach),
        caption=f"Reported minus reference SOC on {Path(hardest).name}, the hardest log for these methods.",
    )


def _leaders(labels: list[str], methods: dict[str, Method]) -> list[str]:
    """The default, then the best method of each other estimator, as far as a plot has room."""
    best = {methods[label].estimator: label for label in reversed(labels)}
    if DEFAULT_ESTIMATOR in labels:
        best[DEFAULT_ESTIMATOR] = DEFAULT_ESTIMATOR
    ranked = sorted(best.values(), key=lambda label: (label != DEFAULT_ESTIMATOR, labels.index(label)))
    return labels if len(labels) <= PLOTTED_METHODS else ranked[:PLOTTED_METHODS]


def comparison_page(outcomes: list[Outcome], cell_name: str, warnings: Sequence[str]) -> Page:
    results = results_table(outcomes)
    ranked = ranking(results)
    methods = {outcome.method.label: outcome.method for outcome in outcomes}
    labels = list(ranked.index)

    page = Page("Methods compared", cell_name)
    stats = [Stat("Best", labels[0], f"{ranked['mae_pct'].iloc[0]:.2f} points mean error")]
    if DEFAULT_ESTIMATOR in labels:
        place = f"{DEFAULT_ESTIMATOR}, rank {labels.index(DEFAULT_ESTIMATOR) + 1} of {len(labels)}"
        stats.append(Stat("The default", f"{ranked.at[DEFAULT_ESTIMATOR, 'mae_pct']:.2f} points", place))
    page.stats([*stats, Stat("Logs", str(results["log"].nunique()), f"{len(results)} runs")])
    for warning in warnings:
        page.notice(warning, tone="warn")
    _add_ranking(page, ranked, methods)

    page.heading("Errors over time")
    plotted = _leaders(labels, methods)
    for case in CASES:
        _add_error_plot(page, case, outcomes, plotted)

    page.heading("By log")
    by_log = results.pivot_table("mae_pct", "log", "method", sort=False)
    page.table(
        ["Log", *plotted, "Best of all"],
        [[log, *(f"{row[label]:.2f}" for label in plotted), row.idxmin()] for log, row in by_log.iterrows()],
    )
    page.heading("The methods")
    page.facts({label: _describe(methods[label]) for label in labels})
    return page


def _describe(method: Method) -> str:
    if method.identifier and method.label != method.estimator:
        return f"{method.estimator} with {IDENTIFIERS[method.identifier].summary}"
    return ESTIMATORS[method.estimator].summary + (f" (seed {method.seed})" if method.seeded else "")
