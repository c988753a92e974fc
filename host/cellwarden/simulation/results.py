"""The files that one run of a scenario leaves."""

from collections.abc import Callable
from pathlib import Path

from cellwarden.replaying.trace import write_trace
from cellwarden.report import Page
from cellwarden.simulation.history import History
from cellwarden_hil.scenarios import Evidence, Outcome

FILES = ("report.html", "trace.csv", "storage.bin")

PageMaker = Callable[[Outcome, Evidence, History, str], Page]


def write_results(
    outcome: Outcome,
    evidence: Evidence,
    make_page: PageMaker,
    target: str,
    folder: Path,
    record_bus: bool = False,
) -> History:
    folder.mkdir(exist_ok=True)
    report, trace, storage = (folder / name for name in FILES)
    history = History(evidence.ticks)
    make_page(outcome, evidence, history, target).write(report)
    write_trace(history.trace, trace)
    storage.write_bytes(evidence.storage)
    if record_bus:
        evidence.recording.write(folder)
    return history
