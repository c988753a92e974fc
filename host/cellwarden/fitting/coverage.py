"""Which SOC, temperatures and loads the logs covered, and a wider sigma where they did not."""

import numpy as np

from cellwarden.cell import Cell
from cellwarden.cell.model import TABLE_SOC, TABLE_TEMP_C, TIME_CONSTANTS_S, Floats
from cellwarden.fitting.inputs import Run, lag

_SIGMA_V_PER_K_WARMER = 0.001
_SIGMA_V_PER_K_COLDER = 0.005  # cells differ far more in how their resistance rises in the cold
_SIGMA_V_PER_SOC = 0.15
_MAX_SIGMA_V = 0.25
_LASTING_C = 0.6
_SLOW_ERROR = 0.2  # of the two slowest terms, over the part of that load that no log held
_NEAR_K = 5  # a log speaks for temperatures this close to its own


def _visited(runs: list[Run]) -> tuple[Floats, Floats]:
    """The distinct (SOC, temperature) points at which current flowed."""
    points = np.concatenate([np.column_stack([run.soc * 100, run.temp_c])[run.c_rate != 0] for run in runs])
    soc_pct, temp_c = np.unique(points.round(), axis=0).T
    return soc_pct / 100, temp_c


def widen(sigma_v: Floats, runs: list[Run]) -> Floats:
    """Add to each table entry in step with its distance from the nearest data."""
    soc, temp_c = _visited(runs)
    warmer_k = TABLE_TEMP_C[:, None] - temp_c
    per_k = np.where(warmer_k > 0, _SIGMA_V_PER_K_WARMER, _SIGMA_V_PER_K_COLDER)
    by_temp = per_k * np.maximum(np.abs(warmer_k) - _NEAR_K, 0)
    by_soc = _SIGMA_V_PER_SOC * np.maximum(np.abs(TABLE_SOC[:, None] - soc) - 0.04, 0)
    return np.minimum(sigma_v + (by_temp[:, None] + by_soc[None]).min(axis=2), _MAX_SIGMA_V)


def allow_for_lasting_load(cell: Cell, runs: list[Run]) -> Floats:
    """The sigma of a fit whose logs, such as a pulse test, never held a load for as long as a flight does.

    Its slow terms are then extrapolated, and its small residual says nothing of that.
    """
    seen_c = max(lag(run.dt_s, -run.c_rate * run.usable, TIME_CONSTANTS_S[-1]).max() for run in runs)
    slow_v = cell.terms[-2:].sum(axis=0)
    return np.hypot(cell.sigma_v, _SLOW_ERROR * slow_v * max(_LASTING_C - seen_c, 0))


def describe(runs: list[Run]) -> list[str]:
    soc, temp_c = _visited(runs)
    near_c = np.add.outer(temp_c, [-_NEAR_K, 0, _NEAR_K]).ravel()
    return [
        f"SOC not covered: {_gaps(soc * 100, 0, 100, 3, '%')}",
        f"Temperature not covered: {_gaps(near_c, -40, 85, _NEAR_K + 1, '°C')}",
    ]


def _gaps(seen: Floats, low: float, high: float, widest: float, unit: str) -> str:
    edges = np.unique(np.clip([low, *seen, high], low, high)) + 0.0
    gaps = [f"{a:.0f} to {b:.0f} {unit}" for a, b in zip(edges, edges[1:], strict=False) if b - a > widest]
    return ", ".join(gaps) or "none"
