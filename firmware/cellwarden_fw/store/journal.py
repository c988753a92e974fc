"""An append-only journal in two flash sectors, safe against a power cut at any bit.

A record is a header word, a payload and a check word, programmed in that order. The header holds its
kind and length beside their complement: programming only clears bits, so a torn header cannot pass.
The check word is never the erased value, so a record counts only once it is whole.

A sector begins with a HEAD record, and the sector with the newer head is the journal. Moving to the
other sector writes its head last, so until then the old sector stands untouched.
"""

from array import array

from cellwarden_fw.fixed_point import LARGEST
from cellwarden_fw.viper import const, kernel, ptr32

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

_ERASED = const(-1)
_FRAME_WORDS = const(2)  # a record's header and its check
# A header is the length, the kind above it, and above both their complement.
_KIND_SHIFT = const(11)
_COMPLEMENT_SHIFT = const(15)
_HEADER_MASK = const(0x7FFF)

_MAGIC = const(0x31425743)  # "CWB1"
_HEAD_PAYLOAD = const(3)
_HEAD_WORDS = const(_HEAD_PAYLOAD + _FRAME_WORDS)


@kernel
def copy_words(target: ptr32, at: int, source: ptr32, start: int, count: int, check: int) -> int:
    """Copy words, or only read them if `at` is negative. Returns `check` carried on over them, 30 bits."""
    end = start + count
    while start < end:
        word = source[start]
        start += 1
        if at >= 0:
            target[at] = word
            at += 1
        stirred = (check & 0x3FF_FFFF) * 29 + (check >> 26)  # in two parts, to stay within 32 bits
        check = (stirred ^ word ^ (word >> 19)) & LARGEST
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
            if self._header(base) == _HEAD_PAYLOAD and self.intact(base, _HEAD_PAYLOAD):
                magic, version, generation = self.word(base + 1), self.word(base + 2), self.word(base + 3)
                if magic == _MAGIC and generation > self.generation:
                    self.base, self.version, self.generation = base, version, generation
        self.end = self.base + self.size
        if self.generation and self.version == FORMAT:
            for _ in self.records():
                pass

    def word(self, at: int) -> int:
        copy_words(self.cell, 0, self.flash.words, at, 1, 0)
        return self.cell[0]

    def _header(self, at: int) -> int:
        """The kind and the length, or -1 if the word is no header."""
        word = self.word(at)
        return word & _HEADER_MASK if word >> _COMPLEMENT_SHIFT == ~word & _HEADER_MASK else -1

    def intact(self, at: int, count: int) -> bool:
        check: int = copy_words(self.cell, -1, self.flash.words, at, count + 1, SEED)
        return check == self.word(at + count + 1)

    def records(self) -> "Any":
        """Kind, first payload word and length of each whole record, oldest first. Finds the end too."""
        if not self.generation or self.version != FORMAT:
            return
        at = self.base + _HEAD_WORDS
        limit = self.base + self.size
        while at < limit and self.word(at) != _ERASED:
            header = self._header(at)
            count = header & MAX_WORDS
            if header >= 0 and at + count + _FRAME_WORDS <= limit and self.intact(at, count):
                yield header >> _KIND_SHIFT, at + 1, count
            at += count + _FRAME_WORDS if header >= 0 else 1
        self.end = min(at, limit)

    def free(self) -> int:
        return self.base + self.size - self.end - _FRAME_WORDS

    def format_blank(self) -> None:
        """Start a journal on flash that was never used, which needs no erase."""
        if not self.generation and self.word(0) == _ERASED:
            self._open(0, _HEAD_WORDS)

    def begin(self, kind: int, count: int) -> bool:
        if count > min(self.free(), MAX_WORDS):
            return False
        self._start(kind, count)
        return True

    def _start(self, kind: int, count: int) -> None:
        header = kind << _KIND_SHIFT | count
        self.check = SEED
        self.cell[0] = (header ^ _HEADER_MASK) << _COMPLEMENT_SHIFT | header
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
        self._start(HEAD, _HEAD_PAYLOAD)
        self.cell[0], self.cell[1], self.cell[2] = _MAGIC, FORMAT, self.generation + 1
        self.write(self.cell, 0, _HEAD_PAYLOAD)
        self.commit()
        if not self.intact(base, _HEAD_PAYLOAD):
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
                trip_words += count + _FRAME_WORDS
        base = self.size - self.base
        self.flash.erase(base // self.size)
        end = base + _HEAD_WORDS
        for kind, at, count in self.records():
            if at == newest[kind] or (kind == TRIP and trip_words <= self.size // 4):
                self.flash.program(end, self.flash.words, at - 1, count + _FRAME_WORDS)
                if not self.intact(end, count):
                    return False
                end += count + _FRAME_WORDS
            if kind == TRIP:
                trip_words -= count + _FRAME_WORDS
        return self._open(base, end)
