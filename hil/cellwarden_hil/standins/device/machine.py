"""`machine`: pins, I2C, the watchdog, resets and the low-power modes."""

import gc

import uctypes

from cellwarden_hil.standins.device import calls
from cellwarden_hil.standins.device.channel import ask, pause_count, reply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SOFT_RESET, PWRON_RESET, HARD_RESET, WDT_RESET, DEEPSLEEP_RESET = range(5)
_INPUTS = {"A9": calls.USB_POWER, "X1": calls.WAKE_WIRE, "X2": calls.PLUG_OUT}


def reset_cause() -> int:
    return ask(calls.BOOT)


def reset() -> None:
    ask(calls.RESET)


def lightsleep(duration_ms: int) -> None:
    ask(calls.STOP, duration_ms)


def deepsleep(duration_ms: int) -> None:
    """Ends in a reset."""
    while True:
        ask(calls.STAND_BY, duration_ms)


def unique_id() -> bytes:
    return b"cellwarden42"


class Pin:
    IN, OUT, OPEN_DRAIN = 0, 1, 17
    PULL_UP, PULL_DOWN = 1, 2

    def __init__(
        self, name: str, mode: int, pull: "int | None" = None, *, value: "int | None" = None
    ) -> None:
        self._name = name.encode()
        self._input = _INPUTS.get(name, 0)
        if value is not None:
            self.value(value)

    def value(self, level: "int | None" = None) -> int:
        if level is None:
            return reply[3] & self._input != 0
        return ask(calls.PIN, level, 0, self._name)

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)


class I2C:
    def __init__(self, bus: int, *, freq: int = 400_000, timeout: int = 50_000) -> None:
        self.bus = bus
        ask(calls.I2C_START, bus | freq << 2, timeout)

    def readfrom_mem_into(self, address: int, register: int, buffer: "Any") -> None:
        ask(calls.I2C_READ, self.bus << 8 | address, register << 8 | len(buffer), b"", buffer)

    def writeto(self, address: int, buffer: "Any") -> int:
        return ask(calls.I2C_WRITE, self.bus << 8 | address, 0, buffer)


class WDT:
    def __init__(self, *, timeout: int) -> None:
        self._collect = ask(calls.WATCHDOG_START, timeout)

    def feed(self) -> None:
        """Once a tick, so it also reports the heap in use: after a collection, if the host wants one."""
        pause_count()
        uctypes.finish_erase()
        if self._collect:
            gc.collect()
        self._collect = ask(calls.WATCHDOG_FEED, gc.mem_alloc())  # type: ignore[attr-defined]
        ask(calls.NOTHING)
        ask(calls.NOTHING)  # counts only the way out of `ask` and in again, which a Pyboard does not have
