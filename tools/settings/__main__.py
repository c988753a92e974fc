"""Choose the settings without each cell in turn. Writes build/estimator.json and docs/estimator.md."""

from pathlib import Path

import pandas as pd

from tools.accuracy.datasets import DATASETS
from tools.doc_tables import table
from tools.refreshing import Figures, run_parts
from tools.settings.choosing import RANGES, all_cases, choose, draw, figures
from tools.settings.compiled_gauge import CompiledGauge


def measure(data: Path) -> Figures:
    gauge, cases, candidates = CompiledGauge(list(RANGES)), all_cases(data), draw()
    tables = [figures(gauge, cases, settings) for settings in candidates]
    rows = []
    for dataset in DATASETS:
        own = [case for case in cases if case.cell == dataset.name]
        settings = choose(candidates, tables, without=dataset.name)
        left_out = figures(gauge, own, settings).assign(**settings)
        rows += left_out.assign(shipped_mae_pct=figures(gauge, own, {})["mae_pct"]).to_dict("records")
    return rows


def tabulate(measured: Figures) -> dict[str, str]:
    errors = [
        [
            row["cell"],
            row["group"],
            f"{row['mae_pct']:.2f}",
            f"{row['within_2_sigma']:.1%}",
            f"{row['sigma_per_error']:.1f}",
            f"{row['shipped_mae_pct']:.2f}",
        ]
        for row in measured
    ]
    chosen = pd.DataFrame(measured)
    spans = [
        [
            f"`{name}`",
            f"{span.low:g} to {span.high:g}",
            f"{chosen[name].min():.3g} to {chosen[name].max():.3g}",
        ]
        for name, span in RANGES.items()
    ]
    header = ["Cell left out", "Logs", "Mean error", "Within ±2σ", "Median σ / error", "Error as shipped"]
    return {
        "left-out": table(header, errors, text_columns=2),
        "chosen": table(["Setting", "Drawn from", "The five choices"], spans),
    }


if __name__ == "__main__":
    run_parts("estimator", __doc__, {"left-out": (measure, tabulate)})
