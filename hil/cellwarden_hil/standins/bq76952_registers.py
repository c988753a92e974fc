"""A BQ76952 as the I2C bus sees it: CRCs, direct commands, subcommands and their transfer buffer."""

import struct

from cellwarden_hil.standins import bq76952_memory
from cellwarden_hil.standins.bq76952 import THERMISTOR_PINS, Bq76952

ADDRESS = 0x08
_SUBCOMMAND, _CHECKSUM = 0x3E, 0x60
_RESPONSE_DELAY_S = 0.00066
_ACTION_S = 0.002  # a subcommand that follows an action sooner than this is acknowledged, and lost


def crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ 0x07 if crc & 0x80 else crc << 1) & 0xFF
    return crc


_BYTE_CRC = [crc8(bytes([byte])) for byte in range(256)]


def _with_crcs(header: bytes, data: bytes) -> bytes:
    wire = bytearray(value for byte in data for value in (byte, _BYTE_CRC[byte]))
    wire[1] = crc8(header + data[:1])
    return bytes(wire)


class Bq76952Registers:
    """`born_with_crc` is a BQ7695202. `commands` lists every subcommand and address that was sent.

    Each entry in `to_lose` makes the chip acknowledge that subcommand once without running it.
    With `fet_control_only_opens`, which one user has reported, only ALL_FETS_ON lifts a hold.
    """

    def __init__(self, chip: Bq76952, born_with_crc: bool = False) -> None:
        self.chip = chip
        self.device_number = 0x7695
        self.commands: list[int] = []
        self.to_lose: list[int] = []
        self.fet_control_only_opens = False
        self._born_with_crc = born_with_crc
        self.reset()

    def reset(self) -> None:
        self.chip.reset()
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._resets_seen = self.chip.resets
        self.crc = self._born_with_crc
        self._written = bytearray(36)  # code, data, checksum and length, as the host left them
        self._response = b"\xff" * 36
        self._response_at_s = self._busy_until_s = 0.0

    def read(self, now_s: float, register: int, count: int) -> bytes:
        data = self._registers(now_s)[register:].ljust(count, b"\xff")
        if self.crc:
            data = _with_crcs(bytes([ADDRESS << 1, register, ADDRESS << 1 | 1]), data[:count])
        return data[:count]

    def write(self, now_s: float, register: int, wire: bytes) -> bool:
        """Gives whether every byte was acknowledged."""
        data = wire[::2] if self.crc else wire
        if self.crc and wire != _with_crcs(bytes([ADDRESS << 1, register]), data):
            return False
        at = register - _SUBCOMMAND
        if at < 0 or at + len(data) > len(self._written):
            return False
        if now_s < self._busy_until_s:
            return True
        self._written[at : at + len(data)] = data
        code = int.from_bytes(self._written[:2], "little")
        if register == _CHECKSUM and len(data) == 2:
            message = self._written[: data[1] - 2]
            if len(message) > 2 and data[0] == ~sum(message) & 0xFF:
                self._take(code, bytes(message[2:]))
                self._busy_until_s = now_s + _ACTION_S
        elif code in self.to_lose:
            self.to_lose.remove(code)
        elif at <= 1 < at + len(data):
            self.commands.append(code)
            message = self._written[:2] + self._run(code)
            if len(message) == len(data) == 2:
                self._busy_until_s = now_s + _ACTION_S
            self._response = bytes(message.ljust(34, b"\0") + bytes([~sum(message) & 0xFF, len(message) + 2]))
            self._response_at_s = now_s + _RESPONSE_DELAY_S
        return True

    def listens(self, now_s: float) -> bool:
        """Gives whether the chip acknowledges its address."""
        self.chip.run_until(now_s)
        self.chip.heard_at_s = now_s
        if self.chip.resets != self._resets_seen:
            self._start_afresh()
        return not self.chip.shut_down and now_s >= self.chip.awake_at_s

    def _registers(self, now_s: float) -> bytes:
        chip = self.chip
        image = bytearray(0x80)
        image[0x03], image[0x05], image[0x07] = chip.tripped.to_bytes(3, "little")
        status = chip.updating | chip.sleep_allowed << 2 | chip.powered_on_reset << 3 | 0x100
        status |= bool(chip.tripped) << 11 | chip.shutting_down << 13 | chip.asleep << 15
        struct.pack_into(
            "<H20h", image, 0x12, status, *chip.inputs_mv, chip.stack, chip.load, chip.load, chip.cc2
        )
        image[_SUBCOMMAND : _CHECKSUM + 2] = self._response if now_s >= self._response_at_s else b"\xff" * 36
        struct.pack_into("<5h", image, 0x70, *(chip.temperatures_dk[pin] for pin in THERMISTOR_PINS))
        image[0x7F] = chip.charge | chip.discharge << 2 | chip.predischarge << 3
        return bytes(image)

    def _run(self, code: int) -> bytes:
        """Carry out a subcommand, and give its response."""
        chip = self.chip
        match code:
            case 0x0001:
                return struct.pack("<H", self.device_number)
            case 0x0057:
                return struct.pack("<H", chip.fets_enabled << 4)
            case 0x0075:
                return struct.pack("<20xh10x", chip.cc3)
            case 0x0083:
                return struct.pack("<H", chip.bleed_mask)
            case _ if bq76952_memory.FIRST <= code < bq76952_memory.END:
                return chip.memory.read(code)
            case 0x0010:
                chip.shutting_down = True
            case 0x0012:
                self.reset()
            case 0x0022:
                chip.fets_enabled = not chip.fets_enabled
            case 0x0090:
                chip.enter_config_update()
            case 0x0092:
                chip.exit_config_update()
            case 0x0093 | 0x0094 | 0x0095:
                chip.holds |= {0x93: 0x03, 0x94: 0x0C, 0x95: 0x0F}[code]
            case 0x0096:
                chip.holds = 0
            case 0x0099 | 0x009A:
                chip.sleep_allowed = code == 0x0099
            case 0x00A1:
                raise AssertionError("the OTP was written, which cannot be undone")
            case 0x29BC:
                self.crc = chip.settings["comm_type"] == 0x12
        chip.switch()
        return b""

    def _take(self, code: int, data: bytes) -> None:
        """Accept data whose checksum was right."""
        chip = self.chip
        if code == 0x0083:
            chip.bleed_mask = int.from_bytes(data[:2], "little")
        elif code == 0x0097:
            chip.holds = data[0] | chip.holds * self.fet_control_only_opens
            chip.switch()
        elif chip.updating and bq76952_memory.FIRST <= code < bq76952_memory.END:
            chip.memory.write(code, data)
