"""The Pyboard's two ways to save power. STOP keeps the RAM and the watchdog; standby ends in a reset."""

import time

import machine
import pyb
import stm
from machine import Pin

from cellwarden_fw.viper import const

_WAKE_PIN_ON = const(1 << 8)  # PWR_CSR: EWUP
# X1 wakes the board by an edge. Should that come in the instant before standby, it is noticed a day later.
_LONGEST_STANDBY_MS = const(86_400_000)


def front_end_is_up() -> bool:
    """X1 follows the BQ76952's REG18, which is off in SHUTDOWN only. Without that wire it reads low."""
    return _is_high("X1", Pin.PULL_DOWN)


def plug_is_in() -> bool:
    """The aircraft's plug closes a contact that pulls X2 low. Without that wire it reads high."""
    return not _is_high("X2", Pin.PULL_UP)


def _is_high(name: str, pull: int) -> bool:
    level = Pin(name, Pin.IN, pull).value()
    Pin(name, Pin.IN)  # left on, the pull would draw more than the sleeping chip does
    return bool(level)


def stand_by() -> None:
    """Until the BQ76952 wakes. Call it only before the watchdog is started, which would go on counting."""
    stm.mem32[stm.PWR + stm.PWR_CSR] |= _WAKE_PIN_ON
    machine.deepsleep(_LONGEST_STANDBY_MS)


def leave_standby() -> int:
    """Gives the seconds since the pack fell asleep."""
    stm.mem32[stm.PWR + stm.PWR_CSR] &= ~_WAKE_PIN_ON
    _cancel_alarm()
    return _seconds_asleep()


def _cancel_alarm() -> None:
    """The alarm that ends a nap or a standby repeats, and outlasts a reset."""
    pyb.RTC().wakeup(None)  # type: ignore[arg-type]


def _seconds_asleep() -> int:
    """By the calendar clock, which alone runs on. One of its own registers holds when the sleep began."""
    return time.time() - stm.mem32[stm.RTC + stm.RTC_BKP0R]


class Naps:
    """From the start of a sleep to its end. The CAN transceiver is in standby meanwhile."""

    def __init__(self, transceiver_standby: Pin) -> None:
        self.pressed = self.plugged_in = False  # during the sleep
        self._plug_was_in = plug_is_in()
        self._transceiver_standby = transceiver_standby
        stm.mem32[stm.RTC + stm.RTC_BKP0R] = time.time()
        transceiver_standby.on()
        pyb.Switch().callback(self._note_press)

    def _note_press(self) -> None:
        self.pressed = True

    def nap(self, duration_ms: int) -> None:
        """The button cuts it short."""
        machine.lightsleep(duration_ms)
        is_in = plug_is_in()
        self.plugged_in |= is_in and not self._plug_was_in
        self._plug_was_in = is_in

    def slept_s(self) -> int:
        return _seconds_asleep()

    def hears_front_end(self) -> bool:
        return front_end_is_up()

    def end_naps(self) -> None:
        _cancel_alarm()
        pyb.Switch().callback(None)
        self._transceiver_standby.off()
