"""When the autopilot's battery failsafe was reached by its own figures, and when it would be by ours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cellwarden.replaying.run import Run

_USUAL_RESERVE_PCT = 20
_LOW_VOLTAGE_S = 10  # ArduPilot waits this long for the voltage to come back


@dataclass(frozen=True)
class Failsafe:
    """Times are on the log's clock, and None where the level was never reached."""

    reserve_ah: float
    reserve_is_set: bool  # in the autopilot; otherwise the usual reserve is supposed
    by_cellwarden_s: float | None
    by_own_count_s: float | None
    by_voltage_s: float | None


def find_failsafe(run: Run) -> Failsafe:
    facts, frame = run.log.facts, run.log.frame
    full_ah = facts.capacity_ah or run.rated_ah
    reserve_ah = facts.failsafe_ah or (facts.failsafe_pct or _USUAL_RESERVE_PCT) / 100 * full_ah
    own = frame["autopilot_pct"] / 100 * full_ah <= reserve_ah if "autopilot_pct" in frame else None
    return Failsafe(
        reserve_ah,
        bool(facts.failsafe_ah or facts.failsafe_pct),
        _first(run.trace["time_s"], run.trace["usable_ah"] <= reserve_ah),
        None if own is None else _first(frame["time_s"], own),
        _low_voltage_s(frame, facts.failsafe_v) if facts.failsafe_v else None,
    )


def _low_voltage_s(frame: pd.DataFrame, level_v: float) -> float | None:
    time_s = frame["time_s"]
    last_above_s = time_s.where(frame["voltage_v"] >= level_v).ffill().fillna(time_s.iloc[0])
    return _first(time_s, time_s - last_above_s > _LOW_VOLTAGE_S)


def _first(time_s: pd.Series, reached: pd.Series) -> float | None:
    return float(time_s.iloc[np.argmax(reached)]) if reached.any() else None
