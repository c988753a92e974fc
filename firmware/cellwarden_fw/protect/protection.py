"""Runs the fault table: delays, hysteresis, retries and latches."""

from array import array

from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.bms import Bms
    from cellwarden_fw.config import Config

_LEVELS = const(14)  # the rows that have levels come first
_ROWS = const(27)
_HOLD_MS = const(2000)  # the least time that a cause must be gone before its fault ends
_FORGIVE_MS = const(600_000)  # this long without a trip earns the retries back

# A stage, warning or trip, is one array. Its first five parts have a word for each fault. Levels are
# multiplied by the sign, so that more is always worse.
_LEVEL = const(0)
_SIGN = const(_ROWS)
_RELEASE = const(2 * _ROWS)
_DELAY_MS = const(3 * _ROWS)
_TIMER_MS = const(4 * _ROWS)
_RUNNING = const(5 * _ROWS)  # one mask: the timers that are not at zero


@micropython.viper
def _past_levels(stage: ptr32, measure: ptr32) -> int:
    mask = 0
    for fault in range(_LEVELS):
        if measure[fault] * stage[_SIGN + fault] > stage[fault]:
            mask |= 1 << fault
    return mask


@micropython.viper
def _run_timers(stage: ptr32, measure: ptr32, todo: int, active: int, flagged: int, dt_ms: int) -> int:
    """A timer counts up to the delay to begin, and down to zero to end. Returns what is active now."""
    stage[_RUNNING] = 0
    for fault in range(_ROWS):
        bit = 1 << fault
        if todo & bit:
            timer_ms = stage[_TIMER_MS + fault]
            bad = flagged & bit
            if fault < _LEVELS:
                level = stage[(_RELEASE if active & bit else _LEVEL) + fault]
                bad = int(measure[fault] * stage[_SIGN + fault] > level)
            if not bad:
                timer_ms -= dt_ms
            elif not active & bit:
                delay_ms = stage[_DELAY_MS + fault]
                # One reading is never enough, however long the interval before it.
                timer_ms += dt_ms if timer_ms or dt_ms < delay_ms >> 1 else delay_ms >> 1
                timer_ms |= int(timer_ms == 0)
                if timer_ms >= delay_ms:
                    active |= bit
                    timer_ms = _HOLD_MS
            elif timer_ms < _HOLD_MS:
                timer_ms = _HOLD_MS
            if timer_ms > 0:
                stage[_RUNNING] |= bit
            else:
                timer_ms = 0
                active ^= active & bit
            stage[_TIMER_MS + fault] = timer_ms
    return active


def _stage(config: "Config", name: str, hysteresis_shift: int) -> "array[int]":
    stage = array("i", bytes(4 * _RUNNING + 4))
    for fault, row in enumerate(faults.TABLE):
        level = getattr(config, row[0].replace("*", name)) * row[1] if row[0] else 0
        stage[_LEVEL + fault] = level
        stage[_SIGN + fault] = row[1]
        stage[_RELEASE + fault] = level - ((row[2] or level >> 3) >> hysteresis_shift)
        stage[_DELAY_MS + fault] = row[3] if isinstance(row[3], int) else getattr(config, row[3])
    return stage


def _rows(column: int, bits: int) -> int:
    return sum(1 << fault for fault, row in enumerate(faults.TABLE) if row[column] & bits)


class Protection:
    """Others write `measure` and `where`, or call `flag`; `step` turns those into warnings and trips."""

    def __init__(self, bms: "Bms") -> None:
        self.bms = bms
        self.measure = array("i", [ABSENT * row[1] for row in faults.TABLE])
        self.where = bytearray(_ROWS)  # the cell or thermistor, from 1
        self.flagged = 0
        self.pending = 0  # faults past their trip level, but still within the delay
        self.warning = _stage(bms.config, "warn", 2)
        self.trip = _stage(bms.config, "trip", 0)
        self.warns = sum(1 << fault for fault in range(_LEVELS) if "*" in faults.TABLE[fault][0])
        # The faults that open each path: [0] on the ground, [1] in flight.
        self.open_charge = (_rows(5, faults.OPEN_CHARGE), _rows(6, faults.OPEN_CHARGE))
        self.open_discharge = (_rows(5, faults.OPEN_DISCHARGE), _rows(6, faults.OPEN_DISCHARGE))
        self.retries, self.latches = _rows(4, faults.RETRIES), _rows(4, faults.LATCHES)
        self.tries = bytearray(_ROWS)
        self.calm_ms = 0  # since the last trip that is retried; 0 when there has been none

    def flag(self, fault: int, value: int = 0, where: int = 0) -> None:
        """The cause of a fault without levels is there now; say so again on every tick that it is."""
        self.flagged |= 1 << fault
        self.measure[fault] = value
        self.where[fault] = where

    def step(self, dt_ms: int) -> None:
        bms, measure, flagged = self.bms, self.measure, self.flagged
        warning, trip, before = self.warning, self.trip, bms.faults
        bms.new_faults = self.flagged = self.pending = 0
        todo = _past_levels(warning, measure) | warning[_RUNNING] | trip[_RUNNING] | flagged | before
        if todo:
            todo &= ~bms.guards_off
            bms.warnings = _run_timers(warning, measure, todo & self.warns, bms.warnings, 0, dt_ms)
            bms.faults = _run_timers(trip, measure, todo & ~bms.latched, before, flagged, dt_ms)
            self.pending = trip[_RUNNING] & ~bms.faults
            new = bms.new_faults = bms.faults & ~before
            fault = 0
            while new:
                if new & 1:
                    self._tripped(fault)
                new >>= 1
                fault += 1
        if self.calm_ms and not bms.faults:
            self.calm_ms += dt_ms
            if self.calm_ms > _FORGIVE_MS:
                self.clear()

    def _tripped(self, fault: int) -> None:
        bms, trip, tries = self.bms, self.trip, self.tries[fault]
        bms.fault_value[fault] = self.measure[fault]
        bms.fault_limit[fault] = trip[_LEVEL + fault] * trip[_SIGN + fault]
        bms.fault_cell[fault] = self.where[fault]
        retried = self.retries >> fault & 1 and not bms.flying
        if self.latches >> fault & 1 or (retried and tries == faults.RETRY_COUNT):
            bms.latched |= 1 << fault
        elif retried:
            trip[_TIMER_MS + fault] = faults.RETRY_WAIT_MS << tries
            self.tries[fault] = tries + 1
            self.calm_ms = 1

    def clear(self) -> None:
        """Unlatch. Each fault then ends as any other does, once its cause has gone."""
        for fault in range(_ROWS):
            self.tries[fault] = 0
        self.bms.latched = self.calm_ms = 0
