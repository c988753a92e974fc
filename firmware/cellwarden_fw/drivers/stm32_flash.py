"""The STM32F405's last two flash sectors, programmed a word at a time through the controller's registers.

MicroPython's own file system erases a whole sector on every write, so the journal cannot live there.
"""

from cellwarden_fw.viper import const, kernel, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FIRST_SECTOR = const(10)

# The controller's registers, by word, and their bits (RM0090, section 3.9).
_ACR = const(0)
_DATA_CACHE_ON = const(1 << 10)
_DATA_CACHE_RESET = const(1 << 12)
_KEYR = const(1)
_KEY_1 = const(0x45670123)
_KEY_2 = const(0xCDEF89AB - (1 << 32))
_SR = const(3)
_OLD_FLAGS = const(0xF3)  # the end of an operation, and every error; writing them clears them
_BUSY = const(1 << 16)
_CR = const(4)
_PROGRAM = const(1 << 0)
_ERASE_SECTOR = const(1 << 1)
_SECTOR_SHIFT = const(3)
_WORD_WIDE = const(2 << 8)
_START = const(1 << 16)
_LOCK = const(-(1 << 31))


@kernel
def _wait(registers: ptr32) -> None:
    while registers[_SR] & _BUSY:
        pass


@kernel
def _unlock(registers: ptr32) -> None:
    _wait(registers)
    if registers[_CR] & _LOCK:
        registers[_KEYR] = _KEY_1
        registers[_KEYR] = _KEY_2
    registers[_SR] = _OLD_FLAGS  # an old error would block the next operation


@kernel
def _lock(registers: ptr32) -> None:
    """Also drops what the data cache holds, which can be done only while it is off."""
    _wait(registers)
    registers[_CR] = _LOCK
    access = registers[_ACR]
    registers[_ACR] = access & ~_DATA_CACHE_ON
    registers[_ACR] = access & ~_DATA_CACHE_ON | _DATA_CACHE_RESET
    registers[_ACR] = access


@kernel
def _program(registers: ptr32, words: ptr32, at: int, source: ptr32, start: int, count: int) -> None:
    _unlock(registers)
    registers[_CR] = _PROGRAM | _WORD_WIDE
    for offset in range(count):
        words[at + offset] = source[start + offset]
        _wait(registers)
    _lock(registers)


@kernel
def _start_erase(registers: ptr32, sector: int) -> None:
    _unlock(registers)
    command = _ERASE_SECTOR | _WORD_WIDE | sector << _SECTOR_SHIFT
    registers[_CR] = command
    registers[_CR] = command | _START


class Stm32Flash:
    """The flash object that `store.Store` takes."""

    def __init__(
        self, words: "Any", size_bytes: int, registers: "Any", feed_watchdog: "Callable[[], None]"
    ) -> None:
        self.words = words
        self.sector_words = size_bytes // 8
        self._registers = registers
        self._feed_watchdog = feed_watchdog

    def program(self, at: int, source: "Any", start: int, count: int) -> None:
        _program(self._registers, self.words, at, source, start, count)

    def erase(self, sector: int) -> None:
        """The processor stands still meanwhile: 1 s as a rule, and 2 s at most."""
        self._feed_watchdog()
        _start_erase(self._registers, _FIRST_SECTOR + sector)
        self._feed_watchdog()
        _lock(self._registers)
