"""The numbers that both ends of the link agree on.

A frame is a version byte, a kind, a sequence number, a payload and a CRC-16. Version and kinds are
printable, so that a greeting sent to a board that is still starting is not taken for a control key.
"""

from cellwarden_fw.viper import const

VERSION = const(0x31)  # "1"
# Places in a frame
VERSION_AT = const(0)
KIND_AT = const(1)
SEQUENCE_AT = const(2)
HEADER_BYTES = const(3)
STATUS_AT = const(3)  # of a reply
REPLY_DATA = const(4)
REPLY_SPARE_BYTES = const(8)  # beside a record: the header, the series count and the CRC

MAX_REQUEST_BYTES = const(250)  # header and CRC included
ARGUMENTS = const(3)  # every request's payload starts with this many packed words
REPLY = const(0x80)  # added to the kind; a reply's payload starts with a status byte
WORDS_PER_READ = const(128)  # the reply must fit a Pyboard's 1 KB USB buffer
WATCH_TICKS = const(50)  # a stream that the host does not renew ends by itself

# Kinds, with their arguments. The first two are outside the sequence: repeating them does no harm.
HELLO = const(0x48)
WATCH = const(0x57)
READ_FLASH = const(0x46)  # word offset
# Refused in flight
UPLOAD = const(0x55)  # byte offset; then the bytes
SAVE_CONFIG = const(0x4B)
STOP_FIRMWARE = const(0x51)  # 1 to keep the link
BEGIN_BENCH = const(0x42)
# Only in bench mode
END_BENCH = const(0x45)
ERASE = const(0x5A)  # answers with a sector's size in KB
LOAD_FLASH = const(0x4C)  # word offset, count; then the words' packed differences from erased flash
POWER_UP = const(0x50)  # options, SOC guess in ppm or -1; answers with the series count
SAMPLES = const(0x53)  # count; then each sample's packed differences from the one before
CUT_POWER = const(0x58)  # after this many bytes
CAN_FRAME = const(0x4E)  # id; then the data
CAN_UP = const(0x4F)  # 0 or 1
SERIAL_BYTES = const(0x52)  # then what arrives on the MAVLink port

# POWER_UP's options
LOSE_BACKUP = const(1)
WITH_STORE = const(2)
WITH_BUSES = const(4)
ALL_PROTOCOLS = const(8)
SAVE_UPLOAD = const(16)  # as the configuration, first
WITH_EXTRAS = const(32)  # in each record; a device that can, answers with their count after the series count

# Statuses
OK = const(0)
IN_FLIGHT = const(1)
NOT_ON_BENCH = const(2)
NO_CONFIG = const(3)
BAD_CONFIG = const(4)  # then the reason, as text
NO_STORAGE = const(5)
NO_BENCH_MEMORY = const(6)
MALFORMED = const(7)
POWER_WAS_CUT = const(8)
PACK_RUNNING = const(9)

# What a bench step sent on its buses, ahead of its telemetry: a tag, a length, a 4-byte CAN id, the data.
BUS_HEAD_BYTES = const(6)
BUS_END = const(0)
BUS_SERIAL = const(1)
BUS_CAN = const(2)
BUS_CAN_EXTENDED = const(3)
