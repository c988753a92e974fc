"""Dynamic node id allocation, the asking side. The unique id goes in three parts, each echoed so far."""

from cellwarden_fw.crc import CCITT, CRC_START, crc16
from cellwarden_fw.viper import const
from cellwarden_fw.wire.dronecan.transfers import BODY
from cellwarden_fw.wire.packing import copy_bytes

UNIQUE_ID_BYTES = const(16)
_PART_BYTES = const(6)
# An Allocation is a byte with the node id above a bit for "the first part", then the unique id's bytes.
_FIRST_PART = const(1)
_ID_BYTES_AT = const(BODY + 1)

_RETRY_MS = const(600)
_RETRY_SPREAD_MS = const(400)
_FOLLOW_UP_SPREAD_MS = const(200)  # two ticks later it is still inside the 400 ms that the protocol allows


class Allocatee:
    def __init__(self, unique_id: bytes) -> None:
        self.unique_id = unique_id
        self.wait_ms = self._echoed = 0
        # Two packs switched on together must not draw the same waits.
        self.random = crc16(unique_id, 0, UNIQUE_ID_BYTES, CRC_START, CCITT)
        self.start_over()

    def start_over(self) -> None:
        """As the protocol wants after each request, and whenever any Allocation is heard."""
        self._echoed = 0
        self._wait(_RETRY_MS, _RETRY_SPREAD_MS)

    def _wait(self, least_ms: int, spread_ms: int) -> None:
        self.random = (self.random * 75 + 74) % 65537  # a congruential generator that stays in the small ints
        self.wait_ms = least_ms + self.random % spread_ms

    def write_request(self, out: bytearray) -> int:
        """Returns where it ends."""
        echoed = self._echoed
        self.start_over()
        out[BODY] = 0 if echoed else _FIRST_PART
        return copy_bytes(
            out, _ID_BYTES_AT, self.unique_id, echoed, min(_PART_BYTES, UNIQUE_ID_BYTES - echoed)
        )

    def read_answer(self, data: bytearray, end: int) -> int:
        """Take an allocator's message; `end` is 0 until it is whole. Returns the id granted, or 0."""
        self.start_over()
        count = end - _ID_BYTES_AT
        if not 0 < count <= UNIQUE_ID_BYTES:
            return 0
        for at in range(count):
            if data[_ID_BYTES_AT + at] != self.unique_id[at]:
                return 0
        if count == UNIQUE_ID_BYTES:
            return data[BODY] >> 1
        self._echoed = count
        self._wait(0, _FOLLOW_UP_SPREAD_MS)
        return 0
