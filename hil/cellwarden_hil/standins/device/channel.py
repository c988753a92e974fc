"""Makes one call to the host."""

from struct import pack_into

import emulator

from cellwarden_fw.viper import kernel, ptr8
from cellwarden_hil.standins.device import calls

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_request = bytearray(calls.REQUEST_HEADER + 96)
reply = bytearray(calls.REPLY_HEADER + 96)
_counts = [0, 0]  # the instruction counter when the board's code last went on, and what it then spent
handlers: "dict[int, Any]" = {calls.BUTTON: None, calls.CAN_INTERRUPT: None}  # interrupts, by input bit


@kernel
def copy(to: ptr8, at: int, source: ptr8, start: int, count: int) -> int:
    for i in range(count):
        to[at + i] = source[start + i]
    return count


@kernel
def word(buffer: ptr8, at: int) -> int:
    return buffer[at] | buffer[at + 1] << 8 | buffer[at + 2] << 16 | buffer[at + 3] << 24


def pause_count() -> None:
    """What follows, up to the end of the next call, is the stand-in's work and not the board's."""
    _counts[1] = _counts[1] or (emulator.instructions() - _counts[0]) & 0x3FFFFFFF


def ask(call: int, first: int = 0, second: int = 0, data: "Any" = b"", into: "Any" = None) -> int:
    """Gives the reply's value. The reply's data is copied to `into`."""
    pause_count()
    pack_into("<4i", _request, 0, call, first, second, _counts[1])
    size = calls.REQUEST_HEADER + copy(_request, calls.REQUEST_HEADER, data, 0, len(data))
    size = emulator.call(_request, size, reply)
    if into is not None:
        copy(into, 0, reply, calls.REPLY_HEADER, size - calls.REPLY_HEADER)
    status = reply[0]
    value = word(reply, 8)
    _counts[1] = 0
    _counts[0] = emulator.instructions()
    if status == calls.RESET_NOW:
        import umachine  # the emulator's own

        umachine.reset()
    if status:
        raise ValueError if status == calls.VALUE_ERROR else OSError(status)
    if reply[3] & calls.BUTTON and handlers[calls.BUTTON]:
        handlers[calls.BUTTON]()
    if reply[3] & calls.CAN_INTERRUPT:
        handlers[calls.CAN_INTERRUPT]()
    return value
