"""The four things that go wrong for a gauge in the field, done to a clean log."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cellwarden.logs import Log
from cellwarden.scoring import errors

CASES = {
    "wrong": "told that it starts at 70%",
    "boot": "powered up under load, below 70%",
    "offset": "0.03C added to the current",
    "aged": "10% less capacity than the cell file says",
}
UNDISTURBED = "undisturbed"

WRONG_SOC_PCT = 70.0
BOOT_BELOW_PCT = 70.0
BOOT_LOAD_C = 0.15
OFFSET_C = 0.03
AGED_SHARE = 0.9
REST_C = 0.01


@dataclass(frozen=True)
class Trial:
    """What a method is given, and beside it the answer that it is not."""

    case: str
    log: Log
    initial_soc_pct: float | None
    reference_pct: np.ndarray

    @property
    def duration_s(self) -> float:
        return float(np.ptp(self.log.frame["time_s"].to_numpy()))

    def errors(self, trace: pd.DataFrame) -> pd.DataFrame:
        return errors(trace, self.log.frame["time_s"].to_numpy(), self.reference_pct)


def disturb(log: Log, reference_pct: np.ndarray, capacity_ah: float, case: str) -> Trial | None:
    """The log without its counter and its leading rest, under one case; None if the case cannot happen."""
    rate_c = log.frame["current_a"].to_numpy() / capacity_ah
    start = max(int(np.argmax(np.abs(rate_c) > REST_C)) - 1, 0)
    if case == "boot":
        loaded = np.flatnonzero((reference_pct < BOOT_BELOW_PCT) & (rate_c < -BOOT_LOAD_C))
        if not len(loaded):
            return None
        start = int(loaded[0])
    frame = log.frame.iloc[start:].drop(columns="net_ah", errors="ignore").reset_index(drop=True)
    if case == "offset":
        frame["current_a"] += OFFSET_C * capacity_ah
    if case == "aged":
        frame["time_s"] *= AGED_SHARE
    guess_pct = WRONG_SOC_PCT if case == "wrong" else None
    return Trial(case, replace(log, frame=frame), guess_pct, reference_pct[start:])
