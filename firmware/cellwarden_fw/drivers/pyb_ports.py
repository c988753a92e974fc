"""`pyb.CAN` and a UART as the ports that `wire.Wire` takes. They neither wait, raise nor allocate."""

from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from pyb import CAN, UART

_PENDING_SENDS = const(5)  # in CAN.info()
_CALLS_BETWEEN_STARTS = const(2000)
_SERIAL_BURST = const(8)


class CanPort:
    """`start` raises if the transceiver holds the bus, and is then tried again every few seconds."""

    def __init__(self, start: "Callable[[], CAN]") -> None:
        self.received_id = 0
        self._start = start
        self._can: CAN | None = None
        self._wait = 0
        self._info = [0] * 8
        self._frame: list[Any] = [0, 0, 0, 0, memoryview(bytearray(8))]
        self.send(0, None, False)

    def send(self, can_id: int, data: "Any", extended: bool) -> bool:
        can = self._can
        try:
            if can is None:
                self._wait -= 1
                if self._wait < 0:
                    self._wait = _CALLS_BETWEEN_STARTS
                    self._can = self._start()
            # One at a time: frames with the same id leave the three mailboxes out of order.
            elif not can.info(self._info)[_PENDING_SENDS]:
                can.send(data, can_id, timeout=0, extframe=extended)  # type: ignore[call-arg]
                return True
        except (OSError, ValueError):
            pass
        return False

    def receive(self, data: bytearray) -> int:
        can, frame = self._can, self._frame
        if can is None or not can.any(0):
            return -1
        can.recv(0, frame, timeout=0)
        self.received_id = frame[0]
        payload = frame[4]
        for at in range(len(payload)):
            data[at] = payload[at]
        return len(payload)


class SerialPort:
    """A Pyboard's UART sends as it is written to, so this takes a few bytes at a time."""

    def __init__(self, uart: "UART") -> None:
        self._uart = uart

    def send(self, data: bytearray, start: int, end: int) -> int:
        return self._uart.write(data, start, min(end - start, _SERIAL_BURST)) or 0  # type: ignore[call-arg]
