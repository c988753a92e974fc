"""Where each quantity lives in the estimator's one array of 32-bit words. `formats` explains the formats."""

from cellwarden_fw.viper import const, ptr32

State = ptr32

# The pack
SERIES = const(0)  # 1 to 16
CAPACITY_MAH = const(1)  # rated, of one cell group; up to 200,000

# Gathered from samples
GATHERED_MS = const(2)
CHARGE_HIGH = const(3)  # 1024 mA x ms
CHARGE_LOW = const(4)  # mA x ms
WEIGHT = const(5)  # of the voltage samples that are not in doubt; about their ms, and under 5,000

# The step's means
DT_MS = const(6)  # up to 63,000, or 301,000 under C/4
SLEPT_MS = const(7)  # before the step, up to a minute
CURRENT_MA = const(8)  # charge positive; +-2^20
C_RATE = const(9)  # C-rate, as measured
VOLTAGE = const(10)  # volts, of the mean cell
MEASURED = const(11)  # not 0 if the voltage is not in doubt
TRUSTED = const(12)  # not 0 if it is also near enough to its prediction to correct the SOC
SOB_PPB = const(13)  # the state of balance, in 10^-9; up to 2^28
IMBALANCE = const(14)  # the square root of SOB_PPB
TEMP_CDEG = const(15)  # -4,000 to 8,500

# The model, as last evaluated
TABLE_ROW = const(16)  # where the image's row below the core temperature begins
WARMTH = const(17)  # Q10 of the way to the next row
LEAD = const(18)  # how far 1C puts the surface SOC ahead of the mean: Q16, up to 2
SURFACE = const(19)  # SOC, at the electrode surface
FAST = const(20)  # volts, +-2.1: the fast terms, as the cell file has them
SLOW = const(21)  # the slow terms, likewise
FAST_SAG = const(22)  # volts, +-4.2: FAST at its scale
SLOW_SAG = const(23)
POLARISATION = const(24)  # volts: both together

# Scales: the pack's resistance over the cell file's
IDENTIFIED_SCALE = const(25)  # of the fast terms, by PGILS alone
KIN_SCALE = const(26)  # what that implies for the slow terms, diffusion and heating; up to 3
FAST_SCALE = const(27)  # as the model uses them, with the UKF's RESISTANCE; up to 32
SLOW_SCALE = const(28)  # up to 8

# The step's results
PREDICTED = const(29)  # volts
BEND = const(30)  # volts: the sigma points' mean voltage less the middle one's
INNOVATION = const(31)  # volts: measured less predicted
MOVED = const(32)  # SOC, of the rated capacity
CURVATURE = const(33)  # volts: the mean of the cells' OCVs less the mean cell's OCV
LOST_MS = const(34)  # for how long the voltage has made no sense
SOC_PPM = const(35)  # of the pack, as reported
HIGHEST = const(36)  # SOC, of the highest cell
EMPTIEST = const(37)  # the cell with the least charge, times CELL_WORDS
CELL_SIGMA = const(38)  # sigma of any one cell's SOC, as reported
MODEL_BIAS = const(39)  # volts: the model's lasting error, as estimated
DISAGREEMENT = const(40)  # share, up to 32: the voltage left unexplained, in sigmas of the model's error
COLLAPSED_MS = const(41)  # for how long one cell has been far from its prediction

# PGILS, in volts
FAST_TREND = const(42)  # what the high-pass takes off each signal
SLOW_TREND = const(43)
MEASURED_TREND = const(44)
FIT_ERROR = const(45)  # its innovation
LAST_FAST = const(46)  # the last step's high-passed signals
LAST_MEASURED = const(47)

# What `label` holds the capacities against
BELIEF = const(48)  # 3 words
CELL_BELIEF = const(51)

# Health, refreshed every fourth step
SMALLEST_MAH = const(69)  # the least of the cells' capacities
FAST_UOHM = const(70)  # of the mean cell group, over a second or two at 1C
SLOW_UOHM = const(71)  # what a lasting load adds
SETTLED = const(72)  # table volts, up to 2^16: both together, at 1C
OFFSET_MA = const(73)  # of the current sensor

# A word for each of `term`
COEFFICIENTS = const(74)  # table volts
TAUS_MS = const(84)  # the time constant of each input that lags
TRIAL = const(94)  # like INPUTS, for what-if questions

# A word for each of 16 cells
SUMS = const(104)  # volts x WEIGHT
BLED = const(120)  # mA x ms, not yet taken off the cell's SOC
RESIDUALS = const(136)  # volts: first the cell's mean voltage, then its innovation

# Scratch of `kalman`, a word for each state of the largest filter
WEIGHTS = const(152)  # the sensitivities, scaled
CROSS = const(158)  # P h
GAINS = const(164)

# The three filters' headers, which `kalman` describes
UKF = const(170)
PGILS = const(182)
SPREAD = const(190)

# From here on is what the board stores. Moving any of it needs a new MEMORY_VERSION and a migration.
MEMORY = const(200)
MEMORY_VERSION = const(2)
VERSION = const(MEMORY)
FINGERPRINT = const(MEMORY + 1)  # of the cell model and pack that this was learned on
STARTED = const(MEMORY + 2)  # 0, or how far the start is trusted: see `gauge`
TOP = const(MEMORY + 3)  # SOC that is reported as full; 0.9 to 1.1
SIGMA = const(MEMORY + 4)  # sigma of the mean cell's SOC, as the UKF has it
WARM_UP_MS = const(MEMORY + 5)  # after a start under load, the 220 s lag runs this fast
WARM_UP_RATE = const(MEMORY + 6)  # Q4: what WARM_UP_MS gains in a millisecond; 1 to 256

# What the covariances have not yet seen
DRIFT_MS = const(MEMORY + 7)
DRIFT_MOVED = const(MEMORY + 8)  # SOC, net
DRIFT_THROUGHPUT = const(MEMORY + 9)  # SOC, either way

# The evidence against the model: see `honesty`
CORRECTIONS = const(MEMORY + 10)  # SOC, +-1/8: what the voltage has lately added to the count
MEAN_INNOVATION = const(MEMORY + 11)  # volts
CONTRADICTED = const(MEMORY + 12)  # 0 or 1

OUTLOOK = const(MEMORY + 13)  # 8 words, which `outlook.layout` names
INPUTS = const(MEMORY + 21)  # C-rate format, a word for each of `term`

# The UKF's states
SOC = const(MEMORY + 31)  # of the mean cell. In SOC_UNIT, a state is in the SOC format
MODEL_ERROR = const(MEMORY + 32)  # in MODEL_ERROR_UNIT
TRANSIENT = const(MEMORY + 33)  # in TRANSIENT_UNIT: the error of the slow lags' first values
OFFSET = const(MEMORY + 34)  # in OFFSET_UNIT: of the current sensor
GAIN = const(MEMORY + 35)  # in GAIN_UNIT: rated over true capacity, less 1
RESISTANCE = const(MEMORY + 36)  # in RESISTANCE_UNIT: the lasting error that PGILS cannot see
UKF_STATES = const(6)
UKF_P = const(MEMORY + 37)

# PGILS's states, in THETA_UNIT: the resistance over the cell file's, less 1
FAST_THETA = const(MEMORY + 73)
SLOW_THETA = const(MEMORY + 74)
PGILS_STATES = const(2)
PGILS_P = const(MEMORY + 75)

SPREAD_P = const(MEMORY + 79)
BRANCHES = const(MEMORY + 95)  # a word for each of 16 cells: its own hysteresis, which bleeding moves

# The spread filter's states, each a cell's less the mean cell's. Add CELL_WORDS for each further cell.
CELLS = const(MEMORY + 111)
CELL_SOC = const(CELLS)  # in SOC_UNIT; +-1
CELL_GAIN = const(CELLS + 1)  # in GAIN_UNIT
CELL_RESISTANCE = const(CELLS + 2)  # in RESISTANCE_UNIT
CELL_OFFSET = const(CELLS + 3)  # in CELL_OFFSET_UNIT: of its voltage reading
CELL_WORDS = const(4)
