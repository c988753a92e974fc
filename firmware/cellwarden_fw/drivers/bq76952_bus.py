"""The BQ76952's I2C protocol: direct commands with a CRC on each byte, subcommands and data memory."""

from cellwarden_fw.drivers.bq76952_names import CHECKSUM, LENGTH, REGISTER_BYTES, SUBCOMMAND
from cellwarden_fw.viper import const, inline, kernel, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from machine import I2C

_ADDRESS = const(0x08)
_ENODEV = const(19)  # the address was not acknowledged; any other error is a time-out
_TRIES = const(3)
_LONGEST_READ = const(40)
_RESPONSE_BYTES = const(LENGTH + 1 - SUBCOMMAND)  # the code, 32 bytes of data, the checksum and the length
_ACTION_MS = const(3)  # TI asks for 2 ms, and `sleep_ms` may return up to 1 ms early


@kernel
def _crc8(crc: int, byte: int) -> int:
    """The CRC after one more byte. Multiplying by x^8 is multiplying by x^2 + x + 1."""
    product = crc ^ byte
    product ^= product << 1 ^ product << 2
    carry = product >> 8
    return (product ^ carry ^ carry << 1 ^ carry << 2) & 0xFF


@inline
def _header_crc(register: int) -> int:
    """A transfer's first CRC also covers the bytes that came before the data."""
    return _crc8(_crc8(0, _ADDRESS << 1), register)


@kernel
def _unwrap(registers: ptr8, register: int, wire: ptr8, count: int) -> bool:
    """Store `count` bytes that were read, if the CRC after each of them is right."""
    crc = _crc8(_header_crc(register), _ADDRESS << 1 | 1)
    for at in range(count):
        if _crc8(crc, wire[2 * at]) != wire[2 * at + 1]:
            return False
        crc = 0
    for at in range(count):
        registers[register + at] = wire[2 * at]
    return True


@kernel
def _wrap(message: ptr8, register: int, word: int, data: ptr8, count: int, with_crc: int) -> int:
    """Lay out a write of `count` bytes: the two of `word`, then `data`. Gives their checksum."""
    message[0] = register
    crc = _header_crc(register)
    total = 0
    for at in range(count):
        byte = data[at - 2] if at >= 2 else word >> 8 * at & 0xFF
        total += byte
        if with_crc:
            message[1 + 2 * at] = byte
            message[2 + 2 * at] = _crc8(crc, byte)
            crc = 0
        else:
            message[1 + at] = byte
    return ~total & 0xFF


@kernel
def signed(registers: ptr8, at: int) -> int:
    """The 16-bit value at a register."""
    return ((registers[at] | registers[at + 1] << 8) ^ 0x8000) - 0x8000


@kernel
def _answers(registers: ptr8, code: int) -> bool:
    """Whether the transfer buffer holds a whole response to `code`."""
    end = SUBCOMMAND + registers[LENGTH] - 2  # the length also counts itself and the checksum
    if signed(registers, SUBCOMMAND) & 0xFFFF != code or end <= SUBCOMMAND + 2 or end > CHECKSUM:
        return False
    total = registers[CHECKSUM]
    for at in range(SUBCOMMAND, end):
        total += registers[at]
    return total & 0xFF == 0xFF


class Bus:
    """Each transfer is tried three times and gives False if it still failed. Nothing raises.

    A time-out costs up to 30 ms, so after one nothing is tried until the owner clears `stuck`.
    """

    def __init__(self, i2c: "I2C", sleep_ms: "Callable[[int], None]") -> None:
        self.i2c = i2c
        self.sleep_ms = sleep_ms
        self.crc = 1
        self.stuck = False
        self.registers = bytearray(REGISTER_BYTES)  # the last good reading of each
        self._wire = memoryview(bytearray(2 * _LONGEST_READ))
        self._checksum = 0
        # A slice allocates, so those that the loop uses are made now.
        sizes = [2 * count for count in (1, 2, 10, _RESPONSE_BYTES, _LONGEST_READ)]
        sizes += [1 + 2 * count for count in (2, 3, 4)]
        self._views = {size: self._wire[:size] for size in sizes}

    def _view(self, size: int) -> memoryview:
        return self._views.get(size) or self._wire[:size]

    def read(self, register: int, count: int) -> bool:
        wire = self._view(count << self.crc)
        for _ in range(0 if self.stuck else _TRIES):
            # If the register's number is refused, MicroPython reads nothing and does not say so.
            self._wire[0] = self._wire[1] = 0
            try:
                self.i2c.readfrom_mem_into(_ADDRESS, register, wire)
            except OSError as error:
                self.stuck = error.args[0] != _ENODEV
                if self.stuck:
                    break
                continue
            if not self.crc:
                self.registers[register : register + count] = wire
                return True
            if _unwrap(self.registers, register, wire, count):
                return True
        return False

    def send(self, register: int, word: int, data: "bytes | bytearray" = b"") -> bool:
        count = 2 + len(data)
        message = self._view(1 + (count << self.crc))
        self._checksum = _wrap(message, register, word, data, count, self.crc)
        for _ in range(0 if self.stuck else _TRIES):
            try:
                # Not writeto_mem, which hides the NACK with which the chip answers a bad CRC.
                if self.i2c.writeto(_ADDRESS, message) == len(message):
                    return True
            except OSError as error:
                self.stuck = error.args[0] != _ENODEV
                if self.stuck:
                    break
        return False

    def command(self, code: int) -> bool:
        """Run a subcommand that has no data."""
        done = self.send(SUBCOMMAND, code)
        self.sleep_ms(_ACTION_MS)
        return done

    def write(self, code: int, data: "bytes | bytearray") -> bool:
        """Give a subcommand or data memory its bytes. They count once the checksum has arrived."""
        length = len(data) + 4  # with the code, the checksum and itself
        done = self.send(SUBCOMMAND, code, data) and self.send(CHECKSUM, self._checksum | length << 8)
        self.sleep_ms(_ACTION_MS)
        return done

    def ask(self, code: int) -> bool:
        """Fetch a subcommand's response, or the 32 bytes of data memory at that address."""
        if not self.send(SUBCOMMAND, code):
            return False
        self.sleep_ms(2)
        return self.response(code)

    def response(self, code: int) -> bool:
        """The chip echoes the code that was sent when it is ready, within about 1 ms."""
        for _ in range(_TRIES):
            if not self.read(SUBCOMMAND, _RESPONSE_BYTES):
                break
            if _answers(self.registers, code):
                return True
            self.sleep_ms(2)
        return False
