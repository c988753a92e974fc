"""Gives a BQ76952 its settings, which it loses at every reset. Doing so opens its switches."""

from cellwarden_fw.drivers import bq76952_names as chip
from cellwarden_fw.drivers.bq76952_bus import signed
from cellwarden_fw.drivers.bq76952_settings import (
    PRECHARGE_FIRST,
    RUN_HEADER_BYTES,
    essential_settings,
    other_settings,
)
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.config import Config
    from cellwarden_fw.drivers.bq76952_bus import Bus

_BQ76952 = const(0x7695)
_PROOF_BYTES = const(40)  # enough that data without CRCs cannot pass for data with them
_RESUME_TRIES = const(10)


class SetUp:
    def __init__(self, bus: "Bus", config: "Config") -> None:
        self._bus = bus
        self._essential = essential_settings(config)
        self._other = other_settings(config)

    def is_needed(self) -> bool:
        """True only on proof that the chip has lost its settings. Leaves `bus.crc` as the chip wants it."""
        bus = self._bus
        for crc in (1, 0):
            bus.crc = crc
            # A chip that wants CRC refuses a write without one, so only a chip without it can pass as such.
            if bus.read(chip.BATTERY_STATUS, _PROOF_BYTES) and bus.ask(chip.DEVICE_NUMBER):
                status = signed(bus.registers, chip.BATTERY_STATUS)
                if status & chip.SHUTTING_DOWN:
                    bus.command(chip.RESET)  # a held button or a charger has kept it from finishing
                elif signed(bus.registers, chip.RESPONSE) == _BQ76952 and (
                    status & chip.NOT_SET_UP or not crc
                ):
                    return True
                break
        bus.crc = 1
        return False

    def is_whole(self) -> bool:
        return self._holds_settings(False, False)

    def write_settings(self, flying: int) -> bool:
        """In flight the motors are waiting: only the essentials, and no precharge, which would never end.

        After a failure the chip is found to need it all again.
        """
        bus = self._bus
        done = (
            bus.command(chip.ENTER_CONFIG_UPDATE)
            and self._holds_settings(flying, True)
            and bus.command(chip.EXIT_CONFIG_UPDATE)
            and self._resumes_with_crc()
        )
        bus.crc = 1
        return done

    def _resumes_with_crc(self) -> bool:
        bus = self._bus
        had_crc = bus.crc
        for _ in range(_RESUME_TRIES):
            if not had_crc:
                bus.crc = 0
                bus.command(chip.SWAP_COMM_MODE)  # refused, harmlessly, once the chip wants CRC
                bus.crc = 1
            if bus.read(chip.BATTERY_STATUS, 2) and not bus.registers[chip.BATTERY_STATUS] & chip.NOT_SET_UP:
                return True
            bus.sleep_ms(2)
        return False

    def _holds_settings(self, flying: int, write: bool) -> bool:
        """Read the settings back, having first written each if asked to."""
        bus, essential = self._bus, self._essential
        essential[-1] = essential[-1] & ~PRECHARGE_FIRST | (0 if flying else PRECHARGE_FIRST)
        runs = essential if flying else essential + self._other
        while runs:
            address, size = signed(runs, 0) & 0xFFFF, runs[2]
            data, runs = runs[RUN_HEADER_BYTES : RUN_HEADER_BYTES + size], runs[RUN_HEADER_BYTES + size :]
            if write:
                bus.write(address, data)
            if not (bus.ask(address) and bus.registers[chip.RESPONSE : chip.RESPONSE + size] == data):
                return False
        return True
