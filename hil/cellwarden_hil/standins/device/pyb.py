"""`pyb`: CAN, a UART, USB, the LEDs, the switch and the RTC's alarm."""

import sys

import emulator

from cellwarden_hil.standins.device import calls
from cellwarden_hil.standins.device.channel import ask, copy, handlers, pause_count, reply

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
    """With CTS, what overflows the send buffer is dropped. Without, a write waits 500 ms for each such byte.

    The host is taken to enumerate after `init`, which clears CTS if the REPL is attached.
    """

    RTS, CTS = 1, 2
    has_repl = True

    def __init__(self) -> None:
        self._flow = self._room = self._written_ms = 0
        self._part = bytearray(255)

    def init(self, *, flow: int) -> None:
        self._flow = flow

    def readinto(self, buffer: "Any") -> "int | None":
        return emulator.readinto(buffer) or None

    def write(self, buffer: "Any", start: int, count: int = -1) -> "int | None":
        if count < 0:  # as in any stream, a single number is the count
            start, count = 0, start
        if self._written_ms != reply[4] and not reply[3] & calls.USB_STALLED:
            self._written_ms = reply[4]
            self._room = _USB_BUFFER_BYTES
        taken = min(count, self._room)
        self._room -= taken
        if self.has_repl or not self._flow & self.CTS:
            if taken < count and reply[3] & calls.USB_STALLED:
                ask(calls.USB_WAIT, count - taken)
            taken = count
        if reply[3] & calls.USB_STALLED:
            return taken or None
        if start:
            copy(self._part, 0, buffer, start, taken)
        return emulator.write(self._part if start else buffer, taken) or None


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

    def callback(self, handler: "Any") -> None:
        handlers[calls.BUTTON] = handler


class RTC:
    def wakeup(self, period_ms: None) -> None:
        pass


def _views(buffer: bytearray) -> "list[memoryview]":
    return [memoryview(buffer)[:count] for count in range(len(buffer) + 1)]


class UART:
    def __init__(self, bus: int, baudrate: int, *, read_buf_len: int = 64) -> None:
        self._bus, self._baudrate = bus, baudrate
        self._views = _views(bytearray(8))
        ask(calls.UART_START, bus, read_buf_len)

    def any(self) -> int:
        return reply[3] & calls.SERIAL_WAITING and ask(calls.UART_WAITING)

    def readinto(self, buffer: "Any", count: int) -> "int | None":
        return ask(calls.UART_READ, min(count, len(reply) - calls.REPLY_HEADER), 0, b"", buffer) or None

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
        self._views = _views(bytearray(15))
        ask(calls.CAN_START, prescaler * (1 + bs1 + bs2), bus << 1 | auto_restart)

    def deinit(self) -> None:
        ask(calls.CAN_STOP)

    def rxcallback(self, fifo: int, handler: "Any") -> None:
        handlers[calls.CAN_INTERRUPT] = lambda: handler(self, 0)
        ask(calls.CAN_CALLBACK)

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
        """The original resizes the caller's memoryview, which Python cannot, so this one replaces it.

        Like the original, it takes the length code for the length, although 9 to 15 mean 8.
        """
        frame[0] = ask(calls.CAN_RECEIVE, timeout)
        count = reply[calls.REPLY_HEADER] & ~calls.REMOTE_FRAME
        frame[1] = True
        frame[2] = reply[calls.REPLY_HEADER] >= calls.REMOTE_FRAME
        frame[4] = self._views[count]
        copy(frame[4], 0, reply, calls.REPLY_HEADER + 1, count)
