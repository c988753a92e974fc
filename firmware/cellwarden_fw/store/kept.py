"""The words of `Bms.memory`: what a reset must not lose. The order is stored, so only ever add to the end."""

from cellwarden_fw.viper import const

THIS_VERSION = const(1)

VERSION = const(0)
BITS = const(1)
FAULTS = const(2)
LATCHED = const(3)
IDLE_S = const(4)
WORDS = const(5)

# Places in BITS
FLYING_BIT = const(0)
DISCHARGE_ON_BIT = const(1)
FULL_BIT = const(2)
LOW_TIME_BITS = const(3)  # two
UP_BIT = const(5)  # not known to be down
FLOWN_BIT = const(6)
SHED_BIT = const(7)
WAS_FULL_BIT = const(8)
