"""The record of one replay."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cellwarden.cell import Cell
from cellwarden.logs import Log
from cellwarden.methods import Method
from cellwarden.replaying.sizing import PackChoice
from cellwarden.replaying.trips import FaultHistory
from cellwarden.scoring import Reference, reference_soc
from cellwarden_hil.bus.recording import BusRecording

SUSPECT_RESISTANCE = 5  # times the cell file's; wear alone does not do that


@dataclass
class Run:
    """What went in and what came out. `faults` is None for a float reference, which has no BMS around it."""

    log: Log
    cell: Cell
    parallel: int
    method: Method
    target: str
    initial_soc_pct: float | None
    trace: pd.DataFrame
    faults: FaultHistory | None
    bus: BusRecording | None
    learned: bytes | None = None  # the gauge's memory at the end, where the firmware ran on the host
    choice: PackChoice | None = None  # None where the caller gave the cell ready sized

    @property
    def rated_ah(self) -> float:
        return self.cell.capacity_ah * self.parallel

    @property
    def holds_ah(self) -> float:
        """What the gauge starts from, which a fit may have found to differ from the label."""
        return self.cell.holds_ah * self.parallel

    @property
    def capacity_known(self) -> bool:
        return self.choice is None or self.choice.capacity_known

    @property
    def capacity_doubt(self) -> float:
        return self.choice.capacity_doubt if self.choice else 0.0

    @property
    def contradicted(self) -> bool:
        return "contradicted" in self.trace and bool(self.trace["contradicted"].any())

    @property
    def resistance_ratio(self) -> float:
        """The pack's resistance at the end, over what the cell file gives a pack of this size."""
        last = self.trace.iloc[-1]
        temp_c = np.nan_to_num(last.get("temp_c", np.nan), nan=25)
        usual_ohm = (
            self.cell.resistance(last["soc_pct"] / 100, temp_c, seconds=2) * self.log.series / self.parallel
        )
        return float(last.get("resistance_mohm", 0) / 1000 / usual_ohm)

    @cached_property
    def counter(self) -> Reference | None:
        """The log's Ah counter as a SOC, with any doubts. It needs a capacity from outside the log."""
        if "net_ah" not in self.log.frame or self.capacity_doubt:
            return None
        return reference_soc(self.log, self.cell, self.parallel)

    @cached_property
    def reference_pct(self) -> np.ndarray | None:
        """The true SOC at each step. Only a counter that is beyond doubt is worth scoring against."""
        if self.counter is None or self.counter.doubts:
            return None
        return np.interp(self.trace["time_s"], self.log.frame["time_s"], self.counter.soc_pct)
