"""Run a float reference over a log."""

from statistics import median

import numpy as np
import pandas as pd

from cellwarden.cell import Cell
from cellwarden.methods import ESTIMATORS, IDENTIFIERS, Method
from cellwarden.methods.estimators.estimator import Estimator
from cellwarden.methods.identifiers.identifier import Identifier
from cellwarden.methods.models.elements import CellFileElements, Elements, ElementsAt
from cellwarden.methods.models.ocv import TableOcv
from cellwarden.methods.steps import Step, gather_steps

LOAD_MEMORY_S = 120.0
NO_LOAD_C = 0.02
PLAUSIBLE_RATIO = 3.0


def _plausible(found: Elements, filed: Elements) -> bool:
    """An identifier that the load does not excite can return anything."""
    return (
        filed.r0 / PLAUSIBLE_RATIO < found.r0 < filed.r0 * PLAUSIBLE_RATIO
        and min(found.r1, found.r2) >= 0
        and found.r1 + found.r2 < (filed.r0 + filed.r1 + filed.r2) * PLAUSIBLE_RATIO
    )


def run_steps(
    estimator: Estimator,
    steps: list[Step],
    ocv: TableOcv,
    elements_at: ElementsAt,
    capacity_ah: float,
    initial_soc: float | None = None,
    identifier: Identifier | None = None,
) -> pd.DataFrame:
    """`time_s`, `soc_pct`, `soc_sigma_pct`, `voltage_pred_v` and `capacity_ah` of the mean cell.

    With no initial SOC the first voltage is looked up, less its ohmic drop.
    """
    if initial_soc is None:
        first = steps[0]
        elements = elements_at(ocv.soc_at(first.voltage_v), first.temp_c)
        initial_soc = ocv.soc_at(first.voltage_v - elements.ocv_shift_v - estimator.ohmic_v(first, elements))
    estimator.start(ocv, capacity_ah, initial_soc)
    rows = []
    for step in steps:
        elements = elements_at(estimator.soc, step.temp_c)
        shift_v = elements.ocv_shift_v
        if shift_v:
            step = Step(*step[:3], step.voltage_v - shift_v, *step[4:])
        if identifier and (found := identifier.elements()) and _plausible(found, elements):
            elements = found
        predicted_v = estimator.step(step, elements) + shift_v
        if identifier:
            identifier.update(step, estimator.soc, ocv(estimator.soc))
        rows.append((step.time_s, estimator.soc, estimator.variance, predicted_v, estimator.capacity_ah))
    time_s, soc, variance, voltage_v, capacities_ah = np.array(rows).T
    return pd.DataFrame(
        {
            "time_s": time_s,
            "soc_pct": 100 * np.clip(soc, 0, 1),
            "soc_sigma_pct": 100 * np.sqrt(np.maximum(variance, 0)),
            "voltage_pred_v": voltage_v,
            "capacity_ah": capacities_ah,
        }
    )


def run_on_cell(
    estimator: Estimator,
    steps: list[Step],
    cell: Cell,
    initial_soc_pct: float | None = None,
    identifier: Identifier | None = None,
) -> pd.DataFrame:
    """`run_steps` with the OCV and the resistances of a cell file."""
    soc = None if initial_soc_pct is None else initial_soc_pct / 100
    elements_at = CellFileElements(cell, estimator.taus_s)
    return run_steps(estimator, steps, TableOcv(cell.ocv), elements_at, cell.holds_ah, soc, identifier)


def _time_left_s(trace: pd.DataFrame) -> pd.Series:
    """Wang 2018's endurance: the charge left over the recent load. It knows no cut-off voltage."""
    times = pd.to_datetime(trace["time_s"] - trace["time_s"].iloc[0], unit="s")
    load_a = -trace["current_a"].ewm(halflife=pd.Timedelta(seconds=LOAD_MEMORY_S), times=times).mean()
    return (
        36 * trace["soc_pct"] * trace["capacity_ah"] / load_a.where(load_a > NO_LOAD_C * trace["capacity_ah"])
    )


def trace_reference(
    method: Method,
    frame: pd.DataFrame,
    cell: Cell,
    series: int = 1,
    parallel: int = 1,
    initial_soc_pct: float | None = None,
) -> pd.DataFrame:
    """A replay's trace, with the pack's voltages, current and capacity."""
    steps = gather_steps(frame, series, parallel)
    estimator = ESTIMATORS[method.estimator].load()(**({"seed": method.seed} if method.seeded else {}))
    period_s = median([step.dt_s for step in steps[1:]] or [1.0])
    identifier = IDENTIFIERS[method.identifier].load()(period_s) if method.identifier else None
    trace = run_on_cell(estimator, steps, cell, initial_soc_pct, identifier)
    measured = pd.DataFrame(steps)
    trace["voltage_pred_v"] *= series
    trace["capacity_ah"] *= parallel
    trace["sob"] = measured["sob"]
    trace["current_a"] = measured["current_a"] * parallel
    trace["voltage_v"] = measured["voltage_v"] * series
    trace.insert(6, "time_left_s", _time_left_s(trace))
    return trace
