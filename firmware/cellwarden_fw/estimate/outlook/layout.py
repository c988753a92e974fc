"""The outlook's words: an array of its own, and the few that the board stores with the gauge's.

One count of power is 2^-20 C at 4.096 V, discharge positive. Means take the OCV for their voltage, and so
include the cell's own loss; peaks are at the terminals. Charge is a share of the rated capacity.
"""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.viper import const, ptr32

Outlook = ptr32

# Given
CUTOFF_MV = const(0)  # of one cell
MOST_MA = const(1)  # the pack's rating; up to 500,000
# The answers
TIME_LEFT_S = const(2)  # NO_TIME until there has been a load
TIME_LEFT_LOW_S = const(3)
ENERGY_LEFT_MWH = const(4)
USABLE_MAH = const(5)
CURRENT_2S_MA = const(6)
CURRENT_30S_MA = const(7)
# This flight's load
RECENT_POWER = const(8)
HEAVIEST_POWER = const(9)  # the most that RECENT_POWER has been
PAUSE_MS = const(10)  # for how long the motors have been off, up to tuning.LONG_PAUSE_MS
PAUSE_POWER = const(11)  # the mean over that time
PAUSE_MOVED = const(12)  # SOC
SHORT_PAUSES = const(13)  # how many there have been, up to tuning.HABIT
SINCE_PEAK_MS = const(14)
LAP_MS = const(15)  # between the last two peaks
# The cells' warming
LAST_CDEG = const(16)
WARMED = const(17)  # 0.01 K in Q8, over the last tuning.WARMING_SPAN of charge; +-100 K
# The rest of the flight
LOADED_MV = const(18)  # a cell's mean voltage
USABLE = const(19)  # charge in the SOC format, smoothed; under 2
LEFT = const(20)  # the smoothed time left, in 64 ms
SHORT_MS = const(21)  # for how long a cell has read far below its prediction
WORDS = const(22)

NO_TIME = const(-1)

# In the gauge's state. These outlast a reset in the air.
MEAN_POWER = const(at.OUTLOOK)  # over WINDOW_MS
WINDOW_MS = const(at.OUTLOOK + 4)  # up to 3 hours
END = const(at.OUTLOOK + 6)  # SOC of the emptiest cell when the cut-off comes
# These outlast a charge and a power loss too: they are what the aircraft needs.
USUAL_POWER = const(at.OUTLOOK + 1)  # the mean load of the last flights
PEAK_POWER = const(at.OUTLOOK + 2)  # the highest of one step
PEAK_3S = const(at.OUTLOOK + 3)  # the highest through each of the model's lags
PEAK_12S = const(at.OUTLOOK + 5)
PEAK_50S = const(at.OUTLOOK + 7)
