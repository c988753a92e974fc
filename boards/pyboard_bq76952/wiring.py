"""What is connected where on a Pyboard v1.1 with a BQ76952. docs/board.md has the same as a table."""

import os
import time

import machine
import pyb
import uctypes
from low_power import Naps, plug_is_in
from machine import I2C, Pin

from cellwarden_fw.drivers.bq76952 import Bq76952
from cellwarden_fw.drivers.pyb_ports import CanPort, SerialPort, UsbPort
from cellwarden_fw.drivers.stm32_flash import Stm32Flash
from cellwarden_fw.viper import const
from cellwarden_fw.wire.dronecan import FILTERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from cellwarden_fw.config import Config

BACKUP_RAM = 0x40024000
BACKUP_BYTES = const(4096)
_JOURNAL_FLASH = const(0x080C0000)
_JOURNAL_BYTES = const(256 * 1024)
_FLASH_CONTROLLER = 0x40023C00
_FLASH_CONTROLLER_BYTES = const(24)
_CORE_COUPLED_RAM = const(0x10000000)
_CORE_COUPLED_BYTES = const(64 * 1024)

_I2C_HZ = const(400_000)
_I2C_TIMEOUT_US = const(15_000)
_CLOCKS_PER_BYTE = const(9)
_CAN_QUANTA_PER_S = const(42_000_000)
_BEFORE_SAMPLE = const(11)  # quanta of a CAN bit, which has one more to synchronise
_AFTER_SAMPLE = const(2)
_SERIAL_BUFFER_BYTES = const(256)
_REPL_SLOT = const(1)
_GREEN_AMBER_RED_BLUE = (2, 3, 1, 4)
_BUZZER_HEATER_FAN = ("X5", "X6", "X7")

# A sector erase stalls the processor for up to 2 s, and the watchdog's clock may run half as fast again.
_WATCHDOG_MS = const(4000)
# Loading takes a second or two, and waiting for a silent front end takes two more.
_START_UP_WATCHDOG_MS = const(16_000)


def on_usb_power() -> bool:
    return bool(Pin("A9", Pin.IN).value())


def _open_usb() -> pyb.USB_VCP:
    """With CTS a write never waits for the host. While the REPL is attached, plugging in would clear CTS."""
    usb = pyb.USB_VCP()
    usb.init(flow=pyb.USB_VCP.RTS | pyb.USB_VCP.CTS)
    return usb


def attach_repl() -> None:
    """So that a traceback can be printed."""
    os.dupterm(pyb.USB_VCP(), _REPL_SLOT)
    _open_usb()


def _open_front_end_bus() -> I2C:
    """I2C 2: SCL Y9, SDA Y10. A reset in mid-byte leaves the chip holding SDA, until it is clocked on."""
    clock = Pin("Y9", Pin.OPEN_DRAIN, value=1)
    for _ in range(_CLOCKS_PER_BYTE):
        clock.value(0)
        clock.value(1)
    return I2C(2, freq=_I2C_HZ, timeout=_I2C_TIMEOUT_US)  # type: ignore[call-overload]


def _start_can(bitrate: int) -> pyb.CAN:
    """CAN 1: RX Y3, TX Y4."""
    prescaler = _CAN_QUANTA_PER_S // (1 + _BEFORE_SAMPLE + _AFTER_SAMPLE) // bitrate
    can = pyb.CAN(
        1,
        pyb.CAN.NORMAL,
        prescaler=prescaler,
        sjw=1,
        bs1=_BEFORE_SAMPLE,
        bs2=_AFTER_SAMPLE,
        auto_restart=True,
    )
    for bank, id_and_mask in enumerate(FILTERS):
        can.setfilter(bank, pyb.CAN.MASK32, 0, id_and_mask, extframe=True)  # type: ignore[call-overload]
    return can


class Pyboard:
    def __init__(self) -> None:
        os.dupterm(None, _REPL_SLOT)
        self.usb = UsbPort(_open_usb(), time.sleep_ms)
        self.on_usb_power = Pin("A9", Pin.IN).value
        self.feed_watchdog = machine.WDT(timeout=_START_UP_WATCHDOG_MS).feed
        self.clock = time
        self.unique_id = machine.unique_id()
        self.button = pyb.Switch().value

        self.backup = uctypes.bytearray_at(BACKUP_RAM, BACKUP_BYTES)
        if machine.reset_cause() == machine.PWRON_RESET:
            for at in range(len(self.backup)):
                self.backup[at] = 0  # kept by a backup cell, it would pass for a mere reset
        words = uctypes.bytearray_at(_JOURNAL_FLASH, _JOURNAL_BYTES)
        registers = uctypes.bytearray_at(_FLASH_CONTROLLER, _FLASH_CONTROLLER_BYTES)
        size_bytes = uctypes.sizeof(words)  # type: ignore[arg-type]
        self.flash = Stm32Flash(words, size_bytes, registers, self.feed_watchdog)
        # MicroPython's cache for writes to /flash. It is idle unless the REPL was used since the reset.
        idle = machine.reset_cause() != machine.SOFT_RESET
        self.bench_memory = uctypes.bytearray_at(_CORE_COUPLED_RAM, _CORE_COUPLED_BYTES) if idle else None

        self._signals: list[pyb.LED | Pin] = [pyb.LED(number) for number in _GREEN_AMBER_RED_BLUE]
        self._signals += [Pin(name, Pin.OUT, value=0) for name in _BUZZER_HEATER_FAN]
        self._shown = 0
        self._transceiver_standby = Pin("X8", Pin.OUT, value=0)

    def shorten_watchdog(self) -> None:
        machine.WDT(timeout=_WATCHDOG_MS)

    def has_plug_in(self) -> bool:
        return plug_is_in()

    def begin_naps(self) -> Naps:
        return Naps(self._transceiver_standby)

    def signal(self, bits: int) -> None:
        changed = bits ^ self._shown
        self._shown = bits
        at = 0
        while changed >> at:
            if changed >> at & 1:
                if bits >> at & 1:
                    self._signals[at].on()
                else:
                    self._signals[at].off()
            at += 1

    def open_front_end(self, config: "Config") -> Bq76952:
        return Bq76952(_open_front_end_bus, time.sleep_ms, config)

    def open_can(self, config: "Config") -> "CanPort | None":
        return (
            CanPort(lambda: _start_can(config.can_bitrate)) if config.dronecan or config.plain_can else None
        )

    def open_serial(self, config: "Config") -> "SerialPort | None":
        """UART 6: TX Y1, RX Y2."""
        if not config.mavlink:
            return None
        return SerialPort(pyb.UART(6, config.mavlink_baud, read_buf_len=_SERIAL_BUFFER_BYTES))

    def open_display(self, config: "Config") -> "Any":
        """I2C 1: SCL X9, SDA X10. A pack whose display or driver is missing works without it."""
        if not config.display:
            return None
        try:
            import ssd1306  # type: ignore[import-not-found]

            from cellwarden_fw.drivers.display import Display

            return Display(ssd1306.SSD1306_I2C(128, 64, I2C(1, freq=_I2C_HZ)))
        except (ImportError, MemoryError, OSError):
            return None
