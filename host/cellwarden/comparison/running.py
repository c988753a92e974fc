"""Run every method on every trial."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import pandas as pd
from joblib import Parallel, delayed

from cellwarden.cell import Cell
from cellwarden.comparison.disturbances import CASES, Trial, disturb
from cellwarden.logs import Log
from cellwarden.methods import DEFAULT_ESTIMATOR, DEFAULT_IDENTIFIER, ESTIMATORS, IDENTIFIERS, Method, choose
from cellwarden.replaying import replay_log
from cellwarden.scoring import SETTLE_S, reference_soc, score

PLOTTED_STEPS = 500


@dataclass(frozen=True)
class Outcome:
    method: Method
    log: str
    case: str
    figures: dict[str, float]
    curve: pd.DataFrame  # `elapsed_s` and `error`, thinned for plots


def every_method(seed: int = 0) -> list[Method]:
    """Each estimator as it comes, and the default estimator with each other identifier."""
    others = [name for name in IDENTIFIERS if name != DEFAULT_IDENTIFIER]
    return [choose(name, seed=seed) for name in ESTIMATORS] + [choose(DEFAULT_ESTIMATOR, i) for i in others]


def plan_trials(
    logs: Iterable[Log], cell: Cell, parallel: int = 1, cases: Iterable[str] = CASES
) -> tuple[list[Trial], list[str]]:
    """The trials that the logs allow, and a warning for each doubt or case left out."""
    trials, warnings = [], []
    for log in logs:
        reference = reference_soc(log, cell, parallel)
        warnings += reference.doubts
        for case in cases:
            trial = disturb(log, reference.soc_pct, cell.holds_ah * parallel, case)
            if trial and trial.duration_s > SETTLE_S + 2:
                trials.append(trial)
            else:
                why = "is too short" if trial else "never discharges below 70%"
                warnings.append(f"{log.source} {why} for the case '{case}', which is left out")
    return trials, warnings


def trace_of(method: Method, trial: Trial, cell: Cell, parallel: int = 1) -> pd.DataFrame:
    """The firmware's methods run through the whole BMS, as in a replay."""
    return replay_log(
        trial.log, cell, method=method, initial_soc_pct=trial.initial_soc_pct, parallel=parallel
    ).trace


def _run(method: Method, trial: Trial, cell: Cell, parallel: int) -> Outcome:
    steps = trial.errors(trace_of(method, trial, cell, parallel))
    curve = steps[["elapsed_s", "error"]].iloc[:: max(len(steps) // PLOTTED_STEPS, 1)].copy()
    return Outcome(method, trial.log.source, trial.case, score(steps), curve)


def run_trials(
    methods: Sequence[Method],
    trials: Sequence[Trial],
    cell: Cell,
    parallel: int = 1,
    advance: Callable[[int], object] = lambda count: None,
) -> list[Outcome]:
    """The caller's `joblib.parallel_config` says how many processes share the work."""
    jobs = (delayed(_run)(method, trial, cell, parallel) for trial in trials for method in methods)
    outcomes = []
    for outcome in Parallel(return_as="generator")(jobs):
        outcomes.append(outcome)
        advance(1)
    return outcomes


def results_table(outcomes: Iterable[Outcome]) -> pd.DataFrame:
    return pd.DataFrame(
        {"method": o.method.label, "log": o.log, "case": o.case, **o.figures} for o in outcomes
    )


def ranking(results: pd.DataFrame) -> pd.DataFrame:
    """By method, best first: the mean error overall and in each case, the worst, and sigma's cover."""
    by_method = results.groupby("method", sort=False)
    by_case = results.pivot_table("mae_pct", "method", "case", sort=False)
    totals = by_method.agg({"mae_pct": "mean", "max_error_pct": "max", "within_2_sigma": "mean"})
    return totals.join(by_case).sort_values("mae_pct", kind="stable")
