"""What the pilot is told in words, such as "Cell 3 low 3.21V: land now". Each thing is said once."""

from cellwarden_fw.fixed_point import divide_rounded
from cellwarden_fw.flight import DOWN
from cellwarden_fw.protect import faults
from cellwarden_fw.status import (
    ALARM_LAND_NOW,
    AT_HALF_RESERVE,
    AT_RESERVE,
    NO_GO_CHARGING,
    NO_GO_WEAK_CELL,
    Status,
)
from cellwarden_fw.viper import const, inline, kernel, ptr8

MOST_TEXT_BYTES = const(50)  # what a STATUSTEXT holds

# `level`, numbered as MAVLink's severities are
CRITICAL = const(2)
ERROR = const(3)
WARNING = const(4)

# A line for each fault, in their order; for each verdict that no fault or warning explains; for each stage
# of low time; then the endings. # is the cell or thermistor, and @ the measure, in the unit that follows it.
# There must be no percent sign: PX4 hands the text to printf.
_LINES = b"""\
Cell # high @V
Cell # low @V
Cell # dead @V
Overload @A
Short circuit
Charge current @A
Charge surge @A
Pack hot @C
Pack cold @C
Hot to charge @C
Cold to charge @C
Thermal runaway
Cell # unbalanced
Cell # drains itself
Sense wire # open
Wrong cell count
Cell sum wrong
Voltage sensor stuck
Thermistor # failed
Current sensor failed
No pack readings
Chip guard tripped
Switch stuck on
Precharge failed
Cell not recovering
Gauge unreliable
Storage or bus failed
Charging
Low charge
Too cold
Too hot
Weak cell
Pack at reserve
Pack nearly empty
: caution
: fault
: no-go
: land soon
: land now
"""
_VERDICTS_LINE = const(faults.COUNT)
_RESERVE_LINE = const(_VERDICTS_LINE + 1 + NO_GO_WEAK_CELL - NO_GO_CHARGING)
_CAUTION = const(_RESERVE_LINE + 1 + AT_HALF_RESERVE - AT_RESERVE)
_FAULT = const(_CAUTION + 1)
_NO_GO = const(_CAUTION + 2)
_LAND_SOON = const(_CAUTION + 3)
_LAND_NOW = const(_CAUTION + 4)

_GAP_MS = const(1000)  # between messages
_FORGET_MS = const(10_000)  # on the ground, what has ended may be news again after this much quiet

_NEWLINE = const(ord("\n"))
_PLACE = const(ord("#"))
_MEASURE = const(ord("@"))
_VOLTS = const(ord("V"))
_AMPS = const(ord("A"))
_MINUS = const(ord("-"))
_POINT = const(ord("."))
_ZERO = const(ord("0"))
_MOST_SHOWN = const(99_999)


class Words:
    """Each protocol has its own, so that one that cannot send yet misses nothing."""

    def __init__(self, status: Status) -> None:
        self.status = status
        self.level = WARNING  # of the last message
        self._quiet_ms = _GAP_MS
        self._flying = 0
        # Masks. Those of advice count lines from _VERDICTS_LINE.
        self._told_faults = self._told_warnings = self._told_advice = 0
        self._new_faults = self._new_warnings = self._new_advice = 0

    def have_news(self, dt_ms: int) -> bool:
        """Call on each tick. True when `write_news` has something to say, and may say it."""
        status = self.status
        advice = 0 if status.flying else 1 << status.verdict >> NO_GO_CHARGING
        if status.low_time and status.flight != DOWN:
            advice |= 1 << _RESERVE_LINE - _VERDICTS_LINE + status.low_time - AT_RESERVE
        quiet_ms = self._quiet_ms = min(self._quiet_ms + dt_ms, _FORGET_MS)
        if not self._flying and (status.flying or quiet_ms == _FORGET_MS):
            self._told_faults &= status.faults
            self._told_warnings &= status.warnings
            self._told_advice &= advice
        self._flying = status.flying
        self._told_warnings |= status.faults  # a fault says all that its warning would
        self._new_faults |= status.faults & ~self._told_faults
        self._new_warnings = status.warnings & ~self._told_warnings
        self._new_advice = advice & ~self._told_advice
        return quiet_ms >= _GAP_MS and (self._new_faults | self._new_warnings | self._new_advice) != 0

    def write_news(self, out: bytearray, at: int) -> int:
        """The most urgent, from out[at] on. Returns where it ends."""
        status = self.status
        place = measure = self._quiet_ms = 0
        self.level = WARNING
        if self._new_faults:
            line = _lowest_bit(self._new_faults)
            self._told_faults |= 1 << line
            self._new_faults ^= 1 << line
            place, measure, ending = status.fault_cell[line], status.fault_value[line], _FAULT
            self.level = ERROR
        elif self._new_warnings:
            line = _lowest_bit(self._new_warnings)
            self._told_warnings |= 1 << line
            place, measure, ending = status.where[line], status.measure[line], _CAUTION
        else:
            line = _VERDICTS_LINE + _lowest_bit(self._new_advice)
            self._told_advice |= 1 << line - _VERDICTS_LINE
            ending = _NO_GO if line < _RESERVE_LINE else _LAND_SOON
        if status.alarm == ALARM_LAND_NOW:
            ending, self.level = _LAND_NOW, CRITICAL
        return _write_line(out, _write_line(out, at, _LINES, line, place, measure), _LINES, ending, 0, 0)


@kernel
def _lowest_bit(mask: int) -> int:
    bit = 0
    while mask > 1 and not mask & 1:
        mask >>= 1
        bit += 1
    return bit


@kernel
def _write_line(out: ptr8, at: int, lines: ptr8, line: int, place: int, measure: int) -> int:
    index = 0
    while line >= 0:
        letter = lines[index]
        index += 1
        if letter == _NEWLINE:
            line -= 1
        elif line == 0:
            if letter == _PLACE:
                at = _write_number(out, at, place, 0)
            elif letter == _MEASURE:
                at = _write_measure(out, at, measure, lines[index])
            else:
                out[at] = letter
                at += 1
    return at


@inline
def _write_measure(out: ptr8, at: int, measure: int, unit: int) -> int:
    """From mV to hundredths of a volt, from mA to amps, or from hundredths of a degree to degrees."""
    shown = min(
        divide_rounded(abs(measure), 10 if unit == _VOLTS else 1000 if unit == _AMPS else 100), _MOST_SHOWN
    )
    if measure < 0 and shown:
        out[at] = _MINUS
        at += 1
    return _write_number(out, at, shown, 100 if unit == _VOLTS else 0)


@kernel
def _write_number(out: ptr8, at: int, number: int, point_after: int) -> int:
    """`point_after` is the worth of the digit before the decimal point, or 0 for a whole number."""
    worth = max(point_after, 1)
    while worth * 10 <= number:
        worth *= 10
    while worth:
        out[at] = _ZERO + number // worth % 10
        at += 1
        if worth == point_after:
            out[at] = _POINT
            at += 1
        worth //= 10
    return at
