"""From logs to a cell: give the rows their SOC, solve, and say how far the result can be trusted."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from cellwarden.cell import CAPACITY_RANGE_AH, CHEMISTRIES, Cell
from cellwarden.cell.file import as_saved
from cellwarden.cell.generic import as_measured, generic_cell
from cellwarden.cell.model import FalseLabel, Floats
from cellwarden.errors import InputError
from cellwarden.fitting import coverage
from cellwarden.fitting.capacity import Holding, check_label, measured_share
from cellwarden.fitting.chemistry import likeliest_chemistry
from cellwarden.fitting.confidence import Confidence, judge
from cellwarden.fitting.inputs import Run
from cellwarden.fitting.labelling import anchor
from cellwarden.fitting.matching import match, without_start_transient
from cellwarden.fitting.regression import Solution, solve
from cellwarden.fitting.runs import net_charge_ah, split, whole_run
from cellwarden.logs import Log

_LEAST_SOC_MOVED = 0.05
_WORST_ERROR_V = 0.08


def fit_cell(
    logs: Sequence[Log],
    capacity_ah: float | None = None,
    *,
    chemistry: str | None = None,
    parallel: int = 1,
    name: str = "cell",
) -> Cell:
    """`capacity_ah` is one cell's, and is checked, or measured if left out. So is `chemistry` worked out."""
    _check_arguments(logs, capacity_ah, chemistry, parallel)
    trial_ah = capacity_ah or max(np.ptp(np.append(net_charge_ah(log), 0)) for log in logs) / parallel
    notes = []
    if chemistry is None:
        volts = np.concatenate([log.frame["voltage_v"].to_numpy() / log.series for log in logs])
        chemistry = likeliest_chemistry(volts, lambda prior: _runs(logs, trial_ah, parallel, prior))
        notes.append(f"Chemistry taken as {chemistry} from the voltages; --chemistry overrules that")
    prior = generic_cell(chemistry)
    _check_voltages(logs, prior)
    if capacity_ah is None:
        capacity_ah = round(trial_ah * measured_share(_runs(logs, trial_ah, parallel, prior), prior), 4)
        _check_arguments(logs, capacity_ah, chemistry, parallel)
        note = f"Capacity measured as {capacity_ah:.3f} Ah, the deepest discharge from full"
        holding = Holding(capacity_ah, capacity_ah, note)
    else:
        runs = _runs(logs, capacity_ah, parallel, prior)
        if sum(np.ptp(run.soc) for run in runs) < _LEAST_SOC_MOVED:
            raise InputError(
                f"the logs move under {_LEAST_SOC_MOVED:.0%} of {capacity_ah:g} Ah; fit needs more"
            )
        holding = check_label(runs, prior, capacity_ah)
    notes.append(holding.note)
    prior = prior.between(1 - holding.scale_ah / holding.holds_ah, 1)  # its knee where this cell's is
    runs = _runs(logs, holding.scale_ah, parallel, prior)

    confidence = judge(runs)
    runs, solution = _place_and_solve(runs, prior if confidence.doubt else as_measured(prior), confidence)
    if confidence.doubt:
        notes.insert(0, f"Rough: {confidence.doubt}. The gauge's sigma is wider to match")
    notes += coverage.describe(runs)
    if blind := sum("temp_c" not in log.frame for log in logs):
        notes.append(f"Taken as 25 °C for want of a temperature: {blind} of {len(logs)} logs")
    cell = replace(
        solution.cell,
        name=_as_unicode(name),
        capacity_ah=capacity_ah,
        false_label=FalseLabel(capacity_ah, holding.scale_ah),
        min_v=_cut_off_v(runs, prior),
        sigma_v=coverage.widen(coverage.allow_for_lasting_load(solution.cell, runs), runs),
        ocv_sigma_v=confidence.ocv_sigma_v,
        resistance_sigma=confidence.resistance_sigma,
        rough=bool(confidence.doubt),
        notes=(*notes, *_log_notes(logs, runs, solution.residual_v)),
    )
    return as_saved(cell)


def _check_arguments(
    logs: Sequence[Log], capacity_ah: float | None, chemistry: str | None, parallel: int
) -> None:
    if not logs:
        raise InputError("fit needs at least one log")
    if capacity_ah is not None and not CAPACITY_RANGE_AH[0] <= capacity_ah <= CAPACITY_RANGE_AH[1]:
        raise InputError(
            "a capacity of {:g} Ah is outside {:g} to {:g} Ah".format(capacity_ah, *CAPACITY_RANGE_AH)
        )
    if chemistry not in (None, *CHEMISTRIES):
        raise InputError(f"chemistry {chemistry!r} is not one of {', '.join(CHEMISTRIES)}")
    if parallel < 1:
        raise InputError(f"--parallel {parallel}: must be 1 or more")
    if not any(np.ptp(net_charge_ah(log)) for log in logs):
        raise InputError(f"{logs[0].source}: no current flows, so there is nothing to fit")


def _check_voltages(logs: Sequence[Log], prior: Cell) -> None:
    for log in logs:
        middle_v, top_v = np.percentile(log.frame["voltage_v"], [50, 99.5]) / log.series
        if top_v > prior.max_v + 0.15 or middle_v < prior.min_v:
            raise InputError(
                f"{log.source}: at {log.series} in series a cell reads {middle_v:.2f} V (up to "
                f"{top_v:.2f} V), outside {prior.chemistry}'s {prior.min_v:g} to {prior.max_v:g} V; "
                "check --series and --chemistry"
            )


def _runs(logs: Sequence[Log], capacity_ah: float, parallel: int, prior: Cell) -> list[Run]:
    runs = [anchor(run, prior) for log in logs for run in split(whole_run(log, capacity_ah, parallel), prior)]
    if not runs:
        raise InputError(
            f"{logs[0].source}: too short to fit: it needs ten seconds or more with current flowing"
        )
    return runs


def _place_and_solve(runs: list[Run], prior: Cell, confidence: Confidence) -> tuple[list[Run], Solution]:
    """Runs with no full charge are placed by their voltage: against the others' fit, or the generic cell."""
    if confidence.stiffness > 1:  # little data: start from a generic cell with the right resistance
        prior = prior.with_resistance(float(np.median([match(run, prior).resistance_ratio for run in runs])))
    anchored = [without_start_transient(run) for run in runs if run.anchored]
    adrift = [run for run in runs if not run.anchored]
    guide = prior
    if anchored:
        solution = solve(anchored, prior, confidence.stiffness)
        if not adrift:
            return anchored, solution
        if not confidence.doubt:
            guide = replace(solution.cell, rough=False, resistance_sigma=confidence.resistance_sigma)
    runs = anchored + [without_start_transient(match(run, guide).run) for run in adrift]
    return runs, solve(runs, prior, confidence.stiffness)


def _cut_off_v(runs: list[Run], prior: Cell) -> float:
    """The tester's cut-off where most runs stop near the chemistry's; a flight's landing is not one."""
    lowest_v = round(float(np.median([run.volts.min() for run in runs])), 1)
    return lowest_v if -0.35 < lowest_v - prior.min_v < (0.35 if prior.min_v < 3 else 0.05) else prior.min_v


def _log_notes(logs: Sequence[Log], runs: list[Run], residual_v: Floats) -> list[str]:
    residuals = np.split(residual_v, np.cumsum([len(run.soc) for run in runs])[:-1])
    notes = []
    for source in dict.fromkeys(log.source for log in logs):
        name = _as_unicode(Path(source).name)
        own = [index for index, run in enumerate(runs) if run.source == source]
        if not own:
            notes.append(f"{name}: not used: too short, or no current flows")
            continue
        error_v = np.median(np.abs(np.concatenate([residuals[index] for index in own])))
        if error_v > _WORST_ERROR_V:
            raise InputError(
                f"{source}: the best fit is {error_v * 1000:.0f} mV off; are all the logs of one kind of "
                "cell, and are --capacity-ah, --series and --chemistry right?"
            )
        soc_pct = 100 * np.concatenate([runs[index].soc for index in own]).clip(0, 1)
        how = "counted from full" if all(runs[index].anchored for index in own) else "placed by its voltage"
        notes.append(
            f"{name}: SOC {soc_pct.max():.0f} to {soc_pct.min():.0f} % ({how}), "
            f"median voltage error {error_v * 1000:.1f} mV"
        )
    return notes


def _as_unicode(text: str) -> str:
    """A file's name need not be valid Unicode, and a cell file must be."""
    return text.encode(errors="replace").decode()
