"""A BQ76952 in SLEEP, where its guards go on working, and its way from there into SHUTDOWN."""

from cellwarden_fw.drivers import bq76952_names as chip
from cellwarden_fw.drivers.bq76952_bus import signed
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.drivers.bq76952_bus import Bus

LEAST_COUNTS = const(5)  # of current, to stand clear of the noise
_CHARGER_RISE_10MV = const(100)
_DEAD_TERMINALS_10MV = const(80)  # the chip cannot shut down until they are under about 1.45 V
_SILENT = const(chip.NOT_SET_UP)  # in place of a status that could not be read
_TROUBLE = const(chip.NOT_SET_UP | chip.GUARD_TRIPPED)


class Doze:
    """`counts` is the current at which the pack fell asleep."""

    def __init__(self, bus: "Bus", counts: int) -> None:
        self.loaded = False  # a load ended the sleep, so an aircraft may be taking off
        self.revived = False  # the chip ended it, by answering after a silence
        self._bus = bus
        self._counts = counts
        self._lowest_load_10mv = signed(bus.registers, chip.LOAD)
        self._status = self._read_status()
        if not self._status & chip.NOT_SET_UP:
            bus.command(chip.SLEEP_ENABLE)

    def is_disturbed(self) -> bool:
        """Ask every few seconds at least, or the chip takes its host for dead and stops charging."""
        before = self._status
        status = self._status = self._read_status()
        self.revived = before == _SILENT and status != _SILENT
        if (status ^ before) & _TROUBLE:
            return True
        if status & chip.NOT_SET_UP:
            return False
        change = signed(self._bus.registers, chip.CC2) - self._counts
        # The chip wakes within milliseconds of a large current, but shows it up to a second later.
        self.loaded = change <= -LEAST_COUNTS or before & ~status & chip.SLEEPING != 0
        return self.loaded or change >= LEAST_COUNTS or self._terminals_have_risen()

    def finds_charger(self) -> bool:
        """Ask once the chip is awake, and its readings are fresh."""
        return not self._read_status() & chip.NOT_SET_UP and (
            signed(self._bus.registers, chip.CC2) >= LEAST_COUNTS or self._terminals_have_risen()
        )

    def _terminals_have_risen(self) -> bool:
        load_10mv = signed(self._bus.registers, chip.LOAD)
        self._lowest_load_10mv = min(self._lowest_load_10mv, load_10mv)
        return load_10mv - self._lowest_load_10mv > _CHARGER_RISE_10MV

    def shut_chip_down(self) -> bool:
        """Gives whether the order was sent, which needs terminals without voltage. The settings are lost."""
        bus = self._bus
        if self._status & chip.NOT_SET_UP or signed(bus.registers, chip.LOAD) > _DEAD_TERMINALS_10MV:
            return False
        bus.command(chip.SHUTDOWN)
        return True

    def _read_status(self) -> int:
        bus = self._bus
        bus.stuck = False
        if bus.read(chip.BATTERY_STATUS, 2) and bus.read(chip.LOAD, 2) and bus.read(chip.CC2, 2):
            return signed(bus.registers, chip.BATTERY_STATUS)
        bus.crc = 0  # which a chip that has reset may want
        answers = bus.read(chip.BATTERY_STATUS, 2)
        bus.crc = 1
        return chip.WAS_RESET if answers else _SILENT
