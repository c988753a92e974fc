"""The BQ76952's switches and bleed resistors. The chip may ignore an order, so each is checked."""

from cellwarden_fw.drivers import bq76952_names as chip
from cellwarden_fw.drivers.bq76952_bus import signed
from cellwarden_fw.drivers.bq76952_settings import input_mask
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.drivers.bq76952_bus import Bus

BOTH_CLOSED = const(chip.CHARGE_CLOSED | chip.DISCHARGE_CLOSED)
_UNKNOWN = const(-1)
_PATIENCE_TICKS = const(4)  # the chip decides whether to close a switch only every 250 ms
_TRIES = const(3)


class Outputs:
    def __init__(self, bus: "Bus", series: int) -> None:
        self._bus = bus
        self._series = series
        self._holds = bytearray(1)
        self._bleed_inputs = bytearray(2)
        self.forget()

    def forget(self) -> None:
        """The chip has been set up, or the microcontroller has restarted."""
        self.ordered = _UNKNOWN  # the switches that are to be closed, as FET Status would show them
        self._bleed_mask = _UNKNOWN
        self._enabled = False
        self._disobeyed_ticks = 0

    def set_switches(self, wanted: int, force: bool = False) -> None:
        if wanted == self.ordered and self._enabled and not force:
            return
        bus = self._bus
        # On some chips only ALL_FETS_ON lifts a hold. It lifts every hold for a few milliseconds, so while
        # a switch is to stay open it is the last resort.
        if force or wanted == BOTH_CLOSED:
            self._enable()
            bus.command(chip.ALL_FETS_ON)
        self._holds[0] = (
            chip.HOLD_TRICKLE
            | (0 if wanted & chip.CHARGE_CLOSED else chip.HOLD_CHARGE)
            | (0 if wanted & chip.DISCHARGE_CLOSED else chip.HOLD_DISCHARGE)
        )
        self.ordered = _UNKNOWN
        if bus.write(chip.FET_CONTROL, self._holds):
            self.ordered = wanted
            self._enable()

    def check_switches(self, guard_tripped: int) -> None:
        """Call with a fresh FET Status."""
        status, ordered = self._bus.registers[chip.FET_STATUS], self.ordered
        closed = status & BOTH_CLOSED | (chip.DISCHARGE_CLOSED if status & chip.PRECHARGING else 0)
        stayed_open = 0 if guard_tripped else ordered & ~closed
        if ordered == _UNKNOWN or not (stayed_open or closed & ~ordered):
            self._disobeyed_ticks = 0
            return
        self._disobeyed_ticks += 1
        if self._disobeyed_ticks >= _PATIENCE_TICKS:
            self._disobeyed_ticks = 0
            self._enabled = False
            self.set_switches(ordered, stayed_open != 0)

    def _enable(self) -> None:
        """No switch closes until FET_ENABLE has arrived. It is a toggle, so look before and after."""
        bus = self._bus
        for _ in range(_TRIES):
            if self._enabled or not bus.ask(chip.MANUFACTURING_STATUS):
                return
            self._enabled = bus.registers[chip.RESPONSE] & chip.FETS_ENABLED != 0
            if not self._enabled:
                bus.command(chip.FET_ENABLE)

    def set_bleeding(self, cell_mask: int, renew: bool) -> None:
        """Bleeding lapses unless it is renewed."""
        if cell_mask != self._bleed_mask or (cell_mask and renew):
            inputs = input_mask(cell_mask, self._series)
            self._bleed_inputs[0] = inputs & 0xFF
            self._bleed_inputs[1] = inputs >> 8
            sent = self._bus.write(chip.CB_ACTIVE_CELLS, self._bleed_inputs)
            self._bleed_mask = cell_mask if sent else _UNKNOWN

    def unbled(self) -> int:
        """The cells that should be bleeding and are not, as when the chip is too hot."""
        if self._bleed_mask <= 0 or not self._bus.ask(chip.CB_ACTIVE_CELLS):
            return 0
        inputs, top = signed(self._bus.registers, chip.RESPONSE), self._series - 1
        return self._bleed_mask & ~(inputs & (1 << top) - 1 | (inputs >> chip.INPUTS - 1 & 1) << top)
