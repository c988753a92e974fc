"""The bench's CAN and serial ports: what is sent on them goes to the host with the step's telemetry."""

from cellwarden_fw.link import protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class BusTap:
    """The CAN port. It writes to out[at:end]."""

    def __init__(self, out: "Any") -> None:
        self.out = out
        self.at = self.end = self.received_id = 0
        self.up = 1
        self.incoming: list[tuple[int, bytearray]] = []
        self.serial = _SerialTap(self)

    def send(self, can_id: int, data: "Any", extended: bool) -> bool:
        tag = protocol.BUS_CAN_EXTENDED if extended else protocol.BUS_CAN
        return bool(self.up) and self.record(tag, can_id, data, 0, len(data))

    def receive(self, data: bytearray) -> int:
        while self.incoming:
            self.received_id, payload = self.incoming.pop(0)
            if self.up:
                data[: len(payload)] = payload
                return len(payload)
        return -1

    def record(self, tag: int, can_id: int, data: "Any", start: int, end: int) -> bool:
        out, at = self.out, self.at
        if at + protocol.BUS_HEAD_BYTES + end - start > self.end:
            return False
        out[at] = tag
        out[at + 1] = end - start
        for index in range(4):
            out[at + 2 + index] = can_id >> 8 * index & 255
        at += protocol.BUS_HEAD_BYTES
        for index in range(start, end):
            out[at] = data[index]
            at += 1
        self.at = at
        return True


class _SerialTap:
    def __init__(self, tap: BusTap) -> None:
        self.tap = tap
        self.incoming = bytearray()

    def receive(self, data: bytearray) -> int:
        count = min(len(data), len(self.incoming))
        if count:
            data[:count], self.incoming = self.incoming[:count], self.incoming[count:]
        return count

    def send(self, data: "Any", start: int, end: int) -> int:
        end = min(end, start + 255)
        return end - start if self.tap.record(protocol.BUS_SERIAL, 0, data, start, end) else 0
