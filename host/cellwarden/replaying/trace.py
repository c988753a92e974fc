"""The trace: telemetry in users' units, a row for each estimator step."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from cellwarden.output.tables import write_csv
from cellwarden_fw import wording
from cellwarden_fw.sample import ABSENT

Columns = Mapping[str, np.ndarray]

# By the end of a column's name. There are enough to show the last digit of the firmware's integers.
_DECIMALS = {
    "time_s": 3,
    "_pct": 4,
    "_v": 6,
    "_ah": 3,
    "sob": 9,
    "_s": 0,
    "_wh": 3,
    "_a": 3,
    "_mohm": 3,
    "_c": 2,
}


def trace_from_telemetry(time_s: np.ndarray, telemetry: Columns) -> pd.DataFrame:
    """`telemetry` has a row for each sample, taken at `time_s`. Figures are the pack's, or a named cell's."""
    steps = np.flatnonzero(telemetry["stepped"])
    series = telemetry["cell_soc_ppm"].shape[1]

    def scaled(name: str, per_unit: float, times: int = 1, missing: int | None = None) -> np.ndarray:
        values = telemetry[name][steps].astype(float)
        return np.where(values == missing, np.nan, values * times / per_unit)

    def worded(name: str, words: Callable[[int], str]) -> np.ndarray:
        values, rows = np.unique(telemetry[name][steps], return_inverse=True)
        return np.array([words(int(value)) for value in values], dtype=object)[rows]

    trace = {
        "time_s": time_s[steps],
        "soc_pct": scaled("soc_ppm", 1e4),
        "soc_sigma_pct": scaled("soc_sigma_ppm", 1e4),
        "voltage_pred_v": scaled("voltage_pred_uv", 1e6, series),
        "capacity_ah": scaled("capacity_mah", 1e3),
        "sob": scaled("sob_ppb", 1e9),
        "time_left_s": scaled("time_left_s", 1, missing=-1),
        "current_a": scaled("mean_current_ma", 1e3),
        "voltage_v": scaled("voltage_uv", 1e6, series),
        "temp_c": scaled("hottest_cdeg", 100, missing=ABSENT),
        "time_left_low_s": scaled("time_left_low_s", 1, missing=-1),
        "energy_left_wh": scaled("energy_left_mwh", 1e3),
        "current_2s_a": scaled("current_2s_ma", 1e3),
        "current_30s_a": scaled("current_30s_ma", 1e3),
        "resistance_mohm": scaled("resistance_uohm", 1e3, series),
        "polarisation_mohm": scaled("polarisation_uohm", 1e3, series),
        "current_offset_a": scaled("offset_ma", 1e3),
        "weak_cell": telemetry["weak_cell"][steps],
        "state": worded("state", wording.STATES.__getitem__),
        "faults": worded("faults", lambda mask: " ".join(wording.fault_names(mask))),
    }
    for name, values in (
        ("soc_pct", scaled("cell_soc_ppm", 1e4)),
        ("soc_sigma_pct", scaled("cell_sigma_ppm", 1e4)),
        ("capacity_ah", scaled("cell_capacity_mah", 1e3)),
        ("resistance_mohm", scaled("cell_resistance_uohm", 1e3)),
    ):
        trace |= {f"cell_{cell + 1}_{name}": values[:, cell] for cell in range(series)}
    trace |= {
        "usable_ah": scaled("usable_mah", 1e3),
        "capacity_sigma_ah": scaled("capacity_sigma_mah", 1e3),
        "contradicted": telemetry["contradicted"][steps],
    }
    return pd.DataFrame(trace)


def per_cell(trace: pd.DataFrame, name: str) -> np.ndarray:
    """The columns `cell_1_<name>`, `cell_2_<name>`... as rows by cells."""
    return trace.filter(regex=rf"^cell_\d+_{name}$").to_numpy()


def write_trace(trace: pd.DataFrame, path: Path) -> None:
    decimals = {
        name: next(places for ending, places in _DECIMALS.items() if name.endswith(ending))
        for name in trace.select_dtypes(float)
    }
    time_s = trace["time_s"].to_numpy()
    if np.abs(time_s - time_s.round(3)).max() > 5e-7:  # a finer clock keeps its digits, so rows still join
        decimals["time_s"] = 6
    write_csv(trace, path, decimals)
