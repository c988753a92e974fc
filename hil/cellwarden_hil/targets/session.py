"""The host's end of the link: frames, and requests that are repeated until they are answered."""

import binascii
import re
import time
from array import array
from collections import deque
from typing import Protocol

from cobs import cobs

from cellwarden_fw.link import protocol
from cellwarden_fw.link.packing import pack
from cellwarden_hil.builder.bundle import explain
from cellwarden_hil.failures import TargetError

MAX_DATA_BYTES = protocol.MAX_REQUEST_BYTES - protocol.HEADER_BYTES - (1 + 5 * protocol.ARGUMENTS) - 2

_HELLO_SEQUENCE = 0x20
_FIRST_RESEND_S = 0.25
_LAST_WORDS_S = 10
_KEPT_BYTES = 8192
_TRACEBACK = re.compile(rb"Traceback \(most recent call last\):\r?\n(?:  [^\n]*\n)*\w[^\n]*\n")


class Line(Protocol):
    name: str
    patience_s: float

    def read(self) -> bytes: ...
    def write(self, data: bytes) -> None: ...
    def halt(self) -> bool: ...


def _crc(data: bytes) -> bytes:
    return (binascii.crc_hqx(data, 0xFFFF) ^ 0xFFFF).to_bytes(2, "big")


def encode_frame(content: bytes) -> bytes:
    encoded: bytes = cobs.encode(content + _crc(content))
    return b"\0" + encoded + b"\0"


def decode_frame(encoded: bytes) -> bytes | None:
    """The content of the bytes between two zeros, or None if they are not a good frame."""
    try:
        frame: bytes = cobs.decode(encoded)
    except cobs.DecodeError:
        return None
    return frame[:-2] if len(frame) > 2 and _crc(frame[:-2]) == frame[-2:] else None


class Session:
    def __init__(self, line: Line) -> None:
        self.line = line
        self.resend_s = _FIRST_RESEND_S
        self.resends = 0
        self._sequence: int | None = None
        self._unframed = b""
        self._printed = b""
        self._frames: deque[bytes] = deque()

    @property
    def in_step(self) -> bool:
        """False before the first request, and after one that was not answered."""
        return self._sequence is not None

    def forget_sequence(self) -> None:
        self._sequence = None

    def greet(self) -> int:
        """Start the sequence anew. Returns the series count of the device's own Bms, or 0 if it has none."""
        self._sequence = None
        reply = self._exchange(protocol.HELLO, _HELLO_SEQUENCE, b"")
        self._sequence = _HELLO_SEQUENCE
        return reply[1]

    def request(self, kind: int, *arguments: int, data: bytes = b"") -> tuple[int, bytes]:
        """Have the device carry out a request exactly once. Returns its status and data."""
        if self._sequence is None:
            self.greet()
        assert self._sequence is not None
        words = array("i", arguments + (0,) * (protocol.ARGUMENTS - len(arguments)))
        packed = bytearray(1 + 5 * len(words))
        size = pack(packed, 0, words, 0, len(words), words, -1)
        sequence, self._sequence = (self._sequence + 1) & 255, None
        reply = self._exchange(kind, sequence, bytes(packed[:size]) + data)
        self._sequence = sequence
        return reply[0], reply[1:]

    def ask_for_stream(self) -> None:
        self.line.write(encode_frame(bytes([protocol.VERSION, protocol.WATCH, 0])))

    def streamed(self, wait_s: float) -> bytes | None:
        """The next record of the device's own telemetry, if one comes in time."""
        deadline = time.monotonic() + wait_s
        while (frame := self._next_frame(deadline)) is not None:
            if frame[1] == protocol.WATCH | protocol.REPLY:
                return frame[protocol.HEADER_BYTES + 1 :]
        return None

    def _exchange(self, kind: int, sequence: int, payload: bytes) -> bytes:
        request = encode_frame(bytes([protocol.VERSION, kind, sequence]) + payload)
        expected = bytes([protocol.VERSION, kind | protocol.REPLY, sequence])
        # Patience is spent in whole waits, so a laptop that slept does not take its device for hung.
        waited_s = 0.0
        while waited_s < self.line.patience_s:
            self.line.write(request)
            wait_s = min(max(self.resend_s, waited_s / 2), self.line.patience_s - waited_s)
            deadline = time.monotonic() + wait_s
            while (frame := self._next_frame(deadline)) is not None:
                if frame.startswith(expected):
                    return frame[len(expected) :]
            waited_s += wait_s
            self.resends += 1
        raise self.silence(greeting=kind == protocol.HELLO)

    def silence(self, greeting: bool = False) -> TargetError:
        """The error for a device that has stopped answering, with where it is stuck if that can be had."""
        message = f"{self.line.name}: no answer from the firmware in {self.line.patience_s:g} s"
        if self.line.halt():
            deadline = time.monotonic() + _LAST_WORDS_S
            while not self._traceback() and time.monotonic() < deadline:
                self._receive()
            return TargetError(f"{message}; it is hung\n{self._traceback()}".strip())
        return TargetError(message + ("; has `cellwarden flash` installed it?" if greeting else ""))

    def _next_frame(self, deadline: float) -> bytes | None:
        while not self._frames:
            self._receive()
            if not self._frames:
                if traceback := self._traceback():
                    self._printed = self._unframed = b""
                    raise TargetError(f"{self.line.name}: the firmware crashed\n{traceback}")
                if time.monotonic() > deadline:
                    return None
        frame = self._frames.popleft()
        if frame[0] != protocol.VERSION:
            raise TargetError(
                f"{self.line.name}: the firmware speaks version {frame[0] - 0x30} of the link and this "
                f"release speaks version {protocol.VERSION - 0x30}; use the release that flashed it"
            )
        return frame

    def _receive(self) -> None:
        *pieces, rest = (self._unframed + self.line.read()).split(b"\0")
        self._unframed = rest[-_KEPT_BYTES:]
        for piece in filter(None, pieces):
            frame = decode_frame(piece)
            if frame and len(frame) > protocol.HEADER_BYTES and frame[1] & protocol.REPLY:
                self._frames.append(frame)
                self._printed = b""
            else:
                self._printed = (self._printed + piece)[-_KEPT_BYTES:]

    def _traceback(self) -> str:
        found = _TRACEBACK.search(self._printed + self._unframed)
        text = found[0].decode("ascii", "replace") if found else ""
        return explain("".join(letter for letter in text if letter.isprintable() or letter == "\n").strip())
