"""A cell file as the board holds it: 16-bit words. Pack configurations store it, so it cannot move."""

from cellwarden_fw.estimate import term
from cellwarden_fw.viper import const, ptr16

Image = ptr16

IMAGE_VERSION = const(1)

VERSION = const(0)
CAPACITY_LOW = const(1)  # mAh
CAPACITY_HIGH = const(2)  # 65,536 mAh
DIFFUSION = const(3)  # hours, in Q16: the surface SOC's lead at 1C and 25 C
CORE_HEATING = const(4)  # K, in Q10: the core over the sensor at 1C and 25 C
OCV_SIGMA = const(5)  # volts
RESISTANCE_SIGMA = const(6)  # relative, in Q16

TEMPERATURES = const(8)  # of the tables' rows, in 0.01 K above COLDEST_CDEG
ROWS = const(8)
COLDEST_CDEG = const(-7500)

OCV = const(16)  # table volts above OCV_FLOOR_MV, at each percent of SOC from -4 to 104
OCV_AT_EMPTY = const(OCV + 4)
OCV_STEPS = const(108)
OCV_FLOOR_MV = const(1000)

TABLES = const(125)  # table volts plus TABLE_ZERO: by temperature, then by twelfth of SOC, then by `term`
SOC_STEPS = const(12)
ROW_WORDS = const((SOC_STEPS + 1) * term.WORDS)
TABLE_ZERO = const(1 << 15)
TYPICAL_MISFIT = const(TABLES + 5 * ROW_WORDS + 6 * term.WORDS + term.MISFIT)  # at 25 C, half full

IMAGE_WORDS = const(TABLES + ROWS * ROW_WORDS)
