"""The alarm level, and how the buzzer and the LEDs show it."""

from cellwarden_fw.config import Config
from cellwarden_fw.control.advice import Advice
from cellwarden_fw.protect import faults
from cellwarden_fw.protect.protection import Protection
from cellwarden_fw.status import (
    ALARM_CAUTION,
    ALARM_FAULT,
    ALARM_LAND_NOW,
    ALARM_NONE,
    AMBER,
    AT_HALF_RESERVE,
    GREEN,
    NO_GO_CHARGING,
    RED,
)
from cellwarden_fw.viper import const

_URGENT = const(~(1 << faults.INTERNAL))  # a record that could not be kept is no reason to land where one is
_GROUND_BEEPS_MS = const(300_000)  # then only the LEDs, or a forgotten pack would beep itself flat
_SLOT_MS = const(128)
_PERIOD_MS = const(16 * _SLOT_MS)
_BEEPS = (0, 0b0000_0000_0000_0011, 0b0000_0011_0011_0011, 0b0111_0111_0111_0111)  # by alarm, a bit a slot


class Alarms:
    def __init__(self, config: Config) -> None:
        self.alarm = ALARM_NONE
        self.buzzer_on = self.leds = 0
        self._has_buzzer = config.buzzer
        self._phase_ms = self._sounded_ms = 0

    def sound(self, protection: Protection, advice: Advice, flying: int, loaded: int, dt_ms: int) -> None:
        low_time = advice.low_time if loaded else 0
        if low_time == AT_HALF_RESERVE or (flying and protection.faults & _URGENT):
            alarm = ALARM_LAND_NOW
        elif protection.faults:
            alarm = ALARM_FAULT
        else:
            alarm = ALARM_CAUTION if protection.warnings or low_time else ALARM_NONE

        if flying or alarm != self.alarm or protection.new_faults:
            self._sounded_ms = 0
        elif alarm and self._sounded_ms < _GROUND_BEEPS_MS:
            self._sounded_ms += dt_ms
        phase_ms = self._phase_ms = (self._phase_ms + dt_ms) % _PERIOD_MS if alarm == self.alarm else 0
        self.alarm = alarm
        beat = _BEEPS[alarm] >> phase_ms // _SLOT_MS & 1
        self.buzzer_on = beat & self._has_buzzer if self._sounded_ms < _GROUND_BEEPS_MS else 0
        if alarm >= ALARM_FAULT:
            self.leds = RED
        elif advice.verdict == NO_GO_CHARGING:
            self.leds = GREEN if phase_ms < _PERIOD_MS // 2 else 0
        else:
            self.leds = AMBER if alarm or (advice.verdict and not flying) else GREEN
