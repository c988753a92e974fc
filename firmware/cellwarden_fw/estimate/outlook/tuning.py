"""Every figure of the outlook that was chosen rather than derived."""

from cellwarden_fw.estimate.formats import duration, soc, volts
from cellwarden_fw.viper import const


def power(c: float) -> int:
    """Of this C-rate at 4 V."""
    return round(c * 4 / 4.096 * 2**20)


# Remembering the load
NO_LOAD = const(power(1 / 51.2))  # less may be no more than the sensor's offset
LIGHT_LOAD = const(power(1 / 10.24))  # below it, the mean's window grows no longer
FIRST_LOAD = const(power(1))  # taken as usual until the pack has flown
RECENT_MS = const(duration(20))  # a climb, but not a gust
MOST_ON_THE_PAD = const(power(0.4))  # a heavier mean is a cruise, and what follows it a climb
TAKE_OFF_RATIO = const(4)  # times the heaviest load so far: the past is then a poor guide
USUAL_SPAN = const(soc(0.1))  # by charge, so that a wait on the pad counts for little
PEAK_SPAN = const(soc(2))  # a peak fades to 60 % in one capacity
SAG_ALLOWED = const(volts(0.1))  # missing beyond half of the expected sag, before a current is disbelieved

# Pauses
PAUSE_RATIO = const(12)  # under the mean by this much, the motors are off
IDLE_RATIO = const(4)  # or by this much, if the load is also under MOST_IDLE
MOST_IDLE = const(power(0.2))
LONG_PAUSE_MS = const(duration(45))  # longer than a chop of the throttle, or a car's wait at the lights
HABIT = const(8)  # short pauses, after which they count in full
MOST_PAUSE_MOVED = const(soc(0.15))  # more than any glide draws or returns: a charge, or a new, light load

# The rhythm of the peaks
NEAR_PEAK_DIVISOR = const(8)  # a load within this part of the highest is a peak too
SHORTEST_LAP_MS = const(duration(90))  # peaks that are closer are one
LONGEST_LAP_MS = const(duration(3600))
LAP_STEEPNESS = const(4)  # a peak is in doubt if the cut-off falls in the next fifth of a lap
WAIT_DIVISOR = const(2)  # of the charge that only the peaks put out of reach, this part may be waited for

# Warming
WARMING_SPAN = const(soc(0.125))
_K_PER_VOLT = 120  # for a whole capacity: cells hold about 45 Ah/kg, take 1 kJ/kg/K, and shed a little
WARMED_PER_MV = const(round(_K_PER_VOLT / 1000 * 0.125 * 100 * 2**8))
MOST_LOSS_MV = const(600)
SLOWING = const(2)  # the pace so far, over the pace from here on
WARM_BY = const(soc(0.5))  # warming to here is counted on, or a cold pack would seem empty before it began
MOST_RISE_CDEG = const(2500)

# A cell that reads this far below its prediction, beyond all of its sag again, is failing
SHORTFALL_ALLOWED = const(volts(0.1))
SHORTFALL_MS = const(duration(2.5))
MOST_SHORTFALL_MV = const(2000)

# Finding the cut-off
SURGE_MS = const(duration(60))  # of the 50 s peak: a climb
LAG_STEP_MV = const(170)  # by which the voltage is higher during each longer lag
FIRST_ROUNDS = const(3)  # so that the first figures are already close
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

# Usable charge
MARGIN_OF_OCV_SIGMA = const(
    soc(0.018) // volts(0.01)
)  # at empty: 3.6 points for a generic LiPo, 0.2 if fitted
USABLE_SMOOTHING_MS = const(duration(10))
HASTE = const(4)  # a gap of a quarter of what is left adds the pace of the count once more
MOST_HASTE = const(16)
RISING_GAP = const(soc(0.1))  # too low by this much, it stands still; by more, it rises
SUDDEN_RATIO = const(2)  # a change by this factor, and by LEAST_SUDDEN, is shown at once
LEAST_SUDDEN = const(soc(0.1))

# Time left
STEADY_MS = const(duration(15))  # a younger mean load is still moving, and is not smoothed
SMOOTHING_MS = const(duration(8))  # so that the figure counts down, and does not jump
LEAST_SECOND_SIGMA = const(soc(0.027))  # the lower bound takes two sigma; the second is at least this
END_DOUBT_DIVISOR = const(5)  # and a fifth of the cut-off SOC
CONTRADICTED_DIVISOR = const(2)  # the part that it counts on while the voltage contradicts the model
