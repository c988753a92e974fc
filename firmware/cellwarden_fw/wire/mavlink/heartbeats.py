"""Picks our autopilot's heartbeats out of the serial bytes, in either version.

It waits for a start byte with a heartbeat's length after it, and never skips by another packet's length.
Noise or a lost byte can therefore cost only the heartbeat that it touches.
"""

from cellwarden_fw.crc import CRC_START, X25, crc16
from cellwarden_fw.sample import ARMED, DISARMED
from cellwarden_fw.viper import const, inline, kernel, ptr8
from cellwarden_fw.wire import mavlink

# The parser's state is the packet so far, then how many bytes that is.
_COUNT = const(mavlink.V2_HEADER_BYTES + mavlink.HEARTBEAT_BYTES + mavlink.CRC_BYTES)
PARSER_BYTES = const(_COUNT + 1)

_V1_SYSTEM_AT = const(3)
# Places in a heartbeat's payload.
_TYPE = const(4)
_AUTOPILOT = const(5)
_BASE_MODE = const(6)

_AUTOPILOT_COMPONENT = const(1)
_GROUND_STATION = const(6)  # MAV_TYPE_GCS
_SAFETY_ARMED = const(0x80)


@kernel
def scan_heartbeats(parser: ptr8, data: ptr8, count: int, system: int) -> int:
    """Returns ARMED, DISARMED, both or neither, for the heartbeats that end within data[:count]."""
    heard = 0
    for index in range(count):
        byte, have = data[index], parser[_COUNT]
        if have == mavlink.LENGTH_AT and byte != mavlink.HEARTBEAT_BYTES:
            have = 0
        if have or byte == mavlink.V1_START or byte == mavlink.V2_START:
            parser[have] = byte
            have += 1
        header = mavlink.V1_HEADER_BYTES if parser[0] == mavlink.V1_START else mavlink.V2_HEADER_BYTES
        if have == header + mavlink.HEARTBEAT_BYTES + mavlink.CRC_BYTES:
            have = 0
            if _is_sound(parser, header) and _is_our_autopilots(parser, header, system):
                heard |= ARMED if parser[header + _BASE_MODE] & _SAFETY_ARMED else DISARMED
        parser[_COUNT] = have
    return heard


@inline
def _is_sound(packet: ptr8, header: int) -> bool:
    end = header + mavlink.HEARTBEAT_BYTES
    sent = packet[end] | packet[end + 1] << 8
    packet[end] = mavlink.HEARTBEAT_CRC_EXTRA
    return crc16(packet, 1, end + 1, CRC_START, X25) == sent


@inline
def _is_our_autopilots(packet: ptr8, header: int, system: int) -> bool:
    """The system, the component and the message's id end the header."""
    at = _V1_SYSTEM_AT if header == mavlink.V1_HEADER_BYTES else mavlink.SYSTEM_AT
    for index in range(at + 2, header):
        if packet[index] != mavlink.HEARTBEAT:
            return False
    return (
        packet[at] == system
        and packet[at + 1] == _AUTOPILOT_COMPONENT
        and packet[header + _AUTOPILOT] != mavlink.NO_AUTOPILOT
        and packet[header + _TYPE] != _GROUND_STATION
    )
