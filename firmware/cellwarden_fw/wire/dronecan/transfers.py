"""A transfer is cut into frames of up to seven bytes and a tail. One of several frames begins with a CRC."""

from cellwarden_fw.crc import CCITT, crc16
from cellwarden_fw.viper import const, kernel, ptr8
from cellwarden_fw.wire.dronecan import SOURCE
from cellwarden_fw.wire.packing import copy_bytes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BODY = const(2)  # where a payload starts in a buffer, after the room for its CRC
FRAME_BYTES = const(8)
_DATA_BYTES = const(FRAME_BYTES - 1)

# The tail byte.
_FIRST = const(0x80)
_LAST = const(0x40)
_TOGGLE = const(0x20)
TRANSFER_ID = const(0x1F)
SINGLE_FRAME = const(_FIRST | _LAST)  # all of such a tail but its transfer id

_MOST_SENT_BYTES = const(64)  # the longest is a GetNodeInfo reply, which is 61 with its CRC
_MOST_HEARD_BYTES = const(255)

# An inbox is the transfer so far, then what is needed to go on with it.
Inbox = ptr8
KEPT_BYTES = const(43)  # well beyond a GetSet for the longest name, which is 28
_END = const(KEPT_BYTES)
_SOURCE = const(_END + 1)  # 0 between transfers
_NEXT_TAIL = const(_SOURCE + 1)
_CRC = const(_NEXT_TAIL + 1)  # two bytes
INBOX_BYTES = const(_CRC + 2)


class Outbox:
    """Write a payload to `data` from BODY on, then `post` it."""

    def __init__(self, can: "Any") -> None:
        self.data = bytearray(_MOST_SENT_BYTES)
        self.at = self.end = 0  # what is still to go
        self.stalled_ms = 0  # for the owner to count up; any frame that leaves clears it
        self._can = can
        self._can_id = self._tail = 0
        self._frame = bytearray(FRAME_BYTES)
        self._views = [memoryview(self._frame)[: count + 1] for count in range(FRAME_BYTES)]

    def post(self, can_id: int, transfer_id: int, seed: int, end: int) -> None:
        data = self.data
        self.at = BODY
        if end > BODY + _DATA_BYTES:
            crc = crc16(data, BODY, end, seed, CCITT)
            data[0], data[1] = crc & 255, crc >> 8
            self.at = 0
        self.end, self._can_id, self._tail = end, can_id, _FIRST | transfer_id

    def flush(self) -> bool:
        """Send frames while the port takes them. False if it is busy."""
        while self.at < self.end:
            left = self.end - self.at
            count = copy_bytes(self._frame, 0, self.data, self.at, min(left, _DATA_BYTES))
            self._frame[count] = self._tail | _LAST if count == left else self._tail
            if not self._can.send(self._can_id, self._views[count], True):
                return False
            self.at += count
            self._tail = (self._tail ^ _TOGGLE) & ~_FIRST
            self.stalled_ms = 0
        return True


@kernel
def gather(inbox: Inbox, can_id: int, frame: ptr8, length: int, seed: int) -> int:
    """Returns where the payload ends if this frame completes a sound transfer, else 0.

    Of a long transfer the inbox keeps only the start, though the CRC is checked over all of it.
    """
    count = length - 1
    tail, source = frame[count], can_id & SOURCE
    crc, end, start = inbox[_CRC] | inbox[_CRC + 1] << 8, inbox[_END], 0
    if tail & (_FIRST | _TOGGLE) == _FIRST:
        crc = seed
        if tail & _LAST:
            end = BODY
        else:
            end, start = 0, BODY
    elif source != inbox[_SOURCE] or tail & ~_LAST != inbox[_NEXT_TAIL] or end + count > _MOST_HEARD_BYTES:
        return 0
    crc = crc16(frame, start, count, crc, CCITT)
    copy_bytes(inbox, end, frame, 0, min(count, KEPT_BYTES - end))
    inbox[_CRC], inbox[_CRC + 1], inbox[_END] = crc & 255, crc >> 8, end + count
    inbox[_SOURCE], inbox[_NEXT_TAIL] = 0 if tail & _LAST else source, (tail ^ _TOGGLE) & ~_FIRST
    if tail & _LAST and (tail & _FIRST or crc == inbox[0] | inbox[1] << 8):
        return end + count
    return 0
