"""A log's reference SOC, and a method's error against it in points once it has had time to settle."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cellwarden.cell import Cell
from cellwarden.logs import Log
from cellwarden.methods.models.ocv import TableOcv
from cellwarden.methods.steps import UNMEASURED_TEMP_C

SETTLE_S = 300.0
START_TOLERANCE_V = 0.06  # between the first voltage and the OCV of the SOC that the count starts from
PLAUSIBLE_PCT = (-10, 110)


@dataclass(frozen=True)
class Reference:
    soc_pct: np.ndarray  # one for each row of the log
    doubts: list[str] = field(default_factory=list)  # why the scores may be off


def reference_soc(log: Log, cell: Cell, parallel: int = 1) -> Reference:
    """1 + (net Ah since full) / capacity, by the log's counter or else by its current.

    A count that does not start from full is tied to the first voltage, which is a weaker reference.
    """
    frame, first = log.frame, log.frame.iloc[0]
    doubts = []
    if "net_ah" in frame:
        net_ah = frame["net_ah"].to_numpy()
    else:
        net_ah = (frame["current_a"] * frame["time_s"].diff().fillna(0)).cumsum().to_numpy() / 3600
        doubts.append("has no Ah counter, so the reference is its own current, counted")
    soc = 1 + net_ah / (cell.holds_ah * parallel)

    ocv = TableOcv(cell.ocv)
    ohm = float(cell.resistance(min(max(soc[0], 0), 1), first.get("temp_c", UNMEASURED_TEMP_C), 1))
    drop_v = ohm * first["current_a"] / parallel
    rested_v = first["voltage_v"] / log.series - drop_v
    if abs(min(rested_v, ocv(1)) - ocv(soc[0])) > START_TOLERANCE_V + abs(drop_v):
        soc = soc - soc[0] + ocv.soc_at(rested_v)
        doubts.append(f"does not count from full, so the reference starts at {soc[0]:.0%}, by its voltage")
    soc_pct = 100 * soc
    if soc_pct.min() < PLAUSIBLE_PCT[0] or soc_pct.max() > PLAUSIBLE_PCT[1]:
        span = f"{soc_pct.min():.0f}% to {soc_pct.max():.0f}%"
        doubts.append(f"has a reference SOC from {span}; check the capacity and --parallel")
    return Reference(soc_pct, [f"{log.source} {doubt}" for doubt in doubts])


def errors(trace: pd.DataFrame, log_time_s: np.ndarray, reference_pct: np.ndarray) -> pd.DataFrame:
    """For each step: `elapsed_s`, `error` (reported minus reference), `sigma` and whether it is `scored`."""
    elapsed_s = trace["time_s"] - log_time_s[0]
    return pd.DataFrame(
        {
            "elapsed_s": elapsed_s,
            "error": trace["soc_pct"] - np.interp(trace["time_s"], log_time_s, reference_pct),
            "sigma": trace["soc_sigma_pct"],
            "scored": elapsed_s >= SETTLE_S,
        }
    )


def score(steps: pd.DataFrame) -> dict[str, float]:
    """The figures of one run's `errors`, or of several joined."""
    scored = steps[steps["scored"]]
    size = scored["error"].abs()
    return {
        "mae_pct": size.mean(skipna=False),
        "rmse_pct": (size**2).mean(skipna=False) ** 0.5,
        "max_error_pct": size.max(skipna=False),
        "median_sigma_pct": scored["sigma"].median(),
        "within_2_sigma": (size <= 2 * scored["sigma"]).mean(),
    }
