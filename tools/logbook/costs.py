"""Time and memory of `cellwarden logbook` on 20 and on 200 ten-minute flights, and with one more."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from cellwarden.logbooks.season import Career, fly_season
from tools.doc_tables import table
from tools.refreshing import Figures

_FLIGHTS = (20, 200)
_PACKS = 4


def measure(_data: Path) -> Figures:
    figures = []
    for flights in _FLIGHTS:
        with tempfile.TemporaryDirectory() as scratch:
            logs, out, aside = (Path(scratch, name) for name in ("logs", "out", "aside.csv"))
            for pack in range(_PACKS):
                career = Career(
                    f"pack {pack}", 50, flights // _PACKS + (pack == 0), c_rate=4.0, seed=1000 * pack
                )
                fly_season(career, logs)
            newest = max((logs / "pack 0").iterdir())
            newest.rename(aside)
            first = _run(logs, out)
            aside.rename(newest)
            figures.append({"flights": flights, "first": first, "second": _run(logs, out)})
    return figures


def _run(logs: Path, out: Path) -> dict[str, float]:
    started = time.perf_counter()
    command = [
        sys.executable,
        "-m",
        "cellwarden",
        "logbook",
        str(logs),
        "--capacity-ah",
        "5",
        "--out",
        str(out),
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)  # which counts the workers too
    if status:
        raise RuntimeError(f"{' '.join(command)} failed")
    return {
        "wall_s": time.perf_counter() - started,
        "cpu_s": usage.ru_utime + usage.ru_stime,
        "peak_mb": usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10),
    }


def tabulate(figures: Figures) -> dict[str, str]:
    header = ["Flights", "Wall / s", "CPU / s", "Largest process / MB", "Again with one more: CPU / s"]
    rows = [
        [str(run["flights"]), *(f"{value:.0f}" for value in (*run["first"].values(), run["second"]["cpu_s"]))]
        for run in figures
    ]
    return {"costs": table(header, rows, text_columns=0)}
