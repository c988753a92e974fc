"""`pyb`: CAN, a UART, USB, the LEDs and the switch."""

import sys

import emulator

from cellwarden_hil.standins.device import calls
from cellwarden_hil.standins.device.channel import ask, copy, pause_count, reply

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_USB_BUFFER_BYTES = 1023

if sys.implementation.name == "micropython":
    # A file cannot take the place of this built-in module, so boot.py's first import does it.
    sys.modules["uctypes"] = __import__("memory_map")


def usb_mode(mode: str) -> None:
    if mode != "VCP":
        raise ValueError("only a serial port is modelled")


class USB_VCP:
    """With CTS, what overflows the send buffer is dropped. Without, a write may wait 500 ms a byte."""

    RTS, CTS = 1, 2

    def __init__(self) -> None:
        self._flow = self._room = self._written_ms = 0

    def init(self, *, flow: int) -> None:
        self._flow = flow

    def readinto(self, buffer: "Any") -> "int | None":
        count = emulator.readinto(buffer)
        if count:
            self._room = _USB_BUFFER_BYTES
        return count or None

    def write(self, buffer: "Any", count: int) -> int:
        if not self._flow & self.CTS:
            if self._room:
                self._room = 0
                ask(calls.MAY_BLOCK)
            return emulator.write(buffer, count)
        if self._written_ms != reply[4]:
            self._written_ms = reply[4]
            self._room = _USB_BUFFER_BYTES
        if count > self._room:
            count = self._room
        self._room -= count
        return emulator.write(buffer, count)


class LED:
    def __init__(self, number: int) -> None:
        self._name = (b"red", b"green", b"amber", b"blue")[number - 1]

    def on(self) -> None:
        ask(calls.PIN, 1, 0, self._name)

    def off(self) -> None:
        ask(calls.PIN, 0, 0, self._name)


class Switch:
    def value(self) -> bool:
        return reply[3] & calls.BUTTON != 0


def _views(buffer: bytearray) -> "list[memoryview]":
    return [memoryview(buffer)[:count] for count in range(len(buffer) + 1)]


class UART:
    def __init__(self, bus: int, baudrate: int) -> None:
        self._bus, self._baudrate = bus, baudrate
        self._views = _views(bytearray(8))

    def write(self, buffer: "Any", start: int, count: int) -> int:
        pause_count()
        view = self._views[count]
        copy(view, 0, buffer, start, count)
        return ask(calls.UART_WRITE, self._bus, self._baudrate, view)


class CAN:
    NORMAL, MASK32 = 0, 2

    def __init__(
        self, bus: int, mode: int, *, prescaler: int, sjw: int, bs1: int, bs2: int, auto_restart: bool = False
    ) -> None:
        self._views = _views(bytearray(8))
        ask(calls.CAN_START, prescaler * (1 + bs1 + bs2), bus << 1 | auto_restart)

    def setfilter(self, bank: int, mode: int, fifo: int, params: "Any", *, extframe: bool = False) -> None:
        if mode == self.MASK32 and fifo == 0:
            ask(calls.CAN_FILTER, params[0], params[1], bytes([bank]))

    def info(self, values: "list[int]") -> "list[int]":
        values[5] = reply[1]
        values[6] = reply[2]
        return values

    def any(self, fifo: int) -> bool:
        return fifo == 0 and reply[2] > 0

    def send(self, data: "Any", can_id: int, *, timeout: int = 0, extframe: bool = False) -> None:
        ask(calls.CAN_SEND, can_id, timeout << 1 | extframe, data)

    def recv(self, fifo: int, frame: "list[Any]", *, timeout: int = 5000) -> None:
        """The original resizes the caller's memoryview, which Python cannot, so this one replaces it."""
        frame[0] = ask(calls.CAN_RECEIVE, timeout)
        count = reply[calls.REPLY_HEADER]
        frame[1] = True
        frame[4] = self._views[count]
        copy(frame[4], 0, reply, calls.REPLY_HEADER + 1, count)
