"""A log as the rest of Cellwarden sees it."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cellwarden.logs.facts import Facts

Floats = NDArray[np.float64]


@dataclass
class Log:
    """Samples in SI units, with what was worked out (`notes`) and what was mended (`warnings`).

    `frame` has no blanks. Its columns are `time_s` (the log's own clock, never decreasing), `current_a`
    (charge positive, for the interval that ends at the row) and `voltage_v` (the whole pack), then where the
    log has them `temp_c`, `net_ah` (the tester's running count of net charge), `autopilot_pct` (what the
    aircraft believed was left) and `cell_1_v`, `cell_2_v`...
    """

    frame: pd.DataFrame
    source: str
    series: int
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    facts: Facts = Facts()
    series_reason: str = "as given"
    series_doubt: str | None = None  # in words, where another count fits the voltage too
    part: str | None = None  # the one that was read, of a file that holds several logs
    parts: tuple[str, ...] = ()
    part_kind: str | None = None  # "battery", "channel", "log"...

    @property
    def cell_columns(self) -> list[str]:
        """The columns that hold each cell's own voltage: one a cell, or none."""
        return [name for name in self.frame.columns if name.startswith("cell_")]

    def cell_voltages(self) -> Floats:
        """Volts, rows by `series`: each cell's own where logged, else an equal share of the pack's."""
        if self.cell_columns:
            return self.frame[self.cell_columns].to_numpy()
        share = self.frame["voltage_v"].to_numpy() / self.series
        return np.broadcast_to(share[:, None], (len(share), self.series))

    def charge_ah(self) -> Floats:
        """The net charge that has flowed in by each row, from the current."""
        time_s = self.frame["time_s"].to_numpy()
        return np.cumsum(self.frame["current_a"].to_numpy() * np.diff(time_s, prepend=time_s[0])) / 3600

    def usual_load_a(self) -> float:
        """The median discharge current, weighted by charge so that time on the ground does not count."""
        drawn_ah = np.maximum(-np.diff(self.charge_ah(), prepend=0), 0)
        load_a = -self.frame["current_a"].to_numpy()
        order = np.argsort(load_a)
        middle = np.searchsorted(np.cumsum(drawn_ah[order]), drawn_ah.sum() / 2)
        return float(load_a[order[middle]]) if drawn_ah.any() else 0.0
