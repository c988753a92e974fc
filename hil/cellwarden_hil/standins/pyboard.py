"""A Pyboard's peripherals, wired as docs/board.md says. They answer the calls of the modules in `device`."""

import errno
import math
import struct
from dataclasses import dataclass

from cellwarden_hil.standins.can import STOPPED, CanController, Frame, RemoteFrame
from cellwarden_hil.standins.device import calls
from cellwarden_hil.standins.harness import Harness
from cellwarden_hil.standins.i2c import I2cBus
from cellwarden_hil.standins.watchdog import Watchdog

POWER_ON, HARD_RESET, WATCHDOG_RESET, STANDBY_RESET = 1, 2, 3, 4
TICKS_PERIOD_MS = 1 << 30

_FRONT_END_BUS, _DISPLAY_BUS, _CAN_BUS, _MAVLINK_UART = 2, 1, 1, 6
_BACKUP_RAM = range(0x40024000, 0x40025000)
_BACKUP_ENABLES = {0x40023840: 1 << 28, 0x40007000: 1 << 8, 0x40023830: 1 << 18}
_PWR_CSR, _WAKE_PIN_ON, _BACKUP_REGULATOR_ON = 0x40007004, 1 << 8, 1 << 9
_RTC_START_S = 473_385_600  # 2015, where a Pyboard's calendar begins
_STANDBY_STEP_S = 0.05
_USB_WAIT_S = 0.5
_UART_CHARACTER_WAIT_S = 0.002
_LONGEST_ERASE_S = 2.0
_IDLE_STEP_MS = 10


@dataclass
class Tick:
    """From one feed of the watchdog to the next. The counts are 0 in CPython."""

    time_s: float
    heap_bytes: int
    instructions: int = 0  # of the board's code, without the turns of the idle loop that found no work
    busy_instructions: int = 0  # the same, up to the loop's first sleep


class PyboardHardware:
    """`usb_stalled` is a host that holds the port open and reads nothing.

    `wake_wire` is the level on X1, or None where X1 follows the BQ76952's REG18, as the manual wires it.
    """

    def __init__(self, harness: Harness, born_with_crc: bool = False) -> None:
        self.harness = harness
        self.i2c = I2cBus(harness, born_with_crc)
        self.can = CanController()
        self.watchdog = Watchdog()
        self.button = False
        self.usb_power = self.usb_stalled = False
        self.wake_wire: bool | None = None
        self.stopped_s = 0.0  # the time spent in STOP mode
        self.standing_by_since_s: float | None = None
        self.screen_lit = True
        self.has_display = True
        self.ticks_offset_ms = self.calendar_offset_s = 0
        self.pins: dict[str, int] = {}  # by name, and the LEDs by colour
        self.serial = bytearray()
        self.screen: list[str] = []
        self.words = {0x080BFFFC: -1}  # by address; this one is the end of the room for MicroPython itself
        self.ticks: list[Tick] = []
        self.erases_s: list[float] = []
        self.resets = [POWER_ON]
        self.collect_garbage = False
        self.sector_bytes = 28 * 1024  # in QEMU; 10 KB leaves room for bench mode
        self._serial_in = bytearray()
        self._serial_room = 0
        self._wake_pin_was_low = False
        self._drawn: dict[int, str] = {}
        self._reset_due = self._instructions_per_call = 0
        self._idling = False

    def reset(self, cause: int = HARD_RESET) -> None:
        """Reset the microcontroller, and not the BQ76952, at its next call."""
        self._reset_due = cause

    def deliver_serial(self, data: bytes) -> None:
        """The autopilot sends. What overflows the UART's buffer is lost."""
        self._serial_in += data[: self._serial_room - len(self._serial_in)]

    def answer(self, request: bytes) -> bytes:
        call, first, second, instructions = struct.unpack_from("<4i", request)
        loop_sleeps = call == calls.SLEEP and first == 1  # the driver's sleeps are longer
        idle = loop_sleeps and self._idling
        if call == calls.NOTHING:
            self._instructions_per_call = instructions
        elif self.ticks and not idle:
            tick = self.ticks[-1]
            tick.instructions += instructions - self._instructions_per_call
            if loop_sleeps:
                tick.busy_instructions = tick.busy_instructions or tick.instructions
        status, value, data = 0, 0, b""
        try:
            if not self._reset_due:
                value, data = self._serve(call, first, second, request[calls.REQUEST_HEADER :])
        except OSError as error:
            status = error.errno or errno.EIO
        except ValueError:
            status = calls.VALUE_ERROR
        self._idling = loop_sleeps
        if self.watchdog.expired(self.harness.now_s):
            self._reset_due = WATCHDOG_RESET
        if self._reset_due:
            status = calls.RESET_NOW
            self._restart()
        self.can.run_until(self.harness.now_s)
        interrupt = not status and self.can.take_interrupt(call == calls.CAN_RECEIVE)
        inputs = self._inputs() | interrupt * calls.CAN_INTERRUPT
        running_ms = int((self.harness.now_s - self.stopped_s) * 1000 + 1e-6)
        ticks_ms = (running_ms + self.ticks_offset_ms) % TICKS_PERIOD_MS
        return (
            struct.pack("<4B2i", status, self.can.pending, len(self.can.fifo), inputs, ticks_ms, value) + data
        )

    def _inputs(self) -> int:
        return (
            self.button * calls.BUTTON
            | self.usb_power * calls.USB_POWER
            | self.usb_stalled * calls.USB_STALLED
            | self._wake_pin() * calls.WAKE_WIRE
            | (not self.harness.plug_is_in) * calls.PLUG_OUT
            | bool(self._serial_in) * calls.SERIAL_WAITING
        )

    def _wake_pin(self) -> bool:
        return not self.harness.chip.shut_down if self.wake_wire is None else self.wake_wire

    def _restart(self) -> None:
        self.resets.append(self._reset_due)
        self._reset_due = self._serial_room = 0
        self._serial_in.clear()
        self.standing_by_since_s = None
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
                idle = self._idling and first == 1 and not (self.can.fifo or self._serial_in)
                harness.sleep_ms(_IDLE_STEP_MS if idle else first)
            case calls.NOTHING:
                pass
            case calls.SECTOR_BYTES:
                return self.sector_bytes, b""
            case calls.USB_WAIT:
                harness.pass_time(min(first * _USB_WAIT_S, self.watchdog.timeout_s or math.inf) + 0.001)
            case calls.RTC:
                return _RTC_START_S + self.calendar_offset_s + int(now_s), b""
            case calls.STOP:
                self._stop(first / 1000)
            case calls.STAND_BY:
                self._stand_by(first / 1000)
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
            case calls.UART_START | calls.UART_WRITE | calls.UART_WAITING | calls.UART_READ:
                return self._serve_uart(call, first, second, data)
            case calls.I2C_START | calls.I2C_READ | calls.I2C_WRITE:
                return self._serve_i2c(call, first, second, data)
            case calls.SCREEN_CLEAR | calls.SCREEN_TEXT | calls.SCREEN_SHOW | calls.SCREEN_POWER:
                self._serve_screen(call, first, second, data.decode())
            case _:
                return self._serve_can(call, first, second, data)
        return 0, b""

    def _stop(self, seconds: float) -> None:
        """The millisecond clock halts, and the watchdog does not."""
        if self.can.state != STOPPED:
            raise AssertionError("the CAN controller was frozen, perhaps in the middle of a frame")
        self.stopped_s += seconds
        self.harness.pass_time(seconds)

    def _stand_by(self, alarm_s: float) -> None:
        """One step of it. The pins float, and X1 wakes the board by its rising edge alone."""
        power, now_s = self.words.get(_PWR_CSR, 0), self.harness.now_s
        if not power & _BACKUP_REGULATOR_ON:
            raise AssertionError("standby loses the backup RAM while its regulator is off")
        if self.standing_by_since_s is None:
            self.standing_by_since_s = now_s
            self._wake_pin_was_low = not self._wake_pin()
        self.harness.pass_time(_STANDBY_STEP_S)
        edge = self._wake_pin_was_low and self._wake_pin() and power & _WAKE_PIN_ON
        if edge or now_s - self.standing_by_since_s >= alarm_s:
            self.reset(STANDBY_RESET)

    def _serve_uart(self, call: int, first: int, second: int, data: bytes) -> tuple[int, bytes]:
        if call == calls.UART_START:
            self._serial_room = second if first == _MAVLINK_UART else 0
        elif call == calls.UART_WAITING:
            return len(self._serial_in), b""
        elif call == calls.UART_WRITE:
            self.harness.pass_time(10 * len(data) / second)
            self.serial += data if first == _MAVLINK_UART else b""
        else:
            self.harness.pass_time(_UART_CHARACTER_WAIT_S * (first > len(self._serial_in)))
            data = bytes(self._serial_in[:first])
            del self._serial_in[:first]
            return len(data), data
        return len(data), b""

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
        elif call == calls.CAN_STOP:
            self.can.reset()
        elif call == calls.CAN_CALLBACK:
            self.can.has_callback = True
        elif call == calls.CAN_FILTER:
            self.can.set_filter(data[0], first, second)
        elif call == calls.CAN_SEND:
            if self.pins.get("X8"):
                raise AssertionError("a frame was sent while the transceiver was in standby")
            self.can.send(self.harness.now_s, Frame(first, bool(second & 1), data))
            self.harness.pass_time((second >> 1) / 1000)
        else:
            self.harness.pass_time(0 if self.can.fifo else first / 1000)
            frame = self.can.receive()
            length_code = len(frame.data) | isinstance(frame, RemoteFrame) * calls.REMOTE_FRAME
            return frame.can_id, bytes([length_code]) + frame.data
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
        elif not self.has_display or x != _DISPLAY_BUS:
            raise OSError(errno.ENODEV, "no display")
        elif call == calls.SCREEN_POWER:
            self.screen_lit = bool(y)
        else:
            self.screen = [self._drawn[y] for y in sorted(self._drawn)]
            self.harness.pass_time(0.025)
