"""The STM32's independent watchdog: it cannot be stopped, and its clock is only roughly right."""

_FASTEST_CLOCK = 47 / 32  # the LSI oscillator's upper limit, over its nominal rate


class Watchdog:
    def __init__(self) -> None:
        self.timeout_s: float | None = None
        self._fed_s = 0.0

    def start(self, now_s: float, timeout_ms: int) -> None:
        if not 0 < timeout_ms <= 32_768:
            raise ValueError("WDT timeout out of range")
        self.timeout_s = timeout_ms / 1000 / _FASTEST_CLOCK
        self.feed(now_s)

    def feed(self, now_s: float) -> None:
        self._fed_s = now_s

    def expired(self, now_s: float) -> bool:
        return self.timeout_s is not None and now_s - self._fed_s > self.timeout_s
