"""The outlook's words: an array of its own, and the few that the board stores with the gauge's."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.viper import const, ptr32

Outlook = ptr32

# Given
CUTOFF_MV = const(0)  # of one cell
MOST_MA = const(1)  # the pack's rating; up to 500,000
# The answers
TIME_LEFT_S = const(2)  # NO_TIME without a load
TIME_LEFT_LOW_S = const(3)
ENERGY_LEFT_MWH = const(4)
CURRENT_2S_MA = const(5)
CURRENT_30S_MA = const(6)
WORDS = const(7)

NO_TIME = const(-1)

# In the gauge's state, which a start zeroes. One count of power is 2^-20 C at 4.096 V, discharge positive.
# The means take the OCV for their voltage, and so include the cell's own loss.
MEAN_POWER = const(at.OUTLOOK)  # over WINDOW_MS
RECENT_POWER = const(at.OUTLOOK + 1)
PEAK_POWER = const(at.OUTLOOK + 2)  # at the terminals
USUAL_PEAK = const(at.OUTLOOK + 3)  # the peak, some seconds ago
WINDOW_MS = const(at.OUTLOOK + 4)  # up to 3 hours
QUIET_MS = const(at.OUTLOOK + 5)
END = const(at.OUTLOOK + 6)  # SOC, at the surface, when the cut-off comes
LEFT = const(at.OUTLOOK + 7)  # the smoothed time left, in 64 ms
