"""Where each quantity lives in the estimator's one array of 32-bit words, and its number format.

| Quantity             | One count is      | Range           |
|----------------------|-------------------|-----------------|
| voltage              | 16 uV             | 0 to 6.5 V      |
| table coefficient    | 64 uV (for 1C)    | +-2.1 V         |
| C-rate               | 2^-18 C           | +-128 C counted, +-63 C modelled |
| SOC, charge moved    | 2^-26 of capacity | -0.04 to 1.04   |
| filter state         | 2^-24 of its unit | +-8 units       |
| covariance           | 2^-30 unit^2      | under 1         |
| resistance scale     | 2^-12             | 1/4 to 4        |
| step length          | 1 ms              | up to 63 s, or 301 s under C/4 |

Each state's unit, given below, is just over its largest sigma, which is what keeps covariances under 1.
Viper can only index with its own module's constants, so a kernel restates those that it needs with a
leading underscore, and a test holds them equal.
"""

from cellwarden_fw.viper import const

# Gathered from samples
SERIES = const(0)
CAPACITY_MAH = const(1)
GATHERED_MS = const(2)
CHARGE_HIGH = const(3)  # 1024 mA x ms
CHARGE_LOW = const(4)  # mA x ms
WEIGHT = const(5)  # of the trusted voltage samples
# The step
DT_MS = const(6)
CURRENT_MA = const(7)
C_RATE = const(8)
VOLTAGE = const(9)  # of the mean cell
TRUSTED = const(10)  # the voltage may correct the estimate
SOB_PPB = const(11)
IMBALANCE = const(12)  # the square root of SOB_PPB
TEMP_CDEG = const(13)
# The model, as last evaluated
TABLE_ROW = const(14)
WARMTH = const(15)  # 2^-10 of the way to the next row
LEAD = const(16)  # of the surface SOC: 2^-16 for 1C
SURFACE = const(17)
FAST = const(18)  # ohmic, transfer and 3 s terms, as the cell file has them
SLOW = const(19)  # the slower RC terms, likewise
POLARISATION = const(20)  # both, with the identified scales
FAST_SCALE = const(21)
SLOW_SCALE = const(22)
# The step's results
PREDICTED = const(23)
INNOVATION = const(24)
MOVED = const(25)  # in rated capacity
CURVATURE = const(26)  # the mean of the cells' OCVs less the mean cell's OCV
LOST_MS = const(27)  # for how long the voltage has made no sense
SOC_PPM = const(28)
HIGHEST = const(29)  # the highest cell's SOC
EMPTIEST = const(30)  # index of the states of the cell with the least charge
CELL_SIGMA = const(31)  # 2^-17 of capacity
COEFFICIENTS = const(32)  # 9 terms, then the fit's sigma
TAUS_MS = const(42)  # 5 RC branches, then heat
TRIAL = const(48)  # like INPUTS, for what-if questions
SUMS = const(58)  # a word a cell
BLED = const(74)  # a word a cell: mA x ms
RESIDUALS = const(90)  # a word a cell
GAINS = const(106)  # 12 words of scratch for kalman.correct
FIT_ERROR = const(118)  # PGILS's innovation
# Filter headers: see kalman.py
UKF = const(119)
PGILS = const(131)
SPREAD = const(139)

# From here on is what the board stores. Moving any of it needs a new MEMORY_VERSION and a migration.
MEMORY = const(149)
MEMORY_VERSION = const(1)
FINGERPRINT = const(150)  # of the cell model and pack that this was learned on
STARTED = const(151)
TOP = const(152)  # the SOC that is reported as full
SIGMA = const(153)  # of the SOC, 2^-17 of capacity
WARM_UP_MS = const(154)  # after a start under load, the 220 s lag runs this fast
WARM_UP_RATE = const(155)
DRIFT_MS = const(156)  # time, net charge and throughput that the covariances have not yet seen
DRIFT_MOVED = const(157)
DRIFT_THROUGHPUT = const(158)
TRENDS = const(159)  # PGILS's three low-passed signals
LOAD = const(162)  # 8 words: see endurance.py
INPUTS = const(170)  # C-rate format: 1, hysteresis, current, transfer, 5 lags, heat
SOC = const(180)  # unit 1/4
MODEL_ERROR = const(181)  # unit 2 sigma
TRANSIENT = const(182)  # unit C/2
OFFSET = const(183)  # unit C/16
GAIN = const(184)  # unit 1/8: rated over true capacity, less 1
RESISTANCE = const(185)  # unit 1/2
UKF_P = const(186)
THETA = const(222)  # unit 1/2: the fast and the slow resistances over the cell file's, less 1
PGILS_P = const(224)
SPREAD_P = const(228)
BRANCHES = const(244)  # a word a cell: its own hysteresis, which bleeding parts from the mean's
# Four words a cell, each less the mean: SOC (unit 1/4), gain (1/8), resistance (1/2), offset (4.096 mV)
CELLS = const(260)
