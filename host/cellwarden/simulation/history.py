"""A rig's ticks as the trace and the fault history that a replay has."""

from collections.abc import Sequence

import numpy as np

from cellwarden.replaying.trace import trace_from_telemetry
from cellwarden.replaying.trips import FaultHistory
from cellwarden_hil.scenarios import Tick


class History:
    def __init__(self, ticks: Sequence[Tick]) -> None:
        ticks = [tick for tick in ticks if tick.fresh]
        self.time_s = np.array([tick.time_s for tick in ticks])
        telemetry = {
            name: np.array([getattr(tick.telemetry, name) for tick in ticks])
            for name in ticks[0].telemetry.as_dict()
        }
        self.faults = FaultHistory()
        self.faults.add(self.time_s, telemetry)
        self.trace = trace_from_telemetry(self.time_s, telemetry)
        self.trace["true_soc_pct"] = [tick.true_soc_pct for tick in ticks if tick.stepped]
