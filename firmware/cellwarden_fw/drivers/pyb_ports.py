"""`pyb.CAN`, a UART and USB as the ports that the buses and the link take.

While the pack runs they neither wait, raise nor allocate.
"""

from array import array

from cellwarden_fw.viper import const, kernel, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from pyb import CAN, UART, USB_VCP

_PENDING_SENDS = const(5)  # in CAN.info()
_ID = const(0)  # in CAN.recv()
_REMOTE = const(2)
_PAYLOAD = const(4)
_FIFO = const(0)
_FRAME_BYTES = const(8)
_LONGEST_CODE = const(15)  # length codes 9 to 15 mean 8 bytes, but MicroPython copies that many
_SLOT_BYTES = const(1 + _FRAME_BYTES)  # the length, then the data
_SLOTS = const(16)
_CALLS_BETWEEN_STARTS = const(2000)
_SERIAL_BURST = const(8)
_USB_PATIENCE_MS = const(200)


@kernel
def _put_payload(slots: ptr8, slot: int, payload: ptr8, length_code: int) -> None:
    length = min(length_code, _FRAME_BYTES)
    slots[slot * _SLOT_BYTES] = length
    for at in range(length):
        slots[slot * _SLOT_BYTES + 1 + at] = payload[at]


@kernel
def _get_payload(slots: ptr8, slot: int, data: ptr8) -> int:
    length = slots[slot * _SLOT_BYTES]
    for at in range(length):
        data[at] = slots[slot * _SLOT_BYTES + 1 + at]
    return length


class CanPort:
    """`start` raises if the transceiver holds the bus, and is then tried again every few seconds.

    The controller holds three frames, which is 0.4 ms of a transfer, so its interrupt moves them to a ring.
    """

    def __init__(self, start: "Callable[[], CAN]") -> None:
        self.received_id = 0
        self._start = start
        self._can: CAN | None = None
        self._info = [0] * 8
        self._frame: list[Any] = [0, 0, 0, 0, memoryview(bytearray(_LONGEST_CODE))]
        self._ids = array("i", bytes(4 * _SLOTS))
        self._payloads = bytearray(_SLOT_BYTES * _SLOTS)
        self._newest = self._taken = self._wait = 0
        self._collecting = False
        self.join_bus()

    def join_bus(self) -> None:
        self._wait = _CALLS_BETWEEN_STARTS
        try:
            self._can = self._start()
            self._can.rxcallback(_FIFO, self._collect)  # type: ignore[arg-type]
        except (OSError, ValueError):
            pass

    def leave_bus(self) -> None:
        """Before a sleep, which could otherwise freeze a frame half sent and hold the bus."""
        if self._can is not None:
            self._can.deinit()
        self._can = None
        self._taken = self._newest

    def send(self, can_id: int, data: "Any", extended: bool) -> bool:
        can = self._can
        if can is None:
            self._wait -= 1
            if self._wait < 0:
                self.join_bus()
            return False
        try:
            # One at a time: frames with the same id leave the three mailboxes out of order.
            if not can.info(self._info)[_PENDING_SENDS]:
                can.send(data, can_id, timeout=0, extframe=extended)  # type: ignore[call-arg]
                return True
        except (OSError, ValueError):
            pass
        return False

    def receive(self, data: bytearray) -> int:
        if self._taken == self._newest:
            can = self._can
            if can is None or not can.any(_FIFO):
                return -1
            self._collect(can, 0)  # the interrupt stays off until the controller has been emptied
            if self._taken == self._newest:
                return -1
        slot = (self._taken + 1) % _SLOTS
        self.received_id = self._ids[slot]
        length = _get_payload(self._payloads, slot, data)
        self._taken = slot
        return length

    def _collect(self, can: "CAN", reason: int) -> None:
        """The interrupt. It stops at a full ring, so that a flood cannot hold the loop up."""
        if self._collecting:
            return
        self._collecting = True
        frame = self._frame
        for _ in range(_SLOTS):
            slot = (self._newest + 1) % _SLOTS
            if slot == self._taken or not can.any(_FIFO):
                break
            can.recv(_FIFO, frame, timeout=0)
            if not frame[_REMOTE]:
                self._ids[slot] = frame[_ID]
                _put_payload(self._payloads, slot, frame[_PAYLOAD], len(frame[_PAYLOAD]))
                self._newest = slot
        self._collecting = False


class SerialPort:
    def __init__(self, uart: "UART") -> None:
        self._uart = uart

    def send(self, data: bytearray, start: int, end: int) -> int:
        """A Pyboard's UART sends as it is written to, so this takes a few bytes at a time."""
        return self._uart.write(data, start, min(end - start, _SERIAL_BURST)) or 0  # type: ignore[call-arg]

    def receive(self, buffer: bytearray) -> int:
        """Asked for more than has arrived, the UART would wait for it."""
        waiting = self._uart.any()
        return waiting and (self._uart.readinto(buffer, min(waiting, len(buffer))) or 0)


class UsbPort:
    """What overflows the 1 KB send buffer is dropped.

    Bench replies are longer than that, so there `patient` lets a write wait for a host that is still reading.
    """

    def __init__(self, usb: "USB_VCP", sleep_ms: "Callable[[int], None]") -> None:
        self.patient = False
        self.readinto = usb.readinto
        self._usb = usb
        self._sleep_ms = sleep_ms
        self._waited_ms = 0

    def write(self, data: "Any", count: int) -> None:
        sent = 0
        while True:
            taken = self._usb.write(data, sent, count - sent) or 0  # type: ignore[call-arg]
            sent += taken
            if taken:
                self._waited_ms = 0
            if sent == count or not self.patient or self._waited_ms >= _USB_PATIENCE_MS:
                return
            self._sleep_ms(1)
            self._waited_ms += 1
