"""The whole BMS when its current sensor dies a third of the way through a run."""

from dataclasses import replace
from pathlib import Path

from cellwarden.cell import Cell
from cellwarden.comparison.disturbances import Trial
from cellwarden.comparison.running import trace_of
from cellwarden.methods import choose
from cellwarden.scoring import score

FAULT = "current_sensor"


def measure(trial: Trial, cell: Cell) -> dict[str, float | str]:
    """Only the steps after the failure are scored."""
    frame = trial.log.frame
    failure_s = frame["time_s"].iloc[0] + trial.duration_s / 3
    blind = frame.assign(current_a=frame["current_a"].where(frame["time_s"] < failure_s, 0.0))
    trace = trace_of(choose(), replace(trial, log=replace(trial.log, frame=blind)), cell)
    after = trace["time_s"] >= failure_s
    return {
        "log": Path(trial.log.source).stem,
        "noticed_s": trace["time_s"][trace["faults"].str.contains(FAULT)].min() - failure_s,
        "sigma_before_pct": trace["soc_sigma_pct"][~after].iloc[-1],
        **score(trial.errors(trace)[after]),
    }
