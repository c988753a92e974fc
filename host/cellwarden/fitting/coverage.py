"""Which SOC and temperature ranges the logs covered, and a wider sigma where they did not."""

import numpy as np

from cellwarden.cell.model import TABLE_SOC, TABLE_TEMP_C, Floats
from cellwarden.fitting.inputs import Run

_SIGMA_V_PER_K_WARMER = 0.001
_SIGMA_V_PER_K_COLDER = 0.005  # cells differ far more in how their resistance rises in the cold
_SIGMA_V_PER_SOC = 0.15
_MAX_SIGMA_V = 0.25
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
