"""DroneCAN: the parts of a frame's id, and the types that the pack sends and hears."""

from cellwarden_fw.crc import CCITT, CRC_START, crc16
from cellwarden_fw.viper import const

# Every id has a priority and a source. A message has its type between them.
PRIORITY = const(0x1F << 24)
LOW_PRIORITY = const(24 << 24)  # below motor commands
SOURCE = const(0x7F)
MESSAGE_SHIFT = const(8)
# A service has its type, whether it is the request, and its destination.
IS_SERVICE = const(0x80)
SERVICE_SHIFT = const(16)
IS_REQUEST = const(0x8000)
DESTINATION_SHIFT = const(8)
# A node with no id sends from source 0, with a random number in place of all but two bits of the type.
DISCRIMINATOR_SHIFT = const(10)
DISCRIMINATOR = const(0x3FFF)

MESSAGE_MASK = const(0xFFFF << MESSAGE_SHIFT | IS_SERVICE)
ANONYMOUS_MASK = const((1 << DISCRIMINATOR_SHIFT) - 1)
REQUEST_MASK = const(IS_REQUEST | SOURCE << DESTINATION_SHIFT | IS_SERVICE)

# Messages, as they stand in an id.
ALLOCATION = const(1 << MESSAGE_SHIFT)
NODE_STATUS = const(341 << MESSAGE_SHIFT)
BATTERY_INFO = const(1092 << MESSAGE_SHIFT)
ARMING_STATUS = const(1100 << MESSAGE_SHIFT)
LOG_MESSAGE = const(16383 << MESSAGE_SHIFT)
BATTERY_INFO_AUX = const(20004 << MESSAGE_SHIFT)
NOTIFY_STATE = const(20007 << MESSAGE_SHIFT)

# Services, by number.
GET_NODE_INFO = const(1)
RESTART_NODE = const(5)
EXECUTE_OPCODE = const(10)
GET_SET = const(11)
_SERVICES_FROM_16 = const(0xF0 << SERVICE_SHIFT)


def _seed(signature: int) -> int:
    return crc16(signature.to_bytes(8, "little"), 0, 8, CRC_START, CCITT)


# A transfer of several frames has a CRC, which begins with its type's signature.
ALLOCATION_SEED = const(_seed(0x0B2A812620A11D40))
BATTERY_INFO_SEED = const(_seed(0x249C26548A711966))
LOG_MESSAGE_SEED = const(_seed(0xD654A48E0C049D75))
BATTERY_INFO_AUX_SEED = const(_seed(0x7D7F49FC75484882))
NOTIFY_STATE_SEED = const(_seed(0x631F2A9C1651FDEC))
GET_NODE_INFO_SEED = const(_seed(0xEE468A8121C46A9E))
GET_SET_SEED = const(_seed(0xA7B622F939D1A4D5))

# Id and mask of the extended frames that a board should let in.
FILTERS = (
    (ALLOCATION, MESSAGE_MASK),
    (ALLOCATION, ANONYMOUS_MASK),
    (ARMING_STATUS, MESSAGE_MASK),
    (NOTIFY_STATE, MESSAGE_MASK),
    (IS_REQUEST | IS_SERVICE, _SERVICES_FROM_16 | IS_REQUEST | IS_SERVICE),
)
