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
CURRENT_MA = const(7)  # charge positive; +-2^20
C_RATE = const(8)  # C-rate, as measured
VOLTAGE = const(9)  # volts, of the mean cell
TRUSTED = const(10)  # not 0 if the voltage may correct the estimate
SOB_PPB = const(11)  # the state of balance, in 10^-9; up to 2^28
IMBALANCE = const(12)  # the square root of SOB_PPB
TEMP_CDEG = const(13)  # -4,000 to 8,500

# The model, as last evaluated
TABLE_ROW = const(14)  # where the image's row below the core temperature begins
WARMTH = const(15)  # Q10 of the way to the next row
LEAD = const(16)  # how far 1C puts the surface SOC ahead of the mean: Q16, up to 2
SURFACE = const(17)  # SOC, at the electrode surface
FAST = const(18)  # volts, +-2.1: the fast terms, as the cell file has them
SLOW = const(19)  # the slow terms, likewise
POLARISATION = const(20)  # volts: both, at the scales below
FAST_SCALE = const(21)  # scale: the identified resistance over the cell file's
SLOW_SCALE = const(22)

# The step's results
PREDICTED = const(23)  # volts
INNOVATION = const(24)  # volts: measured less predicted
MOVED = const(25)  # SOC, of the rated capacity
CURVATURE = const(26)  # volts: the mean of the cells' OCVs less the mean cell's OCV
LOST_MS = const(27)  # for how long the voltage has made no sense
SOC_PPM = const(28)  # of the pack, as reported
HIGHEST = const(29)  # SOC, of the highest cell
EMPTIEST = const(30)  # the cell with the least charge, times CELL_WORDS
CELL_SIGMA = const(31)  # SOC sigma, of any one cell
FIT_ERROR = const(32)  # volts: PGILS's innovation

# Health, refreshed every fourth step
SMALLEST_MAH = const(33)  # the least of the cells' capacities
FAST_UOHM = const(34)  # of the mean cell group, over a second or two at 1C
SLOW_UOHM = const(35)  # what a lasting load adds
SETTLED = const(36)  # table volts: both together, at 1C
OFFSET_MA = const(37)  # of the current sensor

# A word for each of `term`
COEFFICIENTS = const(38)  # table volts
TAUS_MS = const(48)  # the time constant of each input that lags
TRIAL = const(58)  # like INPUTS, for what-if questions

# A word for each of 16 cells
SUMS = const(68)  # volts x WEIGHT
BLED = const(84)  # mA x ms, not yet taken off the cell's SOC
RESIDUALS = const(100)  # volts: first the cell's mean voltage, then its innovation

# Scratch of `kalman`, a word for each state of the largest filter
WEIGHTS = const(116)  # the sensitivities, scaled
CROSS = const(122)  # P h
GAINS = const(128)

# The three filters' headers, which `kalman` describes
UKF = const(134)
PGILS = const(146)
SPREAD = const(154)

# From here on is what the board stores. Moving any of it needs a new MEMORY_VERSION and a migration.
MEMORY = const(164)
MEMORY_VERSION = const(1)
VERSION = const(MEMORY)
FINGERPRINT = const(MEMORY + 1)  # of the cell model and pack that this was learned on
STARTED = const(MEMORY + 2)  # 0, or how far the start is trusted: see `gauge`
TOP = const(MEMORY + 3)  # SOC that is reported as full; 0.9 to 1.1
SIGMA = const(MEMORY + 4)  # SOC sigma, of the mean cell
WARM_UP_MS = const(MEMORY + 5)  # after a start under load, the 220 s lag runs this fast
WARM_UP_RATE = const(MEMORY + 6)  # Q4: what WARM_UP_MS gains in a millisecond; 1 to 256

# What the covariances have not yet seen
DRIFT_MS = const(MEMORY + 7)
DRIFT_MOVED = const(MEMORY + 8)  # SOC, net
DRIFT_THROUGHPUT = const(MEMORY + 9)  # SOC, either way

# Volts: what PGILS's high-pass takes off each signal
FAST_TREND = const(MEMORY + 10)
SLOW_TREND = const(MEMORY + 11)
MEASURED_TREND = const(MEMORY + 12)

OUTLOOK = const(MEMORY + 13)  # 8 words, which `outlook.layout` names
INPUTS = const(MEMORY + 21)  # C-rate format, a word for each of `term`

# The UKF's states
SOC = const(MEMORY + 31)  # of the mean cell. In SOC_UNIT, a state is in the SOC format
MODEL_ERROR = const(MEMORY + 32)  # in MODEL_ERROR_UNIT
TRANSIENT = const(MEMORY + 33)  # in TRANSIENT_UNIT: the error of the slow lags' first values
OFFSET = const(MEMORY + 34)  # in OFFSET_UNIT: of the current sensor
GAIN = const(MEMORY + 35)  # in GAIN_UNIT: rated over true capacity, less 1
RESISTANCE = const(MEMORY + 36)  # in RESISTANCE_UNIT: adds to both scales
UKF_STATES = const(6)
UKF_P = const(MEMORY + 37)

# PGILS's states, in RESISTANCE_UNIT: the resistance over the cell file's, less 1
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
