"""One pass over the cells' readings, and the words in which the kernels of `sense` keep what they find."""

from cellwarden_fw.fixed_point import clamp
from cellwarden_fw.viper import const, kernel, ptr32

Scan = ptr32

# Given
SERIES = const(0)
CAPACITY_MAH = const(1)
SHORT_CIRCUIT_MA = const(2)
# Of the last scan. Cells count from 0.
SUM_MV = const(3)
LOW_MV = const(4)
HIGH_MV = const(5)
LOW_CELL = const(6)
HIGH_CELL = const(7)
BAD_CELLS = const(8)  # a mask of those not to believe
FILL_UV = const(9)  # what stands in for them
# Over the last 16 sound scans or so; 0 before the first
USUAL_LOW_MV = const(10)
USUAL_HIGH_MV = const(11)
# Kept by current.py
BELIEVED_MA = const(12)
READ_MA = const(13)
LAST_SUM_MV = const(14)
SHORT_SAMPLES = const(15)  # past the short-circuit level with the cells collapsed,
UNFELT_SAMPLES = const(16)  # and without
# Kept by wiring.py
COUNT_PROVEN = const(17)  # the right number of cells has been seen
WIRING_VALUE = const(18)  # what a wiring fault is reported with: mV, or a number of cells
WIRING_CELL = const(19)  # from 1; 0 for the whole pack
USUAL_GAP_MV = const(20)  # of the pack's reading over the cells' sum
SCAN_WORDS = const(21)

LEAST_CELL_UV = const(500_000)  # no cell that is wired up reads outside these
MOST_CELL_UV = const(5_000_000)

_MOST_READING = const(2_000_001)  # mA or mV: just past the highest limit that can be set
_USUAL_SHIFT = const(4)


@kernel
def calibrated(value: int, offset: int, gain_ppm: int) -> int:
    """(value + offset) x gain, to about 0.01%."""
    value = clamp(value, -_MOST_READING, _MOST_READING) + offset
    excess_q13 = (gain_ppm - 1_000_000) * 128 // 15_625
    return value + ((value >> 3) * excess_q13 >> 10)


@kernel
def scan_cells(s: Scan, raw_uv: ptr32, offset_uv: ptr32, cell_uv: ptr32, bad_cells: int) -> int:
    """Calibrates `raw_uv` into `cell_uv`. Returns the largest change from what that held, in mV."""
    total = high = jump = 0
    low = 2 * MOST_CELL_UV
    for cell in range(s[SERIES]):
        uv = raw_uv[cell]
        if uv < LEAST_CELL_UV or uv > MOST_CELL_UV or bad_cells >> cell & 1:
            bad_cells |= 1 << cell
            uv = s[FILL_UV]
        else:
            uv += offset_uv[cell]
        jump = max(jump, abs(uv - cell_uv[cell]))
        cell_uv[cell] = uv
        total += uv
        if uv < low:
            low = uv
            s[LOW_CELL] = cell
        if uv > high:
            high = uv
            s[HIGH_CELL] = cell
    s[BAD_CELLS] = bad_cells
    s[SUM_MV] = total // 1000
    s[LOW_MV] = low // 1000
    s[HIGH_MV] = high // 1000
    return jump // 1000


@kernel
def learn_the_usual(s: Scan) -> None:
    shift = _USUAL_SHIFT if s[USUAL_LOW_MV] else 0
    s[USUAL_LOW_MV] += (s[LOW_MV] - s[USUAL_LOW_MV]) >> shift
    s[USUAL_HIGH_MV] += (s[HIGH_MV] - s[USUAL_HIGH_MV]) >> shift
    s[FILL_UV] = s[SUM_MV] * 1000 // s[SERIES]
