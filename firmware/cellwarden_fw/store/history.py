"""The black box's ring: the last samples, in backup RAM, ready to be written out when something trips.

A row is these words; a pair is two 15-bit numbers, the first in the low half:

    clock_ms (wraps), current_ma, pack_mv, SOC in 0.01 % | state << 14 | switches << 18 | flags << 22,
    two pairs of temperatures (cdeg + TEMP_BIAS_CDEG), then pairs of cell mV. Zero in a pair: not measured.

The switches are charge, discharge, precharge and heater. Readings are raw, so that a bad sensor shows.
"""

from cellwarden_fw.store.journal import copy_words
from cellwarden_fw.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from cellwarden_fw.sample import Sample
    from cellwarden_fw.store.journal import Journal

TEMP_BIAS_CDEG = const(10000)
FIXED_WORDS = const(6)
CLOCK_WRAP_MS = const(1_000_000_000)
_MOST_ROWS = const(51)
_ROW_MS = const(190)  # every second tick at 10 Hz, whatever its jitter: 51 rows span 10 s

# In History.marks, which the store checkpoints.
_NEXT = const(1)
UNWRITTEN = const(2)
CLOCK_MS = const(3)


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
    """The ring lies in backup[start:end]."""

    def __init__(
        self, series: int, journal: "Journal", backup: "Any", start: int, end: int, marks: "array[int]"
    ) -> None:
        self.series, self.journal, self.backup, self.start, self.marks = series, journal, backup, start, marks
        self.width = FIXED_WORDS + (series + 1 >> 1)
        self.rows = min(_MOST_ROWS, (end - start) // self.width)
        if self.rows < 2:
            raise ValueError("backup RAM is full")
        self.wait_ms = 0

    def add(self, sample: "Sample", dt_ms: int, status: int, tripped: int) -> None:
        marks, cell, backup = self.marks, self.journal.cell, self.backup
        marks[CLOCK_MS] = (marks[CLOCK_MS] - CLOCK_WRAP_MS + dt_ms) % CLOCK_WRAP_MS  # stays a small integer
        self.wait_ms -= dt_ms
        if self.wait_ms > 0 and not tripped:
            return
        self.wait_ms = _ROW_MS
        at = self.start + marks[_NEXT] * self.width
        cell[0] = marks[CLOCK_MS]
        cell[1] = sample.current_ma
        cell[2] = sample.pack_mv
        cell[3] = status
        copy_words(backup, at, cell, 0, 4, 0)
        _pack_pairs(backup, at + 4, sample.temp_cdeg, 4, TEMP_BIAS_CDEG, 1)
        _pack_pairs(backup, at + FIXED_WORDS, sample.cell_uv, self.series, 500, 1000)
        marks[_NEXT] = (marks[_NEXT] + 1) % self.rows
        marks[UNWRITTEN] = min(marks[UNWRITTEN] + 1, self.rows)

    def write(self, rows: int) -> None:
        """Write the newest rows, oldest first. No row is written twice: trips close together share them."""
        width, newest = self.width, self.marks[_NEXT]
        wrapped = max(0, rows - newest)
        self.journal.write(self.backup, self.start + (self.rows - wrapped) * width, wrapped * width)
        rows -= wrapped
        self.journal.write(self.backup, self.start + (newest - rows) * width, rows * width)
        self.marks[UNWRITTEN] = 0
