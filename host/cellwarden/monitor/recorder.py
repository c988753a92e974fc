"""Telemetry recorded as a Battery Data Format log, which `replay` and `fit` read."""

import itertools
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from cellwarden_fw.sample import ABSENT
from cellwarden_hil.targets import Telemetry


class Recorder:
    """Each recording is a new file in `folder`. Rows go out as they come, so a crash loses none."""

    def __init__(self, folder: Path) -> None:
        self.saved: list[Path] = []
        self._folder = folder
        self._lock = threading.RLock()
        self._on = False
        self._file: TextIO | None = None
        self._failure = ""
        self._rows = self._series = self._start_ms = 0

    def start(self) -> None:
        with self._lock:
            if not self._on:
                self._on, self._failure, self._rows = True, "", 0

    def stop(self, failure: str = "") -> None:
        with self._lock:
            self._on, self._failure = False, failure
            if self._file:
                with suppress(OSError):  # a full disk has been reported by the write that found it
                    self._file.close()
                self._file = None

    def add(self, clock_ms: int, telemetry: Telemetry) -> None:
        with self._lock:
            if not self._on or telemetry.stale:
                return
            if self._file and len(telemetry.cell_uv) != self._series:
                self.stop("Recording stopped: this is a pack with another number of cells.")
                return
            try:
                file = self._file or self._open(clock_ms, len(telemetry.cell_uv))
                file.write(_row(clock_ms - self._start_ms, telemetry))
                self._rows += 1
            except OSError as error:
                self.stop(f"Recording stopped: cannot write in {self._folder}: {error.strerror}.")

    def state(self) -> dict[str, Any]:
        with self._lock:
            if self._rows:
                message = f"{'Recording to' if self._on else 'Saved'} {self.saved[-1]}: {self._rows:,} rows."
            else:
                message = "Recording starts with the next reading." if self._on else ""
            return {
                "on": self._on,
                "failed": bool(self._failure),
                "message": f"{self._failure} {message}".strip(),
            }

    def _open(self, clock_ms: int, series: int) -> TextIO:
        self._folder.mkdir(parents=True, exist_ok=True)
        stem = time.strftime("monitor-%Y%m%d-%H%M%S")
        paths = (self._folder / (f"{stem}-{n}.csv" if n > 1 else f"{stem}.csv") for n in itertools.count(1))
        path = next(path for path in paths if not path.exists())
        self._file = path.open("x", encoding="ascii", newline="", buffering=1)
        self.saved.append(path)
        self._series, self._start_ms = series, clock_ms
        cells = "".join(f",Cell {cell + 1} Voltage / V" for cell in range(series))
        self._file.write(f"Test Time / s,Current / A,Voltage / V,Surface Temperature / degC{cells}\n")
        return self._file


def _row(time_ms: int, telemetry: Telemetry) -> str:
    fields = [(time_ms, 3), (telemetry.current_ma, 3), (telemetry.pack_mv, 3), (telemetry.hottest_cdeg, 2)]
    fields += [(cell_uv, 6) for cell_uv in telemetry.cell_uv]
    return (
        ",".join("" if value == ABSENT else f"{value / 10**places:.{places}f}" for value, places in fields)
        + "\n"
    )
