"""The few DroneCAN messages that a battery failsafe needs.

The `dronecan` package takes milliseconds over each, which a campaign cannot afford. A test holds the two
decoders equal.
"""

import struct
from binascii import crc_hqx
from collections.abc import Iterable, Iterator
from typing import NamedTuple

_BATTERY_INFO = 1092
_BATTERY_INFO_AUX = 20004
_ARMING_STATUS = 1100
_SIGNATURES = {_BATTERY_INFO: 0x249C26548A711966, _BATTERY_INFO_AUX: 0x7D7F49FC75484882}

_SERVICE = 0x80  # in a CAN id
_FIRST, _LAST = 0x80, 0x40  # in a frame's tail byte
_AUTOPILOT_NODE_ID = 10
_FULLY_ARMED = 255


class Battery(NamedTuple):
    """A BatteryInfo joined to the BatteryInfoAux after it. The current is positive on discharge."""

    voltage_v: float
    current_a: float
    remaining_wh: float
    full_wh: float
    soc_pct: int
    battery_id: int
    nominal_v: float
    cell_v: tuple[float, ...]


class BatteryDecoder:
    """Listens to one pack."""

    def __init__(self) -> None:
        self._partial: dict[int, bytes] = {}
        self._info = b""

    def decode(self, frames: Iterable[tuple[float, int, int, bytes]]) -> Iterator[Battery]:
        for _, can_id, extended, data in frames:
            kind = can_id >> 8 & 0xFFFF
            if not extended or can_id & _SERVICE or kind not in _SIGNATURES:
                continue
            before = b"" if data[-1] & _FIRST else self._partial.get(kind, b"")
            transfer = self._partial[kind] = before + data[:-1]
            if data[-1] & _LAST and _is_whole(kind, transfer):
                if kind == _BATTERY_INFO:
                    self._info = transfer[2:]
                elif self._info:
                    yield _join(self._info, transfer[2:])


def _is_whole(kind: int, transfer: bytes) -> bool:
    crc = crc_hqx(_SIGNATURES[kind].to_bytes(8, "little") + transfer[2:], 0xFFFF)
    return transfer[:2] == crc.to_bytes(2, "little")


def _join(info: bytes, aux: bytes) -> Battery:
    _, volts, amps, _, remaining_wh, full_wh, _, bits, battery_id = struct.unpack_from("<7e4sB", info)
    soc_pct = int.from_bytes(bits, "big") >> 7 & 127  # after the flags and the health, before the deviation
    count = aux[7]  # after the timestamp
    *cell_v, _, _, _, nominal_v = struct.unpack_from(f"<{count}e2H2e", aux, 8)
    return Battery(volts, amps, remaining_wh, full_wh, soc_pct, battery_id, nominal_v, tuple(cell_v))


def arming_status(armed: bool) -> tuple[int, bool, bytes]:
    """What an autopilot broadcasts, as the arguments of a target's `send_can`."""
    return _ARMING_STATUS << 8 | _AUTOPILOT_NODE_ID, True, bytes((_FULLY_ARMED * armed, _FIRST | _LAST))
