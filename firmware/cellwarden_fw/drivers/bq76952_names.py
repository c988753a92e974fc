"""The BQ76952's registers, subcommands and status bits (TI SLUUBY2B, chapter 12). All is little-endian."""

from cellwarden_fw.viper import const

# Direct commands, which read like registers
SAFETY_STATUS_A = const(0x03)
BATTERY_STATUS = const(0x12)
CELL_INPUTS = const(0x14)  # 16 of them, mV
STACK = const(0x34)  # 10 mV
LOAD = const(0x38)  # the LD pin, at the terminals; 10 mV
CC2 = const(0x3A)  # the latest current, in counts
SUBCOMMAND = const(0x3E)
RESPONSE = const(0x40)  # up to 32 bytes
CC3 = const(RESPONSE + 20)  # in the response to DASTATUS5: the mean current, in counts
CHECKSUM = const(0x60)
LENGTH = const(0x61)
TS1 = const(0x70)  # then TS2, TS3, HDQ and DCHG; 0.1 K
FET_STATUS = const(0x7F)
REGISTER_BYTES = const(0x80)

# Subcommands
DEVICE_NUMBER = const(0x0001)
SHUTDOWN = const(0x0010)
RESET = const(0x0012)
FET_ENABLE = const(0x0022)  # a toggle
MANUFACTURING_STATUS = const(0x0057)
DASTATUS5 = const(0x0075)
CB_ACTIVE_CELLS = const(0x0083)
ENTER_CONFIG_UPDATE = const(0x0090)
EXIT_CONFIG_UPDATE = const(0x0092)
ALL_FETS_ON = const(0x0096)
FET_CONTROL = const(0x0097)
SLEEP_ENABLE = const(0x0099)
SLEEP_DISABLE = const(0x009A)
SWAP_COMM_MODE = const(0x29BC)

# Battery Status
IN_CONFIG_UPDATE = const(1 << 0)
SLEEP_ALLOWED = const(1 << 2)
WAS_RESET = const(1 << 3)
GUARD_TRIPPED = const(1 << 11)
SHUTTING_DOWN = const(1 << 13)
SLEEPING = const(1 << 15)
NOT_SET_UP = const(IN_CONFIG_UPDATE | WAS_RESET | SHUTTING_DOWN)

# Guards, by their bits in Safety Status A, B and C, and in the settings that arm them
A_SHORT_CIRCUIT = const(1 << 7)
A_CHARGE_CURRENT = const(1 << 4)
A_OVER_VOLTAGE = const(1 << 3)
B_HOT_CHARGE = const(1 << 4)
B_COLD_CHARGE = const(1 << 0)
C_HOST_SILENT = const(1 << 1)

# FET Status
CHARGE_CLOSED = const(1 << 0)
DISCHARGE_CLOSED = const(1 << 2)
PRECHARGING = const(1 << 3)

# FET_CONTROL, whose bits are in another order
HOLD_DISCHARGE = const(0b0011)  # and its precharge
HOLD_CHARGE = const(0b0100)
HOLD_TRICKLE = const(0b1000)

FETS_ENABLED = const(1 << 4)  # Manufacturing Status

INPUTS = const(16)
UV_PER_COUNT = const(10)  # across the shunt, with the gain and the units that the settings give
