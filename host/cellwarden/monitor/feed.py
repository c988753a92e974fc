"""The latest telemetry and its age, kept by a thread that goes back to a source each time it is lost."""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

from cellwarden.errors import InputError
from cellwarden.monitor.readings import describe, soc_with_band
from cellwarden.monitor.recorder import Recorder
from cellwarden.report import duration
from cellwarden_hil.targets import TargetError, Telemetry

Source = Callable[[], Generator[Telemetry, None, None]]

# A board reports ten times a second.
STALE_AFTER_S = 2.0
_RETRY_S = 0.5
_HISTORY_S = 300


class Feed:
    """Reads `source` for as long as the `with` block lasts."""

    def __init__(self, name: str, source: Source, recorder: Recorder) -> None:
        self.recorder = recorder
        self._name = name
        self._source = source
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._latest: Telemetry | None = None
        self._heard_at = 0.0
        self._clock_ms = 0
        self._lost: str | None = None
        self._history: deque[list[float]] = deque()

    def __enter__(self) -> "Feed":
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopping.set()
        self.recorder.stop()
        self._thread.join(STALE_AFTER_S)  # a silent port may hold it longer, and the exit closes that

    def state(self) -> dict[str, Any]:
        """Everything that the page shows."""
        with self._lock:
            latest, lost, history = self._latest, self._lost, list(self._history)
            age_s = time.monotonic() - self._heard_at
        silence = f"No reading for {duration(age_s)}." if latest else "No reading yet."
        trying = self._thread.is_alive()
        outlook = "Still trying" if trying else "The monitor has failed; its terminal says why"
        return {
            "source": self._name,
            "live": latest is not None and lost is None and age_s < STALE_AFTER_S,
            "problem": f"{silence} {outlook}" + (f": {lost}" if lost else "."),
            "readings": latest and describe(latest),
            "history": history,
            "history_s": _HISTORY_S,
            "recording": self.recorder.state(),
        }

    def _follow(self) -> None:
        while not self._stopping.is_set():
            try:
                with closing(self._source()) as ticks:
                    for telemetry in ticks:
                        if self._stopping.is_set():
                            return
                        self._take(telemetry)
                lost = "the readings ended"
            except (TargetError, InputError, OSError) as error:
                lost = str(error)
            with self._lock:
                self._lost = lost
            self._stopping.wait(_RETRY_S)

    def _take(self, telemetry: Telemetry) -> None:
        now = time.monotonic()
        with self._lock:
            if self._latest:
                # The board's clock is the better one, but it starts again when the board does.
                step_ms = telemetry.time_ms - self._latest.time_ms
                unbroken = self._lost is None and step_ms >= 0
                self._clock_ms += step_ms if unbroken else round(1000 * (now - self._heard_at))
            self._latest, self._heard_at, self._lost = telemetry, now, None
            self._remember(self._clock_ms / 1000, telemetry)
        self.recorder.add(self._clock_ms, telemetry)

    def _remember(self, time_s: float, telemetry: Telemetry) -> None:
        history = self._history
        if not history or time_s - history[-1][0] >= 1:
            history.append([time_s, *soc_with_band(telemetry), telemetry.mean_current_ma / 1000])
        while time_s - history[0][0] > _HISTORY_S:
            history.popleft()
