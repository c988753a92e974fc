"""The black box's ring: the last samples, in backup RAM, ready to be written out when something trips.

Readings are raw, so that a bad sensor shows.
"""

from cellwarden_fw.sample import MAX_THERMISTORS, Sample
from cellwarden_fw.status import Status
from cellwarden_fw.store.journal import Journal, copy_words
from cellwarden_fw.viper import const, kernel, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

# The words of a row
ROW_CLOCK_MS = const(0)  # wraps at CLOCK_WRAP_MS
ROW_CURRENT_MA = const(1)
ROW_PACK_MV = const(2)
ROW_SUMMARY = const(3)
ROW_TEMPERATURES = const(4)  # in pairs, each in cdeg plus TEMP_BIAS_CDEG
ROW_CELLS = const(6)  # in pairs, each in mV

# The summary has the SOC in 0.01 % at the bottom, then:
STATE_SHIFT = const(14)
SWITCHES_SHIFT = const(18)  # from there up: charge, discharge, precharge, heater
FLAGS_SHIFT = const(22)  # the sample's first eight
_FLAGS_MASK = const(0xFF)

# A pair is two numbers in a word, the first in the low half. Zero is "not measured".
PAIR_BITS = const(15)
PAIR_MASK = const((1 << PAIR_BITS) - 1)
_SENSELESS = const(0x2000_0000)
TEMP_BIAS_CDEG = const(10_000)

CLOCK_WRAP_MS = const(1_000_000_000)
_MOST_ROWS = const(51)
_ROW_MS = const(190)  # every second tick at 10 Hz, whatever its jitter: 51 rows span 10 s

# History.marks, which outlast a reset with the checkpoint
SEQUENCE = const(0)  # the checkpoint's own
_NEXT = const(1)
UNWRITTEN = const(2)
CLOCK_MS = const(3)
MARK_WORDS = const(4)


@kernel
def _pack_pairs(ring: ptr32, at: int, source: ptr32, count: int, bias: int, unit: int) -> None:
    word = 0
    for index in range(count):
        value = source[index]
        value = min((value + bias) // unit, PAIR_MASK) if value > -bias and value < _SENSELESS else 0
        word = word | value << PAIR_BITS if index & 1 else value
        ring[at + (index >> 1)] = word


class History:
    """The ring lies in backup[start:end]."""

    def __init__(
        self, series: int, journal: Journal, backup: "Any", start: int, end: int, marks: "array[int]"
    ) -> None:
        self.series, self.journal, self.backup, self.start, self.marks = series, journal, backup, start, marks
        self.width = ROW_CELLS + (series + 1) // 2
        self.rows = min(_MOST_ROWS, (end - start) // self.width)
        if self.rows < 2:
            raise ValueError("backup RAM is full")
        self.wait_ms = 0

    def add(self, status: Status, sample: Sample, dt_ms: int) -> None:
        marks, row, backup = self.marks, self.journal.cell, self.backup
        marks[CLOCK_MS] = (marks[CLOCK_MS] - CLOCK_WRAP_MS + dt_ms) % CLOCK_WRAP_MS  # stays a small integer
        self.wait_ms -= dt_ms
        if self.wait_ms > 0 and not status.new_faults:
            return
        self.wait_ms = _ROW_MS
        at = self.start + marks[_NEXT] * self.width
        switches = (
            status.charge_on | status.discharge_on << 1 | status.precharge_on << 2 | status.heater_on << 3
        )
        row[ROW_CLOCK_MS] = marks[CLOCK_MS]
        row[ROW_CURRENT_MA] = sample.current_ma
        row[ROW_PACK_MV] = sample.pack_mv
        row[ROW_SUMMARY] = (
            status.gauge.soc_ppm // 100
            | status.state << STATE_SHIFT
            | switches << SWITCHES_SHIFT
            | (sample.flags & _FLAGS_MASK) << FLAGS_SHIFT
        )
        copy_words(backup, at, row, 0, ROW_TEMPERATURES, 0)
        _pack_pairs(backup, at + ROW_TEMPERATURES, sample.temp_cdeg, MAX_THERMISTORS, TEMP_BIAS_CDEG, 1)
        _pack_pairs(backup, at + ROW_CELLS, sample.cell_uv, self.series, 500, 1000)  # to the nearest mV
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
