"""A Pyboard's peripherals, wired as docs/board.md says. They answer the calls of the modules in `device`."""

import errno
import struct
from dataclasses import dataclass

from cellwarden_hil.standins.can import CanController, Frame
from cellwarden_hil.standins.device import calls
from cellwarden_hil.standins.harness import Harness
from cellwarden_hil.standins.i2c import I2cBus
from cellwarden_hil.standins.watchdog import Watchdog

POWER_ON, HARD_RESET, WATCHDOG_RESET = 1, 2, 3
TICKS_PERIOD_MS = 1 << 30

_FRONT_END_BUS, _DISPLAY_BUS, _CAN_BUS, _MAVLINK_UART = 2, 1, 1, 6
_BACKUP_RAM = range(0x40024000, 0x40025000)
_BACKUP_ENABLES = {0x40023840: 1 << 28, 0x40007000: 1 << 8, 0x40023830: 1 << 18}
_LONGEST_ERASE_S = 2.0
_IDLE_STEP_S = 0.01


@dataclass
class Tick:
    """From one feed of the watchdog to the next. The counts are 0 in CPython."""

    time_s: float
    heap_bytes: int
    instructions: int = 0  # of the board's code, without the turns of the idle loop that found no work
    busy_instructions: int = 0  # the same, up to the loop's first sleep


class PyboardHardware:
    def __init__(self, harness: Harness, born_with_crc: bool = False) -> None:
        self.harness = harness
        self.i2c = I2cBus(harness, born_with_crc)
        self.can = CanController()
        self.watchdog = Watchdog()
        self.button = False
        self.usb_power = False
        self.has_display = True
        self.ticks_offset_ms = 0
        self.pins: dict[str, int] = {}  # by name, and the LEDs by colour
        self.serial = bytearray()
        self.screen: list[str] = []
        self.words = {0x080BFFFC: -1}  # by address; this one is the end of the room for MicroPython itself
        self.ticks: list[Tick] = []
        self.erases_s: list[float] = []
        self.resets = [POWER_ON]
        self.collect_garbage = False
        self.sector_bytes = 28 * 1024  # in QEMU; 10 KB leaves room for bench mode
        self._drawn: dict[int, str] = {}
        self._reset_due = self._instructions_per_call = 0
        self._last_call = calls.BOOT

    def reset(self, cause: int = HARD_RESET) -> None:
        """Reset the microcontroller, and not the BQ76952, at its next call."""
        self._reset_due = cause

    def answer(self, request: bytes) -> bytes:
        call, first, second, instructions = struct.unpack_from("<4i", request)
        idle = call == self._last_call == calls.SLEEP
        if call == calls.NOTHING:
            self._instructions_per_call = instructions
        elif self.ticks and not idle:
            tick = self.ticks[-1]
            tick.instructions += instructions - self._instructions_per_call
            # The driver sleeps too: for 1 ms after a write, and for longer elsewhere.
            if call == calls.SLEEP and first == 1 and self._last_call != calls.I2C_WRITE:
                tick.busy_instructions = tick.busy_instructions or tick.instructions
        status, value, data = 0, 0, b""
        try:
            if not self._reset_due:
                value, data = self._serve(call, first, second, request[calls.REQUEST_HEADER :])
        except OSError as error:
            status = error.errno or errno.EIO
        except ValueError:
            status = calls.VALUE_ERROR
        self._last_call = call
        if self.watchdog.expired(self.harness.now_s):
            self._reset_due = WATCHDOG_RESET
        if self._reset_due:
            status = calls.RESET_NOW
            self._restart()
        self.can.run_until(self.harness.now_s)
        inputs = self.button * calls.BUTTON | self.usb_power * calls.USB_POWER
        ticks_ms = (int(self.harness.now_s * 1000) + self.ticks_offset_ms) % TICKS_PERIOD_MS
        return (
            struct.pack("<4B2i", status, self.can.pending, len(self.can.fifo), inputs, ticks_ms, value) + data
        )

    def _restart(self) -> None:
        self.resets.append(self._reset_due)
        self._reset_due = 0
        self.watchdog = Watchdog()
        self.can.reset()
        for name in self.pins:
            self._set_pin(name, 0)
        for address in _BACKUP_ENABLES:
            self.words[address] = 0
        self.harness.pass_time(1.5)  # a guess at the time to start MicroPython and load the firmware

    def _serve(self, call: int, first: int, second: int, data: bytes) -> tuple[int, bytes]:
        harness, now_s = self.harness, self.harness.now_s
        match call:
            case calls.SLEEP:
                # A device that has nothing to do is let sleep on, which saves most of the calls.
                idle = self._last_call == calls.SLEEP and not self.can.fifo
                harness.pass_time(max(first / 1000, _IDLE_STEP_S * idle))
            case calls.NOTHING:
                pass
            case calls.SECTOR_BYTES:
                return self.sector_bytes, b""
            case calls.MAY_BLOCK:
                if harness.chip.discharge:
                    raise AssertionError("the firmware may wait for USB while the output is live")
            case calls.BOOT:
                return self.resets[-1], b""
            case calls.RESET:
                self.reset()
            case calls.WATCHDOG_START:
                self.watchdog.start(now_s, first)
            case calls.WATCHDOG_FEED:
                if not self.watchdog.expired(now_s):
                    self.watchdog.feed(now_s)
                self.ticks.append(Tick(now_s, first))
                return self.collect_garbage, b""
            case calls.PEEK | calls.POKE:
                return self._access(first, second if call == calls.POKE else None), b""
            case calls.PIN:
                self._set_pin(data.decode(), first)
            case calls.FLASH_ERASE:
                self.erases_s.append(now_s)
                harness.pass_time(_LONGEST_ERASE_S)
            case calls.UART_WRITE:
                harness.pass_time(10 * len(data) / second)
                self.serial += data if first == _MAVLINK_UART else b""
                return len(data), b""
            case calls.I2C_START | calls.I2C_READ | calls.I2C_WRITE:
                return self._serve_i2c(call, first, second, data)
            case calls.SCREEN_CLEAR | calls.SCREEN_TEXT | calls.SCREEN_SHOW:
                self._serve_screen(call, first, second, data.decode())
            case _:
                return self._serve_can(call, first, second, data)
        return 0, b""

    def _access(self, address: int, value: int | None) -> int:
        if address in _BACKUP_RAM:
            if not all(self.words.get(register, 0) & bit for register, bit in _BACKUP_ENABLES.items()):
                raise AssertionError("backup RAM was used before it was switched on")
        if value is not None:
            self.words[address] = value
        return self.words.get(address, 0)

    def _set_pin(self, name: str, level: int) -> None:
        if name == "Y9" and level and not self.pins.get(name, 1):
            self.i2c.clock_by_hand()
        self.pins[name] = level
        controls = self.harness.pack.controls
        controls.heater, controls.fan = bool(self.pins.get("X6")), bool(self.pins.get("X7"))

    def _serve_i2c(self, call: int, first: int, second: int, data: bytes) -> tuple[int, bytes]:
        if call == calls.I2C_START:
            if first >> 2 > 400_000:
                raise AssertionError("I2C faster than 400 kHz")
            if first & 3 == _FRONT_END_BUS:
                self.i2c.timeout_s = second / 1e6
            return 0, b""
        if first >> 8 != _FRONT_END_BUS:
            raise OSError(errno.ENODEV, "nothing on this bus")
        if call == calls.I2C_READ:
            return 0, self.i2c.read(first & 0xFF, second >> 8, second & 0xFF)
        return self.i2c.write(first & 0xFF, data), b""

    def _serve_can(self, call: int, first: int, second: int, data: bytes) -> tuple[int, bytes]:
        if call == calls.CAN_START:
            if second >> 1 == _CAN_BUS:
                self.can.start(first, bool(second & 1))
        elif call == calls.CAN_FILTER:
            self.can.set_filter(data[0], first, second)
        elif call == calls.CAN_SEND:
            self.can.send(self.harness.now_s, Frame(first, bool(second & 1), data))
            self.harness.pass_time((second >> 1) / 1000)
        else:
            self.harness.pass_time(0 if self.can.fifo else first / 1000)
            frame = self.can.receive()
            return frame.can_id, bytes([len(frame.data)]) + frame.data
        return 0, b""

    def _serve_screen(self, call: int, x: int, y: int, text: str) -> None:
        if call == calls.SCREEN_CLEAR:
            self._drawn.clear()
        elif call == calls.SCREEN_TEXT:
            row, column = self._drawn.get(y, " " * 16), x // 8
            if (
                not (0 <= column <= 16 - len(text) and 0 <= y <= 56)
                or row[column : column + len(text)].strip()
            ):
                raise AssertionError(f"{text!r} is off the screen, or over other text")
            self._drawn[y] = row[:column] + text + row[column + len(text) :]
        elif self.has_display and x == _DISPLAY_BUS:
            self.screen = [self._drawn[y] for y in sorted(self._drawn)]
            self.harness.pass_time(0.025)
        else:
            raise OSError(errno.ENODEV, "no display")
