"""An append-only journal in two flash sectors, safe against a power cut at any bit.

A record is a header word, a payload and a check word, programmed in that order. The header holds its
kind and length beside their complement: programming only clears bits, so a torn header cannot pass.
The check word is never the erased value, so a record counts only once it is whole.

A sector begins with a HEAD record, and the sector with the newer head is the journal. Moving to the
other sector writes its head last, so until then the old sector stands untouched.
"""

from array import array

from cellwarden_fw.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FORMAT = const(1)
HEAD = const(0)  # magic, format, generation
CONFIG = const(1)
STATE = const(2)
TRIP = const(3)
MAX_WORDS = const(2047)
SEED = const(0x2C1B3C6D)

_MAGIC = const(0x31425743)
_HEAD_WORDS = const(5)
_MASK = const(0x3FFFFFFF)


@micropython.viper
def copy_words(target: ptr32, at: int, source: ptr32, start: int, count: int, check: int) -> int:
    """Copy words, or only read them if `at` is negative. Returns `check` carried on over them, 30 bits."""
    end = start + count
    while start < end:
        word = source[start]
        start += 1
        if at >= 0:
            target[at] = word
            at += 1
        check = (((check & 0x3FFFFFF) * 29 + (check >> 26)) ^ word ^ (word >> 19)) & _MASK
    return check


class Journal:
    """`records()` lists what is there; `begin`, `write` and `commit` add to it without allocating."""

    def __init__(self, flash: "Any") -> None:
        self.flash = flash
        self.cell = array("i", bytes(16))  # scratch
        self.size: int = flash.sector_words
        self.base = self.generation = self.check = 0
        self.version = FORMAT
        for base in (0, self.size):
            if self._header(base) == 3 and self.intact(base, 3) and self.word(base + 1) == _MAGIC:
                if self.word(base + 3) > self.generation:
                    self.base = base
                    self.version = self.word(base + 2)
                    self.generation = self.word(base + 3)
        self.end = self.base + self.size
        if self.generation and self.version == FORMAT:
            for _ in self.records():
                pass

    def word(self, at: int) -> int:
        copy_words(self.cell, 0, self.flash.words, at, 1, 0)
        return self.cell[0]

    def _header(self, at: int) -> int:
        """Kind * 2048 + length, or -1 if the word is no header."""
        word = self.word(at)
        return word & 0x7FFF if word >> 15 == ~word & 0x7FFF else -1

    def intact(self, at: int, count: int) -> bool:
        check: int = copy_words(self.cell, -1, self.flash.words, at, count + 1, SEED)
        return check == self.word(at + count + 1)

    def records(self) -> "Any":
        """Kind, first payload word and length of each whole record, oldest first. Finds the end too."""
        if not self.generation or self.version != FORMAT:
            return
        at = self.base + _HEAD_WORDS
        limit = self.base + self.size
        while at < limit and self.word(at) != -1:
            header = self._header(at)
            count = header & MAX_WORDS
            if header >= 0 and at + count + 2 <= limit and self.intact(at, count):
                yield header >> 11, at + 1, count
            at += count + 2 if header >= 0 else 1
        self.end = min(at, limit)

    def free(self) -> int:
        return self.base + self.size - self.end - 2

    def format_blank(self) -> None:
        """Start a journal on flash that was never used, which needs no erase."""
        if not self.generation and self.word(0) == -1:
            self._open(0, _HEAD_WORDS)

    def begin(self, kind: int, count: int) -> bool:
        if count > min(self.free(), MAX_WORDS):
            return False
        self._start(kind, count)
        return True

    def _start(self, kind: int, count: int) -> None:
        header = kind << 11 | count
        self.check = SEED
        self.cell[0] = (header ^ 0x7FFF) << 15 | header
        self.write(self.cell, 0, 1)

    def write(self, source: "Any", start: int, count: int) -> None:
        self.check = copy_words(source, -1, source, start, count, self.check)
        self.flash.program(self.end, source, start, count)
        self.end += count

    def commit(self) -> bool:
        check = self.cell[0] = self.check
        self.write(self.cell, 0, 1)
        return self.word(self.end - 1) == check

    def append(self, kind: int, source: "Any", start: int, count: int) -> bool:
        """Add a record and read all of it back."""
        at = self.end
        if not self.begin(kind, count):
            return False
        self.write(source, start, count)
        self.commit()
        return self.intact(at, count)

    def _open(self, base: int, end: int) -> bool:
        self.end = base
        self._start(HEAD, 3)
        self.cell[0], self.cell[1], self.cell[2] = _MAGIC, FORMAT, self.generation + 1
        self.write(self.cell, 0, 3)
        self.commit()
        if not self.intact(base, 3):
            self.end = self.base + self.size
            return False
        self.base, self.end = base, end
        self.generation += 1
        return True

    def compact(self) -> bool:
        """Erase the other sector and move there. Stalls for seconds and allocates: ground only.

        The newest trips go along, up to a quarter of a sector, and the newest record of every other kind,
        known to this release or not.
        """
        if self.version != FORMAT:
            return False
        newest = {}
        trip_words = 0
        for kind, at, count in self.records():
            newest[kind] = at
            if kind == TRIP:
                trip_words += count + 2
        base = self.size - self.base
        self.flash.erase(base // self.size)
        end = base + _HEAD_WORDS
        for kind, at, count in self.records():
            if at == newest[kind] or (kind == TRIP and trip_words <= self.size >> 2):
                self.flash.program(end, self.flash.words, at - 1, count + 2)
                if not self.intact(end, count):
                    return False
                end += count + 2
            if kind == TRIP:
                trip_words -= count + 2
        return self._open(base, end)
