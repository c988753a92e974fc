"""Every figure of the outlook that was chosen rather than derived."""

from cellwarden_fw.estimate.formats import duration, soc, volts
from cellwarden_fw.viper import const


def power(c: float) -> int:
    """Of this C-rate at 4 V."""
    return round(c * 4 / 4.096 * 2**20)


# Remembering the load
NO_LOAD = const(power(1 / 51.2))  # less may be no more than the sensor's offset
LIGHT_LOAD = const(power(1 / 10.24))  # below it, the mean's window grows no longer
RECENT_MS = const(duration(20))  # a climb, but not a gust
TAKE_OFF_RATIO = const(4)  # times the usual peak: the past is then a poor guide
QUIET_RATIO = const(16)  # under the peak by this much, the motors are off
LANDED_MS = const(duration(120))  # quiet for longer than any descent

# A cell that reads this far below its prediction, beyond all of its sag again, is failing
SHORTFALL_ALLOWED = const(volts(0.1))
MOST_SHORTFALL_MV = const(2000)

# Finding the cut-off
SETTLED_MS = const(duration(400))  # of the mean load: about what a flight's slow lags have seen
PEAK_MS = const(duration(2.5))  # a punch of throttle
END_REACH = const(soc(1 / 64))  # either side, for the slope: past the OCV table's steps
LEAST_END_RISE = const(volts(0.032))  # over that span, so that a plateau does not throw the answer far
MOST_END_FALL = const(soc(400 / 2**14))  # in one round: good news comes slowly
MOST_END_RISE = const(soc(2000 / 2**14))
LOWEST_END = const(soc(-1 / 32))

# The currents on offer
BURST_MS = const(duration(2))
CLIMB_MS = const(duration(30))
LEAST_SAG = const(volts(0.00102))  # so that a file with no resistance still gives an answer
MOST_GROWTH = const(3)  # times, in one round

# Time left
STEADY_MS = const(duration(15))  # a younger mean load is still moving, and is not smoothed
SMOOTHING_MS = const(duration(8))  # so that the figure counts down, and does not jump
LEAST_SECOND_SIGMA = const(soc(0.027))  # the lower bound takes two sigma; the second is at least this
END_DOUBT_DIVISOR = const(5)  # and a fifth of the cut-off SOC
