"""The BQ76952's I2C protocol: direct commands with a CRC on each byte, subcommands and data memory."""

from cellwarden_fw.viper import const, micropython, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from machine import I2C

_ADDRESS = const(0x08)
_SUBCOMMAND = const(0x3E)
_CHECKSUM = const(0x60)
_LENGTH = const(0x61)
_TRIES = const(3)
# How `_copy` lays bytes out, added to the start in its destination.
_SPREAD = const(0x100)
_GATHER = const(0x200)


@micropython.viper
def _crc(wire: ptr8, count: int, header: int) -> int:
    """Put the CRC-8 after each of `count` bytes. Gives nonzero if another value stood there.

    The first CRC also covers the bytes of `header`, at most three.
    """
    changed = 0
    while count:
        count -= 1
        rest = wire[count << 1]
        if not count:
            rest |= header << 8
        shift = 8
        while rest >> 8 or shift:
            high = rest >> 8
            if high:
                rest = rest & 0xFF ^ high ^ high << 1 ^ high << 2  # x^8 = x^2 + x + 1
            else:
                rest <<= 8
                shift = 0
        changed |= wire[count << 1 | 1] ^ rest
        wire[count << 1 | 1] = rest
    return changed


@micropython.viper
def _copy(to: ptr8, source: ptr8, count: int, layout: int) -> int:
    """Copy, leaving room for CRCs or skipping them. Gives the sum of the bytes."""
    total = 0
    while count:
        count -= 1
        byte = source[count << (layout >> 9)]
        to[(layout & 0xFF) + (count << (layout >> 8 & 1))] = byte
        total += byte
    return total


class Bus:
    """Each transfer is tried three times and gives False if it still failed. Nothing raises."""

    def __init__(self, i2c: "I2C", sleep_ms: "Callable[[int], None]") -> None:
        self.i2c = i2c
        self.sleep_ms = sleep_ms
        self.crc = 1
        self.registers = bytearray(0x80)  # the last good reading of each; a response starts at 0x40
        self._response = memoryview(self.registers)[_SUBCOMMAND:]
        self._out = bytearray(16)
        self._sum = 0
        self._addressed = memoryview(bytearray(81))  # a register's number, then `_wire`
        self._wire = self._addressed[1:]
        self._views: dict[int, memoryview] = {}
        for count in (-4, -3, -2, 1, 10, 36, 40):  # the lengths that the loop uses
            self._view(count)

    def _view(self, count: int) -> memoryview:
        """A buffer to read `count` bytes or write `-count`. A slice allocates, so each is made once."""
        count <<= self.crc
        if count not in self._views:
            self._views[count] = self._wire[:count] if count > 0 else self._addressed[: 1 - count]
        return self._views[count]

    def read(self, register: int, count: int) -> bool:
        wire = self._view(count)
        for _ in range(_TRIES):
            # If the register's number is refused, MicroPython reads nothing and does not say so.
            self._wire[0] = self._wire[1] = 0
            try:
                self.i2c.readfrom_mem_into(_ADDRESS, register, wire)
            except OSError:
                continue
            if not (self.crc and _crc(wire, count, 0x100011 | register << 8)):
                _copy(self.registers, wire, count, register | self.crc * _GATHER)
                return True
        return False

    def _send(self, register: int, word: int, count: int = 2) -> bool:
        """Write `count` bytes of `_out`, with `word` as the first two."""
        self._out[0] = word & 0xFF
        self._out[1] = word >> 8
        message = self._view(-count)
        message[0] = register
        self._sum = _copy(self._wire, self._out, count, self.crc * _SPREAD)
        if self.crc:
            _crc(self._wire, count, 0x1000 | register)
        for _ in range(_TRIES):
            try:
                # Not writeto_mem, which hides the NACK with which the chip answers a bad CRC.
                if self.i2c.writeto(_ADDRESS, message) == len(message):
                    return True
            except OSError:
                pass
        return False

    def command(self, code: int) -> bool:
        """Run a subcommand, or ask for its data or for the 32 bytes of data memory at that address."""
        return self._send(_SUBCOMMAND, code)

    def response(self, code: int) -> bool:
        """Fetch what `command` asked for. The chip echoes the code when it is ready, within about 1 ms."""
        registers = self.registers
        for _ in range(_TRIES):
            if not self.read(_SUBCOMMAND, 36):
                break
            count = registers[_LENGTH] - 2
            if registers[_SUBCOMMAND] | registers[_SUBCOMMAND + 1] << 8 == code and 2 < count <= 34:
                total = _copy(self._wire, self._response, count, 0)
                if total + registers[_CHECKSUM] & 0xFF == 0xFF:
                    return True
            self.sleep_ms(2)
        return False

    def ask(self, code: int) -> bool:
        if not self.command(code):
            return False
        self.sleep_ms(1)
        return self.response(code)

    def write(self, code: int, data: "bytes | bytearray") -> bool:
        """Give a subcommand or data memory up to 14 bytes. They count once the checksum has arrived."""
        count = len(data)
        _copy(self._out, data, count, 2)
        done = self._send(_SUBCOMMAND, code, count + 2) and self._send(
            _CHECKSUM, ~self._sum & 0xFF | count + 4 << 8
        )
        self.sleep_ms(1)
        return done
