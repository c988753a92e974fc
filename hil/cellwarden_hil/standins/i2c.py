"""`machine.I2C` at 400 kHz with a BQ76952 on it, and the ways in which that bus fails."""

import errno
from random import Random

from cellwarden_hil.standins.bq76952_registers import ADDRESS, Bq76952Registers
from cellwarden_hil.standins.harness import Harness

_BYTE_S = 9 / 400_000


class I2cBus:
    """Each share is about the chance that a transfer is not acknowledged, or has one bit flipped."""

    def __init__(self, harness: Harness, born_with_crc: bool = False) -> None:
        self.device = Bq76952Registers(harness.chip, born_with_crc)
        self.unplugged = False
        self.nack_share = 0.0
        self.damage_share = 0.0
        self.stuck_for_clocks = 0  # the chip holds SDA low, as when its host was reset in mid-byte
        self.timeout_s = 0.05
        self._harness = harness
        self._random = Random(0)

    def clock_by_hand(self) -> None:
        self.stuck_for_clocks = max(0, self.stuck_for_clocks - 1)

    def read(self, address: int, register: int, count: int) -> bytes:
        """Like MicroPython, gives nothing and raises nothing if the register's number is refused."""
        if self.stuck_for_clocks:
            self._harness.pass_time(self.timeout_s)  # it times out again on the STOP that follows a failure
        self._begin(address, 3)
        if self._random.random() < self.nack_share / 2:
            return b""
        data = self.device.read(self._harness.now_s, register, count)
        self._harness.pass_time(count * _BYTE_S)
        return self._damage(data)

    def write(self, address: int, message: bytes) -> int:
        """Gives the number of bytes acknowledged: only a refused address raises."""
        self._begin(address, 1 + len(message))
        if self._random.random() < self.nack_share / 2:
            return 0
        message = self._damage(message)
        return len(message) if self.device.write(self._harness.now_s, message[0], message[1:]) else 2

    def _begin(self, address: int, count: int) -> None:
        if self.stuck_for_clocks:
            self._harness.pass_time(self.timeout_s)
            raise OSError(errno.ETIMEDOUT, "bus held low")
        self._harness.pass_time(count * _BYTE_S)
        lost = self._random.random() < self.nack_share / 2 or self.unplugged
        if lost or address != ADDRESS or not self.device.listens(self._harness.now_s):
            raise OSError(errno.ENODEV, "no acknowledge")

    def _damage(self, data: bytes) -> bytes:
        if self._random.random() >= self.damage_share:
            return data
        damaged = bytearray(data)
        damaged[self._random.randrange(len(data))] ^= 1 << self._random.randrange(8)
        return bytes(damaged)
