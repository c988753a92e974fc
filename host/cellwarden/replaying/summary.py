"""The figures of a replay, as summary.json holds them."""

from dataclasses import asdict
from typing import Any

import numpy as np

from cellwarden import scoring
from cellwarden.replaying.failsafe import find_failsafe
from cellwarden.replaying.flight import flight_figures, is_flight
from cellwarden.replaying.run import SUSPECT_RESISTANCE, Run
from cellwarden.version import VERSION as RELEASE

# Adding a key keeps the version; removing one, or changing what it means, does not.
VERSION = 1
_FINAL = (
    "soc_pct",
    "soc_sigma_pct",
    "capacity_ah",
    "capacity_sigma_ah",
    "usable_ah",
    "resistance_mohm",
    "weak_cell",
)
# Cells give a little more than their label at a low rate; this much more is a wrong label.
_MOST_CHARGE_MOVED = 1.2
# A gauge that tracks the cell predicts its voltage to a few per cent of this.
_POOR_PREDICTION_V = 0.15


def summarise(run: Run) -> dict[str, Any]:
    log, cell, method = run.log, run.cell, run.method
    time_s = log.frame["time_s"]
    summary = {
        "version": VERSION,
        "cellwarden": RELEASE,
        "log": {
            "source": log.source,
            "rows": len(time_s),
            "duration_s": time_s.iloc[-1] - time_s.iloc[0],
            "notes": log.notes,
            "warnings": log.warnings,
            "facts": log.facts.to_plain(),
        },
        "pack": {
            "cell": cell.name,
            "chemistry": cell.chemistry,
            "rough": cell.rough,
            "series": log.series,
            "parallel": run.parallel,
            "capacity_ah": run.rated_ah,
            "capacity_known": run.capacity_known,
            "reasons": run.choice and run.choice.reasons,
        },
        "flight": _flight(run),
        "target": run.target,
        "estimator": method.estimator,
        "identifier": method.identifier,
        "seed": method.seed if method.seeded else None,
        "initial_soc_pct": run.initial_soc_pct,
        "steps": len(run.trace),
        "final": {name: run.trace[name].iloc[-1] if name in run.trace else None for name in _FINAL},
        "soc_error": _soc_error(run),
        "voltage_error": _voltage_error(run),
        "trips": run.faults and [asdict(trip) for trip in run.faults.trips],
        "cautions": run.faults and [asdict(caution) for caution in run.faults.cautions],
        "warnings": _warnings(run),
    }
    return _plain(summary)


def _flight(run: Run) -> dict[str, Any] | None:
    if not (run.method.in_firmware and is_flight(run)):
        return None
    return asdict(flight_figures(run)) | {
        "failsafe": asdict(find_failsafe(run)) if run.capacity_known else None
    }


def _soc_error(run: Run) -> dict[str, float] | None:
    if run.counter is None or run.reference_pct is None:
        return None
    steps = scoring.errors(run.trace, run.log.frame["time_s"].to_numpy(), run.counter.soc_pct)
    return {"after_s": scoring.SETTLE_S, **scoring.score(steps)} if steps["scored"].any() else None


def _voltage_error(run: Run) -> dict[str, float] | None:
    """Of the pack's voltage one step ahead. Persistence, U(k) = U(k-1), is what no model at all achieves."""
    measured_mv = 1000 * run.trace["voltage_v"].to_numpy()
    if len(measured_mv) < 2:
        return None
    error_mv = (1000 * run.trace["voltage_pred_v"].to_numpy() - measured_mv)[1:]
    return {
        "rmse_mv": np.sqrt(np.mean(error_mv**2)),
        "max_mv": np.abs(error_mv).max(),
        "persistence_rmse_mv": np.sqrt(np.mean(np.diff(measured_mv) ** 2)),
    }


def _warnings(run: Run) -> list[str]:
    """Reasons to distrust the result that the firmware has no way to state."""
    cell, trace = run.cell, run.trace
    warnings = []
    moved_ah = np.ptp(run.log.charge_ah())
    miss_v = (trace["voltage_pred_v"] - trace["voltage_v"]).abs().median() / run.log.series
    if moved_ah > _MOST_CHARGE_MOVED * run.holds_ah:
        warnings.append(
            f"the log moves {moved_ah:.3g} Ah, but the pack is taken to hold {run.holds_ah:.3g} Ah; "
            "check --capacity-ah and --parallel"
        )
    elif miss_v > _POOR_PREDICTION_V:
        warnings.append(
            f"the model is typically {miss_v:.2f} V a cell out; check --cell, --series and --parallel"
        )
    if run.contradicted:
        warnings.append(_contradiction(run))
    if run.capacity_known and run.resistance_ratio >= SUSPECT_RESISTANCE:
        warnings.append(
            f"the pack sags {run.resistance_ratio:.0f} times as much as a usual one of "
            f"{run.holds_ah:.3g} Ah; it is smaller than that (--capacity-ah), or worn out, "
            "or has a bad connector"
        )
    if not run.capacity_known:
        warnings.append(
            f"the capacity is not known and {run.rated_ah:g} Ah stands in for it, so the time, charge and "
            "energy left and the current limits mean little; give the label's with --capacity-ah"
        )
    if cell.rough:
        warnings.append(
            f"{cell.name} is a rough model, taken as {cell.holds_ah:.3g} Ah a cell (--capacity-ah); "
            "cellwarden fit makes a better one from logs that run from full to nearly empty"
        )
    if run.counter and run.counter.doubts:
        warnings.append(
            "the log's Ah counter does not count from a full pack of this size, so SOC is not scored"
        )
    return warnings


def _contradiction(run: Run) -> str:
    since_s = run.trace["time_s"][run.trace["contradicted"] > 0].iloc[0]
    causes = [
        f"the pack does not hold {run.holds_ah:.3g} Ah (--capacity-ah)",
        f"its cells are not like {run.cell.name} (--cell)",
        "the current or voltage sensor is miscalibrated",
        "the pack is worn, cold or has a bad connector",
    ]
    return (
        f"from {since_s:.0f} s the voltage kept contradicting the model, so the charge and time left are "
        f"in doubt; likely causes: {'; '.join(causes)}"
    )


def _plain(value: Any) -> Any:
    """JSON's own types, with no NaN and no digits that mean nothing."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return round(value, 6) if np.isfinite(value) else None
    return value
