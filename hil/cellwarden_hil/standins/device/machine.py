"""`machine`: pins, I2C, the watchdog and resets."""

import gc

import uctypes

from cellwarden_hil.standins.device import calls
from cellwarden_hil.standins.device.channel import ask, pause_count, reply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SOFT_RESET, PWRON_RESET, HARD_RESET, WDT_RESET = range(4)


def reset_cause() -> int:
    return ask(calls.BOOT)


def reset() -> None:
    ask(calls.RESET)


def unique_id() -> bytes:
    return b"cellwarden42"


class Pin:
    IN, OUT, OPEN_DRAIN = 0, 1, 17

    def __init__(self, name: str, mode: int, *, value: "int | None" = None) -> None:
        self._name = name.encode()
        if value is not None:
            self.value(value)

    def value(self, level: "int | None" = None) -> int:
        if level is None:
            return self._name == b"A9" and reply[3] & calls.USB_POWER != 0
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
