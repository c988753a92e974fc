"""Flash made of RAM, for the bench: programming only clears bits, and the power can be cut at any byte."""

from array import array

from cellwarden_fw.viper import kernel, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class PowerCut(Exception):
    """The write in progress was torn. Start again with a new Store on the same flash."""


@kernel
def _program(words: ptr32, at: int, source: ptr32, start: int, count: int, torn_bits: int) -> None:
    end = at + count
    while at < end:
        words[at] = words[at] & source[start]
        at += 1
        start += 1
    if torn_bits:
        words[at] = words[at] & (source[start] | -1 << torn_bits)


@kernel
def _erase(words: ptr32, at: int, end: int) -> None:
    while at < end:
        words[at] = -1
        at += 1


class RamFlash:
    """Set `cut_after_bytes` to tear the write or erase that goes past that many more bytes."""

    def __init__(self, words: "Any", sector_words: int) -> None:
        self.words = words
        self.sector_words = sector_words
        self.cut_after_bytes = -1
        self.erases = self.programmed_bytes = 0

    def _allow(self, count: int) -> int:
        """How many bytes of `count` words get through before the cut."""
        size = 4 * count
        if self.cut_after_bytes < 0:
            return size
        size = min(size, self.cut_after_bytes)
        self.cut_after_bytes = self.cut_after_bytes - size if size == 4 * count else -1
        return size

    def program(self, at: int, source: "Any", start: int, count: int) -> None:
        size = self._allow(count)
        _program(self.words, at, source, start, size >> 2, 8 * (size & 3))
        self.programmed_bytes += size
        if size < 4 * count:
            raise PowerCut

    def erase(self, sector: int) -> None:
        size = self._allow(self.sector_words)
        at = sector * self.sector_words
        _erase(self.words, at, at + (size >> 2))
        self.erases += 1
        if size < 4 * self.sector_words:
            raise PowerCut


def blank_flash(sector_words: int = 32768) -> RamFlash:
    return RamFlash(array("i", b"\xff" * (8 * sector_words)), sector_words)
