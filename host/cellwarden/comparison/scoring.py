"""A method's error against the reference, in points of SOC, once it has had time to settle."""

import numpy as np
import pandas as pd

from cellwarden.comparison.disturbances import Trial

SETTLE_S = 300.0


def is_long_enough(trial: Trial) -> bool:
    time_s = trial.log.frame["time_s"]
    return bool(time_s.iloc[-1] - time_s.iloc[0] > SETTLE_S + 1)


def errors(trace: pd.DataFrame, trial: Trial) -> pd.DataFrame:
    """For each step: `elapsed_s`, `error` (reported minus reference), `sigma` and whether it is `scored`."""
    time_s = trial.log.frame["time_s"].to_numpy()
    elapsed_s = trace["time_s"] - time_s[0]
    return pd.DataFrame(
        {
            "elapsed_s": elapsed_s,
            "error": trace["soc_pct"] - np.interp(trace["time_s"], time_s, trial.reference_pct),
            "sigma": trace["soc_sigma_pct"],
            "scored": elapsed_s >= SETTLE_S,
        }
    )


def score(steps: pd.DataFrame) -> dict[str, float]:
    """The figures of one trial's `errors`, or of several joined."""
    scored = steps[steps["scored"]]
    size = scored["error"].abs()
    return {
        "mae_pct": size.mean(skipna=False),
        "rmse_pct": (size**2).mean(skipna=False) ** 0.5,
        "max_error_pct": size.max(skipna=False),
        "median_sigma_pct": scored["sigma"].median(),
        "within_2_sigma": (size <= 2 * scored["sigma"]).mean(),
    }
