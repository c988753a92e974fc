"""Every figure of the estimator that was chosen rather than derived. One setting serves all cells.

"Misfit" is the cell file's own sigma at the present SOC and temperature, and "roughness" its
`resistance_sigma`: 0.1 for a cell fitted on a cycler, 0.4 for a generic one. Voltages are of one cell.
"""

from cellwarden_fw.estimate.formats import (
    CELL_OFFSET_UNIT,
    GAIN_UNIT,
    MODEL_ERROR_UNIT,
    OFFSET_UNIT,
    RESISTANCE_UNIT,
    SOC_UNIT,
    THETA_UNIT,
    TRANSIENT_UNIT,
    c_rate,
    charge_constant,
    duration,
    scale,
    share,
    sigma,
    soc,
    state,
    time_constant,
    variance,
    volts,
    walk_in_a_capacity,
    walk_in_an_hour,
)
from cellwarden_fw.viper import const

# Pace
STEP_MS = const(duration(0.9))  # so that rows a second apart, give or take, each make a step
DRIFT_MS = const(duration(7.5))  # one second's process noise would be lost in rounding

# The cell model. The fit assumes these too, so changing one outdates every cell file.
HYSTERESIS_PERCENT = const(3)  # of SOC, to move the hysteresis by one
HEAT_LAG_MS = const(duration(50))  # from the core to the can
MOST_HEATING_CDEG = const(2000)  # a core further above its sensor is past what any log shows
MOST_LEAD = const(round(0.3 * 2**20))  # of SOC; beyond it, a linear diffusion term means nothing

# What is known of a pack that has never been seen
OFFSET_PRIOR = const(variance(0.028, OFFSET_UNIT))  # C: a Hall sensor, or a shunt sized for 30C
GAIN_PRIOR = const(variance(0.04, GAIN_UNIT))  # most packs are close to their file; see LABEL_DOUBT
GAIN_OF_ROUGHNESS = const(share(0.375))  # a rough file's capacity is only a label
RESISTANCE_PRIOR = const(sigma(0.1, RESISTANCE_UNIT))  # adds to the roughness: cells age after their fit
MOST_RESISTANCE_PRIOR = const(sigma(0.25, RESISTANCE_UNIT))  # any more, and it would hide a false label
FAST_THETA_OF_ROUGHNESS = const(share(3.2))  # wide, so that the first load steps decide
SLOW_THETA_PRIOR = const(variance(0.64, THETA_UNIT))  # the slow terms are the least well fitted
CELL_GAIN_PRIOR = const(variance(0.06, GAIN_UNIT))  # matched cells are closer; the weak one is not
CELL_RESISTANCE_PRIOR = const(variance(0.2, RESISTANCE_UNIT))  # welds and tabs differ
CELL_OFFSET_PRIOR = const(variance(0.002, CELL_OFFSET_UNIT))  # V: a front end's channels

# What may have changed while the power was off
OFFSET_WHILE_OFF = const(variance(0.008, OFFSET_UNIT))  # C: the sensor wakes at another temperature
GAIN_WHILE_OFF = const(variance(0.015, GAIN_UNIT))  # the pack may have flown, or stood, unseen
CELL_GAIN_WHILE_OFF = const(variance(0.03, GAIN_UNIT))  # a cell that has begun to fail fades fast
THETA_WHILE_OFF = const(variance(0.15, THETA_UNIT))  # another day, another temperature, another plug

# A label is a guess: a capacity that is found low is then doubted in proportion
LABEL_DOUBT = const(share(1.2))  # the prior's sigma, for each part that is missing so far
MOST_LABEL_DOUBT = const(variance(0.4, GAIN_UNIT))  # reaches a cell of half its label, and beyond
LABEL_DOUBT_SPAN = const(soc(0.01))  # to double the prior's variance: only charge drawn can show a lie
UNTESTED_LABEL = const(sigma(0.12, GAIN_UNIT))  # reported, as far as the capacity is still just the label
CAPACITY_FLOOR_OF_ROUGHNESS = const(
    share(0.15)
)  # of its sigma: every flight meets the same errors of the file
SURPLUS_DOUBT = const(sigma(0.07, GAIN_UNIT))  # in each capacity drawn: labels seldom understate
LEAST_GAIN = const(state(-0.5, GAIN_UNIT))  # no pack holds over twice its label
MOST_GAIN = const(state(2, GAIN_UNIT))  # or flies on under a third of it

# Starting from one voltage
SURE_LOAD = const(c_rate(0.15))  # this much is surely a load, and has been on for a while
USUAL_LOAD = const(c_rate(0.9))  # the slow lags start below this: a heavy current is seldom an old one
WARM_UP_MS = const(duration(30))  # the slow lags then take up the load that follows this fast
START_12S_TENTHS = const(7)  # of the present current: the 12 s lag has had time for most of it
JUST_CHARGED_PERCENT = const(98)  # a cell above this OCV has come off the charger
JUST_CHARGED_LOAD = const(c_rate(0.1))  # unless it is already giving this much
TRANSIENT_UNDER_LOAD = const(sigma(0.7, TRANSIENT_UNIT))  # C: the past load is a guess
TRANSIENT_AT_REST = const(share(0.1))  # of that: even a resting cell may not have settled
START_POLARISATION_DOUBT = const(share(0.47))  # of the sag: the RC voltages are unknown
LEAST_START_SIGMA = const(sigma(0.002, SOC_UNIT))  # however steep the curve, the fit is no better
MOST_START_SIGMA = const(sigma(0.21, SOC_UNIT))  # this much already says "unknown"
MODEL_ERROR_PRIOR = const(variance(1, MODEL_ERROR_UNIT))  # the model's error has its usual size
CELL_SOC_PRIOR = const(variance(0.06, SOC_UNIT))  # a pack may be well out of balance
GUESS_SIGMA = const(soc(0.3))  # a user's guess counts only where the voltage says little
FULL_CHARGE_SIGMA = const(soc(0.015))  # chargers end at different currents
LOWEST_TOP = const(soc(0.9))  # a charge that ends lower is a storage charge
HIGHEST_TOP = const(soc(1.06))  # and none fills a cell further than this

# How the states wander, as the sigma gained in an hour or in one capacity of charge moved
SOC_WALK = const(walk_in_an_hour(0.00064, SOC_UNIT))  # self-discharge, and what counting misses
SLEEP_WALK = const(walk_in_an_hour(0.005, SOC_UNIT))  # asleep, nothing is counted, so the voltage must lead
OFFSET_WALK = const(walk_in_an_hour(0.0018, OFFSET_UNIT))  # C: the sensor drifts with its temperature
GAIN_WALK = const(walk_in_a_capacity(0.008, GAIN_UNIT))  # ageing
RESISTANCE_WALK = const(walk_in_a_capacity(0.044, RESISTANCE_UNIT))  # ageing
THETA_WALK = const(walk_in_a_capacity(0.19, THETA_UNIT))  # the tables' error changes with SOC and warmth
CELL_SOC_WALK = const(walk_in_an_hour(0.0009, SOC_UNIT))  # cells leak at different rates
CELL_RESISTANCE_WALK = const(walk_in_a_capacity(0.06, RESISTANCE_UNIT))  # cells warm unevenly
MODEL_ERROR_BY_CHARGE = const(charge_constant(capacities=1.1))  # the model's error lasts about a flight
MODEL_ERROR_BY_TIME = const(time_constant(seconds=20_000))  # and hours of rest
START_TRANSIENT = const(time_constant(seconds=400))  # between the two slowest lags
MOST_SOC_VARIANCE = const(variance(0.215, SOC_UNIT))  # this much already says "unknown"
MOST_CELL_SOC_VARIANCE = const(variance(0.125, SOC_UNIT))  # likewise, between cells

# The size of the model's lasting error
ERROR_OF_OCV_SIGMA = const(share(0.8))  # the file's figure, less what the next line accounts for
SOC_ERROR_OF_OCV_SIGMA = const(share(0.75))  # points for 10 mV: a rough curve has its knee in the wrong place
ERROR_OF_MISFIT = const(share(0.14))  # the rest of the misfit changes fast enough to average away
ERROR_OF_SLOW = const(share(0.023))  # the slow terms are the least well fitted
UNSEEN_MISFIT = const(volts(0.04))  # a misfit above this marks where no log went: there the sag is a guess
LEAST_REACH = const(sigma(0.00115, SOC_UNIT))  # sigma points any closer would see the OCV table's rounding

# The noise of one second's voltage. Model error lasts for minutes, so a sample is worth far less than its
# size says: treating it as white noise gives a confident, wrong filter.
NOISE_OF_MISFIT = const(10)  # times, at C/2
SENSOR_NOISE = const(volts(0.0007))  # adds to the misfit, so that a perfect fit is still doubted
RESTING_PACE = const(c_rate(0.5))  # a load renews the model's error; at rest it is renewed as if by this
RESTED_LOAD = const(c_rate(0.05))  # under it, a voltage on waking is as good as a long step's
NOISE_OF_FAST = const(share(0.53))  # voltage and current are not sampled at quite the same moment
NOISE_OF_FIT_ERROR = const(4)  # times PGILS's: while the sag is not understood, it must not read as SOC
FIT_ERROR_OF_CHANGE = const(3)  # times the load's change of sag, at most: the knee is no fit error
NOISE_OF_BEND = const(4)  # times: three points describe a bend poorly
NOISE_OF_IMBALANCE = const(16)  # 8.1 V for a relative spread of 1: unequal cells make a poor mean cell

# A voltage this far from the prediction is not used
LOST_FLOOR = const(volts(0.15))  # more than any error at rest
LOST_OF_MISFIT = const(6)  # times
LOST_OF_POLARISATION = const(4)  # times: the sag may not have been learned yet
FORGOTTEN_MS = const(duration(2 * 86_400))  # a longer sleep was a shut-down, of a length unknown
PATIENCE_MS = const(duration(30))  # longer than a glitch; then the filter starts again from the voltage

# When the count, the voltage and the model disagree
CORRECTIONS_BY_CHARGE = const(
    charge_constant(capacities=0.5)
)  # for so long, a correction may itself be wrong
DISAGREEMENT_MS = const(duration(60))  # longer than a punch of throttle
USUAL_DISAGREEMENT = const(share(2))  # sigmas of the model's error
SIGMA_OF_DISAGREEMENT = const(share(1.5))  # times the SOC's sigma, for each further one
MOST_WIDENING = const(share(4))  # a close fit can be 20 sigmas out, and the SOC still nearly right
CONTRADICTION = const(share(3.5))  # sigmas, past which the user is told
LEAST_CONTRADICTION = const(volts(0.08))  # a close fit is many sigmas out sooner. Half of it clears

# Identifying the resistances
HIGH_PASS_MS = const(duration(30))  # passes changes of load, and stops an error in SOC
LEAST_EXCITATION = const(volts(0.002))  # a load that moves the voltage less says nothing
KNEE = const(soc(0.15))  # below it the curve's errors would pass for resistance, and be kept
SURPRISE = const(volts(0.03))  # sag in one step, beyond twice the expected, that no small error explains
SURPRISING_STEP = const(share(0.25))  # of the load, at least: after a small one, older sag is still arriving
THETA_REOPENED = const(variance(3.5, THETA_UNIT))  # after that, the step itself decides
KINSHIP = const(share(0.18))  # how far the slow terms, diffusion and heating follow the fast resistance
KINSHIP_OF_ROUGHNESS = const(share(2.5))  # all the way for a generic file: it is of another cell
MOST_KINSHIP_SCALE = const(scale(3))  # resistance beyond this is in the wiring, not in the cell
SLOW_THETA_SHARE = const(share(0.25))  # loads excite the slow terms poorly, so little of it is believed
LEAST_SCALE = const(scale(0.2))  # a power cell, on an energy cell's file
MOST_FAST_SCALE = const(scale(32) - 1)  # a small pack, thin leads and a large label
MOST_SLOW_SCALE = const(scale(8))
PGILS_NOISE_OF_MISFIT = const(32)  # times the typical misfit, at a roughness of 0.1; less by its square
LEAST_PGILS_NOISE = const(volts(0.02))  # even for a rough file, one sample must not decide
MOST_PGILS_NOISE = const(volts(0.25))  # and even a poor fit must learn within a flight

# One cell's difference from the mean
CELL_NOISE = const(volts(0.016))  # much of the model's error is common to the cells, and cancels
CELL_NOISE_OF_POLARISATION = const(share(0.25))  # cells differ in more than one resistance
CELL_NOISE_OF_IMBALANCE = const(8)  # 4 V for a relative spread of 1: all share one cell's slope
CELL_REACH = const(soc(0.03))  # either side, for the OCV's slope: about what a cell's SOC is known to
COLLAPSE_FLOOR = const(volts(0.1))  # a cell this far from its prediction has not drifted there
COLLAPSE_OF_POLARISATION = const(share(1.5))  # and beyond this much of the sag, nor is it a poor weld
COLLAPSE_MS = const(duration(1.5))  # two steps, so that one bad reading moves nothing

# The mark that reads 100 % goes back to the cell file's with use
TOP_FALL_DIVISOR = const(2)  # of the charge drawn: an overcharge is soon spent
TOP_RISE_DIVISOR = const(8)  # a charger that stops short will do so again

# A weak cell, against the mean cell
WEAK_GAIN = const(state(0.07, GAIN_UNIT))  # less capacity than matched cells ever differ by
WEAK_RESISTANCE = const(state(0.6, RESISTANCE_UNIT))  # more resistance than a cold corner of the pack has
WEAK_HYSTERESIS_PERCENT = const(33)  # of either, so that the verdict does not flicker

# Without the current sensor
VCR_VOLTAGE_SIGMA = const(volts(0.04))  # the SOC is then as good as this on the OCV curve
VCR_LEAST_SIGMA = const(sigma(0.04, SOC_UNIT))  # an error in resistance is one in current
VCR_MOST_SIGMA = const(sigma(0.2, SOC_UNIT))  # on LFP's plateau
VCR_VARIANCE_STEP = const(variance(0.022, SOC_UNIT))  # a moment without the sensor costs little
