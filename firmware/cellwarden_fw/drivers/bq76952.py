"""The BQ76952 front end: fills a Sample, and sets the switches and bleed resistors.

Setting the chip up opens its switches, so that happens only when they are open already.
"""

from cellwarden_fw.drivers.bq76952_bus import Bus
from cellwarden_fw.drivers.bq76952_settings import input_mask, settings
from cellwarden_fw.sample import ABSENT, BACKSTOP, SHORTED, STALE
from cellwarden_fw.viper import const, micropython, ptr8, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from machine import I2C

    from cellwarden_fw.config import Config
    from cellwarden_fw.sample import Sample

_SAFETY_A = const(0x03)
_STATUS = const(0x12)
_CELLS = const(0x14)
_STACK = const(0x34)
_LOAD = const(0x38)
_DATA = const(0x40)
_CC3 = const(0x54)  # in the response to DASTATUS5
_TS1 = const(0x70)
_FET_STATUS = const(0x7F)

_DEVICE_NUMBER = const(0x0001)
_FET_ENABLE = const(0x0022)
_MANUFACTURING_STATUS = const(0x0057)
_DASTATUS5 = const(0x0075)
_BLEED = const(0x0083)
_ENTER_CONFIG = const(0x0090)
_EXIT_CONFIG = const(0x0092)
_FET_CONTROL = const(0x0097)
_SLEEP_DISABLE = const(0x009A)
_SWAP_COMM_MODE = const(0x29BC)

_NOT_SET_UP = const(0x09)  # Battery Status: POR, CFGUPDATE
_GUARD_TRIPPED = const(0x08)  # in its high byte
_SCD = const(0x80)
_OCC_COV = const(0x18)
_CHARGE_CLOSED = const(0x01)  # FET Status
_DISCHARGE_CLOSED = const(0x04)
_HOLD_DISCHARGE = const(0x03)  # FET_CONTROL, whose bits are in another order
_HOLD_CHARGE = const(0x04)
_HOLD_TRICKLE = const(0x08)
_UNKNOWN = const(0xF0)
_PREDISCHARGE_ON = const(0x10)  # FET Options

_BODY_DIODE_MA = const(1000)
_TRICKLE_MA = const(200)  # under the least charge current that keeps any pack from ending its flight
_SETTLE_TICKS = const(4)  # the slowest readings take three scans, 189 ms
_INHERIT_TICKS = const(20)
_REFRESH_TICKS = const(10)


@micropython.viper
def _signed(registers: ptr8, at: int) -> int:
    return ((registers[at] | registers[at + 1] << 8) ^ 0x8000) - 0x8000


@micropython.viper
def _decode(registers: ptr8, cell_uv: ptr32, series: int, temp_cdeg: ptr32, thermistors: int) -> object:
    for cell in range(series):
        cell_uv[cell] = 1000 * int(_signed(registers, _CELLS + 2 * cell))
    if series < 16:
        # The top cell is on input 16. A voltage on the input that it passed over is a cell too many.
        cell_uv[series] = cell_uv[series - 1] if cell_uv[series - 1] > 500_000 else int(ABSENT)
        cell_uv[series - 1] = 1000 * int(_signed(registers, _CELLS + 30))
    for sensor in range(thermistors):
        pin = sensor + 1 if sensor else 0  # TS2 is not used
        temp_cdeg[sensor] = 10 * int(_signed(registers, _TS1 + 2 * pin)) - 27315


class Bq76952:
    """Call `read`, then `apply`, on every tick. Neither raises, nor allocates while the bus is sound."""

    def __init__(
        self, open_i2c: "Callable[[], I2C]", sleep_ms: "Callable[[int], None]", config: "Config"
    ) -> None:
        self._open_i2c = open_i2c
        self._bus = Bus(open_i2c(), sleep_ms)
        self._config = config
        self._settings = settings(config)
        self._ready = False  # the chip answers and holds our units and protections
        self._exact = False  # and every other setting too
        self._settling = 0
        self._inherited = 0
        self._ticks = 0
        self._flying = 0
        self._current_ma = 0
        self._holds = bytearray((_UNKNOWN,))
        self._bleed = bytearray(2)
        self._bleed_sent = -1

    def read(self, sample: "Sample", flying: int) -> None:
        bus = self._bus
        registers = bus.registers
        self._ticks = (self._ticks + 1) % _REFRESH_TICKS
        sample.flags = STALE
        self._flying = flying
        self._current_ma = ABSENT if flying else 0  # unmeasured in the air, it is taken for a discharge
        # Read before any write: a chip that has reset may have dropped CRC and would misread one.
        if not bus.read(_STATUS, 40) or registers[_STATUS] & _NOT_SET_UP:
            self._recover(flying)
            return
        registers[_SAFETY_A] = 0
        if not (
            bus.command(_DASTATUS5)
            and (not registers[_STATUS + 1] & _GUARD_TRIPPED or bus.read(_SAFETY_A, 1))
            and bus.read(_TS1, 10)
            and bus.read(_FET_STATUS, 1)
            and bus.response(_DASTATUS5)
        ):
            return

        closed = registers[_FET_STATUS] & _DISCHARGE_CLOSED
        if not self._ready:
            # The microcontroller has restarted and the chip has not. An aircraft may hang on that switch.
            self._ready = True
            self._exact = self._holds_settings(False, False)
            self._inherited = _INHERIT_TICKS if closed else 0
            self.read(sample, flying)
            return
        if not (self._exact or closed or flying):
            self._set_up(False)
            return
        if self._settling:
            self._settling -= 1
            return

        config = self._config
        _decode(registers, sample.cell_uv, config.series, sample.temp_cdeg, config.thermistors)
        # A count is 10 uV across the shunt.
        current_ma = (_signed(registers, _CC3) * 20_000 // config.shunt_uohm + 1) >> 1
        sample.current_ma = self._current_ma = current_ma
        sample.pack_mv = 10 * _signed(registers, _STACK)
        sample.load_mv = 10 * _signed(registers, _LOAD)
        tripped = registers[_SAFETY_A]
        sample.flags = (SHORTED if tripped & _SCD else 0) | (BACKSTOP if tripped & _OCC_COV else 0)

    def apply(self, charge: int, discharge: int, bleed_mask: int) -> None:
        """Close the switches that are asked for. The chip precharges before it closes for discharge."""
        if not self._ready:
            return
        bus = self._bus
        if self._inherited:
            self._inherited = 0 if discharge else self._inherited - 1
            discharge = 1
        # A switch that the host holds open gets no body-diode protection from the chip. Current in the
        # allowed direction would burn it, so it closes for as long as that flows.
        # In the air the throttle may open at any moment, so only a charge current opens the charge switch.
        spared = self._flying and not self._holds[0] & _HOLD_CHARGE
        holds = _HOLD_TRICKLE
        if not (charge or (discharge and self._current_ma < (_TRICKLE_MA if spared else -_BODY_DIODE_MA))):
            holds |= _HOLD_CHARGE
        if not (discharge or (charge and self._current_ma > _BODY_DIODE_MA)):
            holds |= _HOLD_DISCHARGE
        wanted = (0 if holds & _HOLD_CHARGE else _CHARGE_CLOSED) | (0 if holds & 1 else _DISCHARGE_CLOSED)
        obeyed = bus.registers[_FET_STATUS] & (_CHARGE_CLOSED | _DISCHARGE_CLOSED) == wanted
        if holds != self._holds[0] or not (obeyed or self._ticks):
            self._holds[0] = holds
            if not bus.write(_FET_CONTROL, self._holds):
                self._holds[0] = _UNKNOWN

        if bleed_mask != self._bleed_sent or (bleed_mask and not self._ticks):
            inputs = input_mask(bleed_mask, self._config.series)
            self._bleed[0] = inputs & 0xFF
            self._bleed[1] = inputs >> 8
            self._bleed_sent = bleed_mask if bus.write(_BLEED, self._bleed) else -1

    def open_switches(self) -> None:
        self._inherited = 0
        self.apply(0, 0, 0)

    def _recover(self, flying: int) -> None:
        """The chip is silent, or has lost its settings. Set it up only on proof of the second."""
        bus = self._bus
        for crc in (1, 0):
            bus.crc = crc
            # A chip that wants CRC refuses a write without one, so only a chip without it can pass as such.
            if bus.read(_STATUS, 40) and bus.ask(_DEVICE_NUMBER):
                if bus.registers[_DATA : _DATA + 2] == b"\x95\x76" and (
                    not crc or bus.registers[_STATUS] & _NOT_SET_UP
                ):
                    self._set_up(flying)
                break
        else:
            if not self._ticks:
                bus.i2c = self._open_i2c()
        bus.crc = 1

    def _set_up(self, flying: int) -> None:
        """In flight the motors are waiting, and a precharge into them would never end, so there is none."""
        bus = self._bus
        self._ready = False
        self._holds[0] = _UNKNOWN
        self._bleed_sent = -1
        self._settling = _SETTLE_TICKS
        bus.command(_ENTER_CONFIG)
        bus.sleep_ms(5)
        # A chip left in CONFIG_UPDATE is found so on the next tick, and all this is done again.
        if not (self._holds_settings(flying, True) and bus.command(_EXIT_CONFIG)):
            return
        bus.sleep_ms(20)
        if not bus.crc:
            bus.command(_SWAP_COMM_MODE)  # refused, harmlessly, if leaving CONFIG_UPDATE has done it
            bus.sleep_ms(2)
            bus.crc = 1
        self._ready = True
        self._exact = not flying
        bus.command(_SLEEP_DISABLE)
        bus.sleep_ms(1)
        if bus.ask(_MANUFACTURING_STATUS) and not bus.registers[_DATA] & 0x10:
            bus.command(_FET_ENABLE)  # a toggle, hence the look first
            bus.sleep_ms(1)

    def _holds_settings(self, flying: int, write: bool) -> bool:
        """Read every setting back, having first written it if asked to."""
        bus = self._bus
        runs = self._settings
        runs[-1] = runs[-1] & ~_PREDISCHARGE_ON | (0 if flying else _PREDISCHARGE_ON)
        at = 0
        while at < len(runs):
            address = runs[at] | runs[at + 1] << 8
            data = runs[at + 3 : at + 3 + runs[at + 2]]
            at += 3 + len(data)
            if write:
                bus.write(address, data)
            if not (bus.ask(address) and bus.registers[_DATA : _DATA + len(data)] == data):
                return False
        return True
