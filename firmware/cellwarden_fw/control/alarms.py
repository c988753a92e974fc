"""What the pilot is told: the low-time warning, the verdict before flight, the buzzer and the LEDs."""

from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.bms import Bms

_GO = const(0)  # verdicts, as in cellwarden_fw.wording
_FAULT = const(1)
_WARNING = const(2)
_STARTING = const(3)
_CHARGING = const(4)
_LOW_CHARGE = const(5)
_TOO_COLD = const(6)
_TOO_HOT = const(7)
_WEAK_CELL = const(8)

_GREEN = const(1)
_AMBER = const(2)
_RED = const(4)

_URGENT = ~(1 << faults.INTERNAL)  # a record that could not be kept is no reason to land where one is
_LOW_TIME_MS = const(5000)
_GROUND_BEEPS_MS = const(300_000)  # then only the LEDs, or a forgotten pack would beep itself flat
# By alarm level: which of sixteen 128 ms slots sound.
_BEEPS = (0, 0x0003, 0x0333, 0x7777)


class Alarms:
    def __init__(self, bms: "Bms") -> None:
        self.bms = bms
        self.low_ms = self.phase_ms = self.sounded_ms = 0

    def step(self, dt_ms: int, second_ms: int) -> None:
        bms = self.bms
        flying = bms.flying
        if flying:
            if second_ms:
                self._warn_of_low_time(second_ms)
        elif bms.charging.active:
            bms.low_time = self.low_ms = 0
        if second_ms or not flying:
            bms.verdict = self._verdict()
        if flying and (bms.faults & _URGENT or bms.low_time == 2):
            alarm = 3
        elif bms.faults:
            alarm = 2
        else:
            alarm = 1 if bms.warnings or (flying and bms.low_time) else 0
        if flying or alarm != bms.alarm or bms.new_faults:
            self.sounded_ms = 0
        elif alarm and self.sounded_ms < _GROUND_BEEPS_MS:
            self.sounded_ms += dt_ms
        self.phase_ms = (self.phase_ms + dt_ms) & 2047 if alarm == bms.alarm else 0
        bms.alarm = alarm
        beat = _BEEPS[alarm] >> (self.phase_ms >> 7) & 1
        bms.buzzer_on = beat & bms.config.buzzer if self.sounded_ms < _GROUND_BEEPS_MS else 0
        if alarm > 1:
            bms.leds = _RED
        elif bms.verdict == _CHARGING:
            bms.leds = _GREEN if self.phase_ms < 1024 else 0
        else:
            bms.leds = _AMBER if alarm or (bms.verdict and not flying) else _GREEN

    def _warn_of_low_time(self, dt_ms: int) -> None:
        """1 at the reserve, 2 at half of it. It never steps back, so gusts cannot make it flicker."""
        bms = self.bms
        config, gauge, level = bms.config, bms.gauge, bms.low_time
        if 0 <= gauge.time_left_low_s < config.reserve_s >> level or (
            gauge.soc_ppm < config.reserve_soc_ppm >> level
        ):
            self.low_ms = min(self.low_ms + dt_ms, _LOW_TIME_MS)
            if self.low_ms == _LOW_TIME_MS and level < 2:
                bms.low_time, self.low_ms = level + 1, 0
        elif self.low_ms:
            self.low_ms = max(self.low_ms - dt_ms, 0)

    def _verdict(self) -> int:
        bms = self.bms
        config = bms.config
        if bms.faults:
            return _FAULT
        if bms.warnings:
            return _WARNING
        if not bms.discharge_on:
            return _STARTING
        if bms.charging.active:
            return _CHARGING
        if bms.low_time or bms.gauge.soc_ppm < config.takeoff_soc_ppm:
            return _LOW_CHARGE
        if ABSENT < bms.coldest_cdeg < config.takeoff_min_cdeg:
            return _TOO_COLD
        if bms.hottest_cdeg > config.takeoff_max_cdeg:
            return _TOO_HOT
        return _WEAK_CELL if bms.gauge.weak_cell else _GO
