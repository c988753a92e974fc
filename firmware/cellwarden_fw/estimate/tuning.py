"""Every figure of the estimator that was chosen rather than derived. One setting serves all cells.

"Misfit" is the cell file's own sigma at the present SOC and temperature. Voltages are of one cell.
"""

from cellwarden_fw.estimate.formats import (
    CELL_OFFSET_UNIT,
    GAIN_UNIT,
    MODEL_ERROR_UNIT,
    OFFSET_UNIT,
    RESISTANCE_UNIT,
    SOC_UNIT,
    c_rate,
    charge_constant,
    duration,
    scale,
    share,
    soc,
    soc_sigma,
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
OFFSET_PRIOR = const(variance(0.03026, OFFSET_UNIT))  # C: a Hall sensor, or a shunt sized for 30C
GAIN_PRIOR = const(variance(0.0741, GAIN_UNIT))  # a pack in service is within 15 % of its fitted capacity
ROUGH_GAIN_SHARES = const(3)  # quarters of the file's resistance variance: rough files meet worn packs
THETA_PRIOR = const(variance(0.4463, RESISTANCE_UNIT))  # wide, so that the first load steps decide
CELL_GAIN_PRIOR = const(variance(0.0625, GAIN_UNIT))  # matched cells are closer; the weak one is not
CELL_RESISTANCE_PRIOR = const(variance(0.1976, RESISTANCE_UNIT))  # welds and tabs differ
CELL_OFFSET_PRIOR = const(variance(0.002048, CELL_OFFSET_UNIT))  # V: a front end's channels
OFFSET_WHILE_OFF = const(variance(0.0078, OFFSET_UNIT))  # C: the sensor wakes at another temperature

# Starting from one voltage
SURE_LOAD = const(c_rate(0.1504))  # this much is surely a load, and has been on for a while
USUAL_LOAD = const(c_rate(1.5))  # the slow lags start below this: a heavy current is seldom an old one
WARM_UP_MS = const(duration(30))  # the slow lags then take up the load that follows this fast
START_12S_TENTHS = const(7)  # of the present current: the 12 s lag has had time for most of it
JUST_CHARGED_PERCENT = const(98)  # a cell above this OCV has come off the charger
JUST_CHARGED_LOAD = const(c_rate(0.1))  # unless it is already giving this much
TRANSIENT_UNDER_LOAD = const(round(0.3516 / 0.5 * 2**7))  # C, in Q7 of its unit: the past load is a guess
TRANSIENT_AT_REST = const(share(0.1))  # of that: even a resting cell may not have settled
START_POLARISATION_DOUBT = const(share(0.375))  # of the sag: the RC voltages are unknown
LEAST_START_SIGMA = const(soc_sigma(0.002))  # however steep the curve, the fit is no better
MOST_START_SIGMA = const(soc_sigma(0.213623))  # this much already says "unknown"
MODEL_ERROR_PRIOR = const(variance(1, MODEL_ERROR_UNIT))  # the model's error has its usual size
CELL_SOC_PRIOR = const(variance(0.0625, SOC_UNIT))  # a pack may be well out of balance
GUESS_SIGMA = const(soc(0.3))  # a user's guess counts only where the voltage says little
FULL_CHARGE_SIGMA = const(soc(1 / 64))  # chargers end at different currents
LOWEST_TOP = const(soc(0.1) * 9)  # a charge that ends lower is a storage charge
HIGHEST_TOP = const(soc(1.0625))  # and none fills a cell further than this

# How the states wander, as the sigma gained in an hour or in one capacity of charge moved
SOC_WALK = const(walk_in_an_hour(0.00064, SOC_UNIT))  # self-discharge, and what counting misses
OFFSET_WALK = const(walk_in_an_hour(0.0018095, OFFSET_UNIT))  # C: the sensor drifts with its temperature
GAIN_WALK = const(walk_in_a_capacity(0.00781, GAIN_UNIT))  # ageing
RESISTANCE_WALK = const(walk_in_a_capacity(0.0221, RESISTANCE_UNIT))  # ageing
THETA_WALK = const(walk_in_a_capacity(0.17678, RESISTANCE_UNIT))  # the tables' error changes with SOC
CELL_SOC_WALK = const(walk_in_an_hour(0.0009, SOC_UNIT))  # cells leak at different rates
CELL_RESISTANCE_WALK = const(walk_in_a_capacity(0.0625, RESISTANCE_UNIT))  # cells warm unevenly
MODEL_ERROR_BY_CHARGE = const(charge_constant(capacities=3.2))  # the model's error lasts a whole flight
MODEL_ERROR_BY_TIME = const(time_constant(seconds=20_000))  # and hours of rest
START_TRANSIENT_MS = const(duration(700))  # between the two slowest lags
MOST_SOC_VARIANCE = const(variance(0.2165, SOC_UNIT))  # this much already says "unknown"
MOST_CELL_SOC_VARIANCE = const(variance(0.125, SOC_UNIT))  # likewise, between cells
LEAST_GAIN = const(state(-0.5, GAIN_UNIT))  # no pack holds over twice its label

# The size of the model's lasting error
ERROR_OF_MISFIT = const(share(0.25))  # the rest of the misfit changes fast enough to average away
ERROR_OF_SLOW = const(share(1 / 32))  # the slow terms are the least well fitted
UNSEEN_MISFIT = const(volts(0.04))  # a misfit above this marks where no log went: there the sag is a guess
LEAST_REACH = const(soc_sigma(0.00115))  # sigma points any closer would see the OCV table's rounding

# The noise of one second's voltage. Model error lasts for minutes, so a sample is worth far less than its
# size says: treating it as white noise gives a confident, wrong filter.
NOISE_OF_MISFIT = const(20)  # times
SENSOR_NOISE = const(volts(0.0005))  # adds to the misfit, so that a perfect fit is still doubted
NOISE_OF_FAST = const(share(0.5))  # voltage and current are not sampled at quite the same moment
NOISE_OF_SLOW = const(share(0.125))
NOISE_OF_BEND = const(4)  # times: three points describe a bend poorly
NOISE_OF_IMBALANCE = const(16)  # 8.1 V for a relative spread of 1: unequal cells make a poor mean cell

# A voltage this far from the prediction is not used
LOST_FLOOR = const(volts(0.15))  # more than any error at rest
LOST_OF_MISFIT = const(6)  # times
LOST_OF_POLARISATION = const(4)  # times: as far as the scales reach
PATIENCE_MS = const(duration(30))  # longer than a glitch; then the filter starts again from the voltage

# Identifying the resistances
HIGH_PASS_MS = const(duration(30))  # passes changes of load, and stops an error in SOC
LEAST_EXCITATION = const(volts(0.002))  # a load that moves the voltage less says nothing
SLOW_THETA_DIVISOR = const(4)  # loads excite the slow terms poorly, so a quarter of their scale is believed
LEAST_SCALE = const(scale(0.25))
MOST_SCALE = const(scale(4) - 1)  # times 2.1 V, it fits a word
PGILS_NOISE_OF_MISFIT = const(32)  # times, for a file whose resistances are good to a tenth
LEAST_PGILS_NOISE = const(volts(0.06))  # even for a rough file, one sample must not decide
MOST_PGILS_NOISE = const(volts(0.25))  # and even a poor fit must learn within a flight

# The noise of one cell's difference from the mean
CELL_NOISE = const(volts(0.016))  # much of the model's error is common to the cells, and cancels
CELL_NOISE_OF_POLARISATION = const(4)  # sixteenths: cells differ in more than one resistance
CELL_NOISE_OF_IMBALANCE = const(8)  # 4 V for a relative spread of 1: all share the mean cell's slope

# The mark that reads 100 % goes back to the cell file's with use
TOP_FALL_DIVISOR = const(2)  # of the charge drawn: an overcharge is soon spent
TOP_RISE_DIVISOR = const(8)  # a charger that stops short will do so again

# A weak cell, against the mean cell
WEAK_GAIN = const(state(0.07, GAIN_UNIT))  # less capacity than matched cells ever differ by
WEAK_RESISTANCE = const(state(0.6, RESISTANCE_UNIT))  # more resistance than a cold corner of the pack has
WEAK_HYSTERESIS_PERCENT = const(33)  # of either, so that the verdict does not flicker

# Without the current sensor
VCR_VOLTAGE_SIGMA = const(volts(0.04))  # the SOC is then as good as this on the OCV curve
VCR_LEAST_SIGMA = const(soc_sigma(0.04))  # an error in resistance is one in current
VCR_MOST_SIGMA = const(soc_sigma(0.198364))  # on LFP's plateau
VCR_VARIANCE_STEP = const(variance(0.0221, SOC_UNIT))  # a moment without the sensor costs little
