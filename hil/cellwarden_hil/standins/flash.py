"""The STM32F405's flash controller and its last two sectors, for CPython, where a write can be watched.

A write that the real controller would answer with an error flag or a bus fault raises AssertionError.
"""

from array import array
from collections.abc import Callable
from typing import Any

SECTOR_WORDS = 32768
_FIRST_SECTOR = 10
_ACR, _KEYR, _SR, _CR = 0, 1, 3, 4
_KEYS = (0x45670123, 0xCDEF89AB)
_PG, _SER, _STRT, _LOCK = 1, 2, 1 << 16, 1 << 31
_WORD_WIDE = 0x200
_DATA_CACHE_ON, _DATA_CACHE_RESET = 0x400, 0x1000


class FlashWords(array):  # type: ignore[type-arg]
    """Programming only clears bits, and only while the controller is set for it."""

    controller: "FlashController"

    def __setitem__(self, at: Any, value: Any) -> None:
        if self.controller.control != _PG | _WORD_WIDE:
            raise AssertionError("flash was written while its controller was not programming words")
        super().__setitem__(at, self[at] & value)


class FlashController:
    """Indexed as its registers are, by word. `on_erase` is told of each erase, which stalls the processor."""

    def __init__(self, image: bytes, on_erase: Callable[[], object]) -> None:
        self.words = FlashWords("i", image)
        self.words.controller = self
        self.cache_stale = False
        self._on_erase = on_erase
        self.reset()

    def reset(self) -> None:
        self.control = _LOCK
        self._access = 0x705
        self._keys_given = 0

    def __getitem__(self, register: int) -> int:
        value = {_ACR: self._access, _SR: 0, _CR: self.control}[register]
        return value - (value >> 31 << 32)

    def __setitem__(self, register: int, value: int) -> None:
        value &= 0xFFFFFFFF
        if register == _KEYR:
            if not self.control & _LOCK or value != _KEYS[self._keys_given]:
                raise AssertionError("a wrong key locks the flash controller until the next reset")
            self._keys_given ^= 1
            if not self._keys_given:
                self.control &= ~_LOCK
        elif register == _ACR:
            if value & 7 != self._access & 7:
                raise AssertionError("the flash wait states were changed")
            if value & _DATA_CACHE_RESET and not self._access & _DATA_CACHE_ON:
                self.cache_stale = False
            self._access = value
        elif register == _CR and not self.control & _LOCK:
            self.control = value & ~_STRT
            if value & _STRT and value & _SER:
                self._erase((value >> 3 & 15) - _FIRST_SECTOR)

    def _erase(self, sector: int) -> None:
        if sector not in (0, 1):
            raise AssertionError("a sector that holds MicroPython or its files was erased")
        memoryview(self.words).cast("B")[4 * SECTOR_WORDS * sector :][: 4 * SECTOR_WORDS] = (
            b"\xff" * 4 * SECTOR_WORDS
        )
        self.cache_stale = True
        self._on_erase()
