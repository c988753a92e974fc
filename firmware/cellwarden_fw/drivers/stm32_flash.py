"""The STM32F405's last two flash sectors, programmed a word at a time through the controller's registers.

MicroPython's own file system erases a whole sector on every write, so the journal cannot live there.
"""

from array import array

from cellwarden_fw.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_FIRST_SECTOR = const(10)

# Word offsets in the controller, and bits of its control register (RM0090, section 3.9).
_ACR = const(0)
_KEYR = const(1)
_SR = const(3)
_CR = const(4)
_PROGRAM = const(0x201)  # PG, 32 bits at a time
_ERASE = const(0x202)  # SER, likewise
_BUSY = const(0x10000)  # in SR
_STRT = const(0x10000)
# Too large for const().
_LOCK = 0x80000000
_KEY_1 = 0x45670123
_KEY_2 = 0xCDEF89AB


@micropython.viper
def _control(registers: ptr32, command: int) -> int:
    """Wait, unlock and begin `command`; or with 0, wait, lock, and drop what the data cache holds."""
    while registers[_SR] & _BUSY:
        pass
    if registers[_CR] < 0:
        registers[_KEYR] = int(_KEY_1)
        registers[_KEYR] = int(_KEY_2)
    registers[_SR] = 0xF3  # an old error flag would block the next operation
    if command:
        registers[_CR] = command
        if command & 2:
            registers[_CR] = command | _STRT
    else:
        registers[_CR] = int(_LOCK)
        access = registers[_ACR]
        registers[_ACR] = access & -0x401  # the cache can be reset only while it is off
        registers[_ACR] = access & -0x401 | 0x1000
        registers[_ACR] = access
    return 0


@micropython.viper
def _copy(words: ptr32, source: ptr32, registers: ptr32, span: ptr32) -> int:
    for i in range(span[2]):
        words[span[0] + i] = source[span[1] + i]
        while registers[_SR] & _BUSY:
            pass
    return 0


class Stm32Flash:
    """The flash object that `store.Store` takes."""

    def __init__(
        self, words: "Any", size_bytes: int, registers: "Any", feed_watchdog: "Callable[[], None]"
    ) -> None:
        self.words = words
        self.sector_words = size_bytes // 8
        self._registers = registers
        self._feed_watchdog = feed_watchdog
        self._span = array("i", (0, 0, 0))

    def program(self, at: int, source: "Any", start: int, count: int) -> None:
        span = self._span
        span[0] = at
        span[1] = start
        span[2] = count
        _control(self._registers, _PROGRAM)
        _copy(self.words, source, self._registers, span)
        _control(self._registers, 0)

    def erase(self, sector: int) -> None:
        """The processor stands still meanwhile: 1 s as a rule, and 2 s at most."""
        self._feed_watchdog()
        _control(self._registers, _ERASE | _FIRST_SECTOR + sector << 3)
        self._feed_watchdog()
        _control(self._registers, 0)
