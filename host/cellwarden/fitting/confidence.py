"""How much a set of runs can say about a cell, and so how far the fit may stray from the generic one."""

from dataclasses import dataclass

import numpy as np

from cellwarden.fitting.inputs import Run, lag


@dataclass(frozen=True)
class Confidence:
    stiffness: float  # of the smoothing that holds the model to the generic shape
    ocv_sigma_v: float
    resistance_sigma: float
    doubt: str = ""  # why the cell is rough, if it is


_CHARACTERISED = Confidence(1, 0.001, 0.10)
_SLOW_ONLY = Confidence(1, 0.005, 0.4, "no log loads the cell, so its resistance is the generic one")
_DRIVEN = Confidence(3, 0.004, 0.15)
_FLOWN = Confidence(2000, 0.02, 0.3, "the logs do not show the rest voltage from full to nearly empty")
_STEADY = Confidence(2000, 0.04, 0.4, "one steady load cannot tell the rest voltage from the resistance")
_ADRIFT = Confidence(2000, 0.03, 0.3, "no log has a full charge, so SOC was read off the generic curve")


def judge(runs: list[Run]) -> Confidence:
    """Voltage under load is OCV and loss together. Only light load at a known SOC tells them apart."""
    anchored = [run for run in runs if run.anchored]
    loads = np.concatenate([-run.c_rate[run.c_rate < -0.2] for run in runs])
    is_steady = len(loads) > 0 and loads.std() < 0.03 * loads.mean()
    if not anchored:
        return _STEADY if is_steady else _ADRIFT
    if _share_seen(anchored, 220, 0.12) >= 0.7:
        return _CHARACTERISED if max(np.abs(run.c_rate).max() for run in runs) > 0.4 else _SLOW_ONLY
    if _share_seen(anchored, 3, 0.2) >= 0.8:
        return _DRIVEN
    return _STEADY if is_steady else _FLOWN


def _share_seen(runs: list[Run], over_s: float, below_c: float) -> float:
    """The share of the ten SOC deciles in which the load was that light for about that long."""
    soc = np.concatenate([run.soc[lag(run.dt_s, np.abs(run.c_rate), over_s) < below_c] for run in runs])
    return len(np.unique(np.clip(soc * 10, 0, 9).astype(int))) / 10
