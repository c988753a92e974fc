"""Frames on a byte stream: COBS between zero bytes, checked by CRC-16/GENIBUS."""

from cellwarden_fw.crc import crc16
from cellwarden_fw.viper import const, kernel, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_BLOCK = const(255)
_INTACT = const(0x1D0F)  # what the CRC register holds after a frame and its own CRC


@kernel
def _encode(block: ptr8, data: ptr8, at: int, end: int) -> int:
    """Fill `block` with whole COBS runs from data[at:end]. Returns the next `at` * 256 + the size filled."""
    size = 0
    while at <= end:
        code = 1
        while at + code <= end and code < _BLOCK and data[at + code - 1]:
            if size + code < _BLOCK:
                block[size + code] = data[at + code - 1]
            code += 1
        if size + code > _BLOCK:
            break
        block[size] = code
        size += code
        at += code if code < _BLOCK else code - 1
    return at << 8 | size


@kernel
def _collect(frame: ptr8, size: int, room: int, received: ptr8, at: int, end: int) -> int:
    """Append received[at:end] up to its first zero, dropping what has no room; returns the count seen."""
    start = at
    while at < end and received[at]:
        if size < room:
            frame[size] = received[at]
        size += 1
        at += 1
    return at - start


class Framer:
    """`port.readinto(buffer)` and `port.write(buffer, count)` must not wait. Either may lose bytes."""

    def __init__(self, port: "Any", room: int) -> None:
        self.port = port
        self.frame = bytearray(room + 1)
        self._block = bytearray(_BLOCK)
        self._received = bytearray(64)
        self._size = self._at = self.end = 0

    def receive(self) -> int:
        """The size, without its CRC, of a good frame now at the start of `frame`; or 0.

        Reads the port once at most, so that a flood of bytes cannot hold up the caller.
        """
        if self._at >= self.end:
            self._at = 0
            self.end = self.port.readinto(self._received) or 0
        room = len(self.frame)
        while self._at < self.end:
            count = _collect(self.frame, self._size, room, self._received, self._at, self.end)
            self._size = min(self._size + count, room + 1)
            self._at += count + 1
            if self._at <= self.end:
                size, self._size = self._size, 0
                if 3 < size <= room:
                    return self._decode(size - 1)
        return 0

    def _decode(self, size: int) -> int:
        # A request is shorter than one block, so every code byte but the first stands for a zero.
        frame = self.frame
        code_at = frame[0] - 1
        _collect(frame, 0, size, frame, 1, size + 1)
        while code_at < size:
            code = frame[code_at]
            frame[code_at] = 0
            code_at += code
        return size - 2 if code_at == size and crc16(frame, 0, size, 0xFFFF, 0) == _INTACT else 0

    def send(self, data: "Any", size: int) -> None:
        """Send data[:size]. The two bytes after it are overwritten."""
        crc = crc16(data, 0, size, 0xFFFF, 0) ^ 0xFFFF
        data[size] = crc >> 8
        data[size + 1] = crc & 255
        size += 2
        port, block = self.port, self._block
        port.write(b"\0", 1)  # parts the frame from the rest of a torn one, or from printed text
        at = 0
        while at <= size:
            done = _encode(block, data, at, size)
            port.write(block, done & 255)
            at = done >> 8
        port.write(b"\0", 1)
