"""The black box's ring: the last samples, ready to be written out when something trips.

A row is these words; a pair is two 15-bit numbers, the first in the low half:

    clock_ms (wraps), current_ma, pack_mv, SOC in 0.01 % | state << 14 | switches << 18 | flags << 22,
    two pairs of temperatures (cdeg + TEMP_BIAS_CDEG), then pairs of cell mV. Zero in a pair: not measured.

The switches are charge, discharge, precharge and heater. Readings are raw, so that a bad sensor shows.
"""

from array import array

from cellwarden_fw.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.sample import Sample
    from cellwarden_fw.store.journal import Journal

TEMP_BIAS_CDEG = const(10000)
FIXED_WORDS = const(6)
CLOCK_WRAP_MS = const(1_000_000_000)
_ROWS = const(51)
_ROW_MS = const(190)  # every second tick at 10 Hz, whatever its jitter: the ring spans 10 s


@micropython.viper
def _pack_pairs(ring: ptr32, at: int, source: ptr32, count: int, bias: int, unit: int) -> int:
    index = 0
    word = 0
    while index < count:
        value = source[index]
        value = (value + bias) // unit if value > 0 - bias and value < 0x20000000 else 0
        if value > 0x7FFF:
            value = 0x7FFF
        word = word | value << 15 if index & 1 else value
        ring[at + (index >> 1)] = word
        index += 1
    return 0  # viper has no None to annotate


class History:
    def __init__(self, series: int) -> None:
        self.series = series
        self.width = FIXED_WORDS + (series + 1 >> 1)
        self.ring = array("i", bytes(4 * _ROWS * self.width))
        self.next = self.unwritten = self.clock_ms = 0
        self.wait_ms = 0

    def add(self, sample: "Sample", dt_ms: int, status: int, tripped: int) -> None:
        self.clock_ms = (self.clock_ms - CLOCK_WRAP_MS + dt_ms) % CLOCK_WRAP_MS  # stays a small integer
        self.wait_ms -= dt_ms
        if self.wait_ms > 0 and not tripped:
            return
        self.wait_ms = _ROW_MS
        ring = self.ring
        at = self.next * self.width
        ring[at] = self.clock_ms
        ring[at + 1] = sample.current_ma
        ring[at + 2] = sample.pack_mv
        ring[at + 3] = status
        _pack_pairs(ring, at + 4, sample.temp_cdeg, 4, TEMP_BIAS_CDEG, 1)
        _pack_pairs(ring, at + FIXED_WORDS, sample.cell_uv, self.series, 500, 1000)
        self.next = (self.next + 1) % _ROWS
        if self.unwritten < _ROWS:
            self.unwritten += 1

    def write(self, journal: "Journal", rows: int) -> None:
        """Write the newest rows, oldest first. No row is written twice: trips close together share them."""
        wrapped = max(0, rows - self.next)
        journal.write(self.ring, (_ROWS - wrapped) * self.width, wrapped * self.width)
        rows -= wrapped
        journal.write(self.ring, (self.next - rows) * self.width, rows * self.width)
        self.unwritten = 0
