"""MAVLink: the parts of a packet that both sending and listening need."""

from cellwarden_fw.viper import const

# A packet is a header, a payload, and a CRC of all but the first byte and of the message's CRC_EXTRA.
V1_START = const(0xFE)
V2_START = const(0xFD)
V1_HEADER_BYTES = const(6)
V2_HEADER_BYTES = const(10)
CRC_BYTES = const(2)

# Places in a version 2 header.
LENGTH_AT = const(1)
SEQUENCE_AT = const(4)
SYSTEM_AT = const(5)
MESSAGE_AT = const(7)

HEARTBEAT = const(0)
HEARTBEAT_CRC_EXTRA = const(50)
HEARTBEAT_BYTES = const(9)
NO_AUTOPILOT = const(8)  # MAV_AUTOPILOT_INVALID
