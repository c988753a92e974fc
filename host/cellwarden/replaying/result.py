"""A replay as its user gets it: a trace, a summary, and the files that hold them."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from cellwarden.output.staging import output_folder
from cellwarden.replaying.page import replay_page
from cellwarden.replaying.run import Run
from cellwarden.replaying.summary import summarise
from cellwarden.replaying.trace import write_trace

FILES = ("trace.csv", "summary.json", "report.html")


def write_files(run: Run, summary: dict[str, Any], folder: Path) -> None:
    trace_path, summary_path, report_path = (folder / name for name in FILES)
    write_trace(run.trace, trace_path)
    summary_path.write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    replay_page(run, summary).write(report_path)
    if run.bus:
        run.bus.write(folder)


class Replay:
    """`trace` and `summary` are what trace.csv and summary.json hold."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.trace = run.trace
        self.summary = summarise(run)

    @property
    def reference(self) -> pd.Series | None:
        """The true SOC in per cent for each row of the trace, where the log has an Ah counter from full."""
        soc_pct = self._run.reference_pct
        return None if soc_pct is None else pd.Series(soc_pct, name="reference_pct")

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write trace.csv, summary.json and report.html, all or none."""
        with output_folder(folder, [self._run.log.source], FILES) as staged:
            write_files(self._run, self.summary, staged)

    def __repr__(self) -> str:
        return f"<Replay of {self._run.log.source}: {len(self.trace):,} steps; see .trace and .summary>"
