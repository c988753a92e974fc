"""The BQ76952 front end: fills a Sample, and sets the switches and bleed resistors.

Setting the chip up opens its switches, so that happens only when they are open already, or when the
aircraft is down and draws nothing.
"""

from cellwarden_fw.drivers import bq76952_names as chip
from cellwarden_fw.drivers.bq76952_bus import Bus, signed
from cellwarden_fw.drivers.bq76952_outputs import Outputs
from cellwarden_fw.drivers.bq76952_set_up import SetUp
from cellwarden_fw.drivers.bq76952_sleep import LEAST_COUNTS, Doze
from cellwarden_fw.sample import ABSENT, BACKSTOP, SHORTED, STALE
from cellwarden_fw.viper import const, kernel, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from machine import I2C

    from cellwarden_fw.config import Config
    from cellwarden_fw.sample import Sample

_VOLTAGE_BYTES = const(chip.LOAD + 2 - chip.BATTERY_STATUS)
_THERMISTOR_BYTES = const(10)
_ZERO_C_CDEG = const(27_315)
_LEAST_CELL_UV = const(500_000)

_BODY_DIODE_MA = const(1000)
_TRICKLE_MA = const(200)  # under the least charge current that keeps any pack from ending its flight

_SECOND_TICKS = const(10)
_SETTLE_TICKS = const(4)  # the slowest readings take three scans, 189 ms
_WAKE_TICKS = const(13)  # and after SLEEP the scans may begin a second late
_INHERIT_TICKS = const(20)
_UNLOADED_TICKS = const(20)


@kernel
def _decode_cells(registers: ptr8, cell_uv: ptr32, series: int) -> None:
    for cell in range(series):
        cell_uv[cell] = 1000 * signed(registers, chip.CELL_INPUTS + 2 * cell)
    if series < chip.INPUTS:
        # The top cell is on input 16. A voltage on the input that it passed over is a cell too many.
        cell_uv[series] = cell_uv[series - 1] if cell_uv[series - 1] > _LEAST_CELL_UV else ABSENT
        cell_uv[series - 1] = 1000 * signed(registers, chip.CELL_INPUTS + 2 * (chip.INPUTS - 1))


@kernel
def _decode_thermistors(registers: ptr8, temp_cdeg: ptr32, thermistors: int) -> None:
    for sensor in range(thermistors):
        pin = sensor + 1 if sensor else 0  # TS2 is not used
        temp_cdeg[sensor] = 10 * signed(registers, chip.TS1 + 2 * pin) - _ZERO_C_CDEG


class Bq76952:
    """Call `read`, then `apply`, on every tick. Neither raises, nor allocates while the bus is sound."""

    def __init__(
        self, open_i2c: "Callable[[], I2C]", sleep_ms: "Callable[[int], None]", config: "Config"
    ) -> None:
        self._open_i2c = open_i2c
        self._config = config
        self._bus = Bus(open_i2c(), sleep_ms)
        self._set_up = SetUp(self._bus, config)
        self._outputs = Outputs(self._bus, config.series)
        self._ready = False  # the chip answers, and holds the essential settings
        self._whole = False  # and every other setting too
        self._ticks = self._settling = self._inherited = self._silent_ticks = self._unloaded_ticks = 0
        self._flying = self._charge = self._discharge = self._counts = self._current_ma = 0

    def read(self, sample: "Sample", flying: int) -> None:
        bus = self._bus
        bus.stuck = False
        self._ticks = (self._ticks + 1) % _SECOND_TICKS
        self._flying = flying
        self._current_ma = ABSENT if flying else 0  # unmeasured in the air, it is taken for a discharge
        sample.flags = STALE
        sample.unbled = 0
        if not self._is_set_up(_VOLTAGE_BYTES):
            self._silent_ticks = min(self._silent_ticks + 1, _SECOND_TICKS)
            self._recover()
            if not self._ticks:
                bus.i2c = self._open_i2c()
            return
        self._silent_ticks = 0
        status = signed(bus.registers, chip.BATTERY_STATUS)
        if not self._fetch(status & chip.GUARD_TRIPPED):
            return
        self._outputs.check_switches(status & chip.GUARD_TRIPPED)
        if status & chip.SLEEP_ALLOWED:
            bus.command(chip.SLEEP_DISABLE)
            self._settling = _WAKE_TICKS
        if not self._ready:
            self._take_over()
        if self._settling:
            self._settling -= 1
        elif not self._whole and self._can_spare_the_switches():
            self._write_settings()
        else:
            self._fill(sample)

    def watch(self) -> None:
        """Call between ticks in flight: the aircraft has no power from a chip's reset until it is noticed."""
        if self._silent_ticks < _SECOND_TICKS and not self._bus.stuck and not self._is_set_up(2):
            self._recover()

    def apply(self, charge: int, discharge: int, bleed_mask: int) -> None:
        """Close the switches that are asked for. The chip precharges before it closes for discharge."""
        if self._inherited and not self._settling:
            self._inherited = 0 if discharge else self._inherited - 1
        self._charge = charge
        self._discharge = discharge or self._inherited
        if self._ready:
            self._outputs.set_switches(self._switches_to_close())
            self._outputs.set_bleeding(bleed_mask, not self._ticks)

    def open_switches(self) -> None:
        self._inherited = 0
        self.apply(0, 0, 0)

    def doze(self) -> Doze:
        """Put the chip to sleep, its switches as they are. The next `read` wakes it."""
        self._outputs.set_bleeding(0, False)
        return Doze(self._bus, self._counts)

    def _switches_to_close(self) -> int:
        """A switch that the host holds open gets no body-diode protection from the chip.

        Current in the allowed direction would burn it, so it closes for as long as that flows.
        In the air the throttle may open at any moment, so only a charge current opens the charge switch.
        """
        spared = self._flying and self._outputs.ordered & chip.CHARGE_CLOSED
        discharging = self._current_ma < (_TRICKLE_MA if spared else -_BODY_DIODE_MA)
        closed = chip.CHARGE_CLOSED if self._charge or (self._discharge and discharging) else 0
        if self._discharge or (self._charge and self._current_ma > _BODY_DIODE_MA):
            closed |= chip.DISCHARGE_CLOSED
        return closed

    def _is_set_up(self, count: int) -> bool:
        """Ask this before any write: a chip that has reset may have dropped CRC, and would misread one."""
        bus = self._bus
        return bus.read(chip.BATTERY_STATUS, count) and not (
            signed(bus.registers, chip.BATTERY_STATUS) & chip.NOT_SET_UP
        )

    def _fetch(self, guard_tripped: int) -> bool:
        """The other reads fill the time that the chip needs to answer DASTATUS5."""
        bus = self._bus
        bus.registers[chip.SAFETY_STATUS_A] = 0
        if not (
            bus.send(chip.SUBCOMMAND, chip.DASTATUS5)
            and (not guard_tripped or bus.read(chip.SAFETY_STATUS_A, 1))
            and bus.read(chip.TS1, _THERMISTOR_BYTES)
            and bus.read(chip.FET_STATUS, 1)
            and bus.response(chip.DASTATUS5)
        ):
            return False
        self._counts = signed(bus.registers, chip.CC3)
        return True

    def _fill(self, sample: "Sample") -> None:
        config, registers = self._config, self._bus.registers
        _decode_cells(registers, sample.cell_uv, config.series)
        _decode_thermistors(registers, sample.temp_cdeg, config.thermistors)
        half_ma = self._counts * (2000 * chip.UV_PER_COUNT) // config.shunt_uohm
        sample.current_ma = self._current_ma = (half_ma + 1) >> 1
        sample.pack_mv = 10 * signed(registers, chip.STACK)
        sample.load_mv = 10 * signed(registers, chip.LOAD)
        tripped = registers[chip.SAFETY_STATUS_A]
        sample.flags = SHORTED if tripped & chip.A_SHORT_CIRCUIT else 0
        if tripped & (chip.A_CHARGE_CURRENT | chip.A_OVER_VOLTAGE):
            sample.flags |= BACKSTOP
        sample.unbled = self._outputs.unbled()

    def _take_over(self) -> None:
        """The microcontroller has restarted and the chip has not. An aircraft may hang on that switch."""
        self._ready = True
        self._whole = self._set_up.is_whole()
        if self._bus.registers[chip.FET_STATUS] & chip.DISCHARGE_CLOSED:
            self._inherited = _INHERIT_TICKS

    def _can_spare_the_switches(self) -> bool:
        loaded = self._flying or self._counts <= -LEAST_COUNTS
        self._unloaded_ticks = 0 if loaded else self._unloaded_ticks + 1
        closed = self._bus.registers[chip.FET_STATUS] & chip.DISCHARGE_CLOSED
        return self._unloaded_ticks > (_UNLOADED_TICKS if closed else 0)

    def _recover(self) -> None:
        """The chip is silent, or has lost its settings."""
        if self._set_up.is_needed():
            self._write_settings()

    def _write_settings(self) -> None:
        self._ready = self._set_up.write_settings(self._flying)
        self._whole = self._ready and not self._flying
        self._settling = _SETTLE_TICKS
        self._unloaded_ticks = 0
        self._outputs.forget()
        if self._ready:
            if self._flying:
                self._current_ma = ABSENT
                self._outputs.set_switches(self._switches_to_close())
            self._bus.command(chip.SLEEP_DISABLE)
