"""The words of the journal's STATE and TRIP records, for the store that writes them and the host that reads.

Both begin with a head of four words and then the counters. STATE goes on with `Bms.memory` and the gauge's
memory; TRIP with three words a trip (fault and cell, value, limit) and then rows of history.
A CONFIG record is its length in bytes, then the bytes.
"""

from cellwarden_fw.viper import const

SERIES = const(0)
COUNTERS = const(1)  # how many
# In a STATE record
KEPT_WORDS = const(2)
MEMORY_WORDS = const(3)
# In a TRIP record
ROW_WORDS = const(2)
TRIP_COUNT = const(3)
HEAD_WORDS = const(4)

TRIP_WORDS = const(3)
CELL_SHIFT = const(8)  # above the fault's number
