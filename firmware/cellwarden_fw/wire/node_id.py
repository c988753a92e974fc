"""DroneCAN's dynamic node id allocation, the asking side."""

from cellwarden_fw.crc import crc16
from cellwarden_fw.viper import const

_ALLOCATION_CRC = const(0xF258)  # of the type's signature, 0x0B2A812620A11D40


class Allocatee:
    def __init__(self, unique_id: bytes) -> None:
        self.unique_id = unique_id
        self.heard = bytearray(28)
        self.length = self.tail = self.offset = self.wait_ms = 0
        # Two packs switched on together must not draw the same waits.
        self.random: int = crc16(unique_id, 0, 16, 0xFFFF, 0)
        self._wait(600, 400)

    def _wait(self, least_ms: int, span_ms: int) -> None:
        self.random = (self.random * 75 + 74) % 65537
        self.wait_ms = least_ms + self.random % span_ms

    def request(self, payload: bytearray) -> int:
        """Write the next request from payload[2] on. Returns where it ends."""
        count = min(6, 16 - self.offset)
        payload[2] = 0 if self.offset else 1
        for at in range(count):
            payload[3 + at] = self.unique_id[self.offset + at]
        self.offset = 0
        self._wait(600, 400)
        return 3 + count

    def hear(self, source: int, frame: bytearray, length: int) -> int:
        """Take a frame of an Allocation message. Returns our node id once it is granted, else 0."""
        self.offset = 0
        self._wait(600, 400)
        tail = frame[length - 1]
        heard = self.heard
        if tail & 0x80:
            self.length = 2 if tail & 0x40 else 0  # a single frame has no CRC in front
        elif source << 8 | tail & 0x3F != self.tail or self.length > 21:
            self.tail = 0
            return 0
        self.tail = source << 8 | (tail ^ 0x20) & 0x3F
        for at in range(length - 1):
            heard[self.length + at] = frame[at]
        self.length += length - 1
        count = self.length - 3
        if not (source and tail & 0x40 and 0 < count <= 16):
            return 0
        if not tail & 0x80 and crc16(heard, 2, self.length, _ALLOCATION_CRC, 0) != heard[0] | heard[1] << 8:
            return 0
        for at in range(count):
            if heard[3 + at] != self.unique_id[at]:
                return 0
        if count == 16:
            return heard[2] >> 1
        self.offset = count
        self._wait(0, 300)  # a tick later it is still inside the 400 ms that the protocol allows
        return 0
