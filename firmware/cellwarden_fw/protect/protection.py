"""Runs the fault table: delays, hysteresis, retries and latches."""

from array import array

from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.bms import Bms

_LEVELS = const(14)  # the rows that have levels come first
_ROWS = const(27)
_HOLD_MS = const(2000)  # the least time that a cause must be gone before its fault ends
_FORGIVE_MS = const(600_000)  # this long without a trip earns the retries back


@micropython.viper
def _past_levels(measure: ptr32, sign: ptr32, level: ptr32) -> int:
    mask = 0
    for fault in range(_LEVELS):
        if measure[fault] * sign[fault] > level[fault]:
            mask |= 1 << fault
    return mask


class Protection:
    """Others write `measure` and `where`, or call `flag`; `step` turns those into warnings and trips."""

    def __init__(self, bms: "Bms") -> None:
        config = bms.config
        self.bms = bms
        self.measure = array("i", bytes(4 * _ROWS))
        self.where = bytearray(_ROWS)  # the cell or thermistor, from 1
        self.flagged = 0
        self.busy = 0  # faults that are active, or on their way in or out
        self.pending = 0  # faults past their trip level, but still within the delay
        self.sign = array("i", [row[1] for row in faults.TABLE])
        # Warnings, then trips. Levels are multiplied by the sign, so that more is always worse.
        self.level = array("i", bytes(8 * _ROWS))
        self.timer_ms = array("i", bytes(8 * _ROWS))
        self.delay_ms = array("i", bytes(4 * _ROWS))
        self.tries = bytearray(_ROWS)
        self.calm_ms = 0  # since the last fault ended; 0 when not being timed
        for fault, row in enumerate(faults.TABLE):
            self.delay_ms[fault] = row[3] if isinstance(row[3], int) else getattr(config, row[3])
            self.measure[fault] = ABSENT * row[1] if row[0] else 0
            if row[0]:
                self.level[fault] = getattr(config, row[0].replace("*", "warn")) * row[1]
                self.level[fault + _ROWS] = getattr(config, row[0].replace("*", "trip")) * row[1]

    def flag(self, fault: int, value: int = 0, where: int = 0) -> None:
        """The cause of a fault without levels is there now; say so again on every tick that it is."""
        self.flagged |= 1 << fault
        self.measure[fault] = value
        self.where[fault] = where

    def step(self, dt_ms: int) -> None:
        bms = self.bms
        past = _past_levels(self.measure, self.sign, self.level)
        todo = (past | self.flagged | self.busy | bms.faults) & ~bms.guards_off
        bms.new_faults = self.busy = self.pending = fault = 0
        if self.calm_ms:
            self.calm_ms = 0 if bms.faults else self.calm_ms + dt_ms
            if self.calm_ms > _FORGIVE_MS:
                self.clear()
        while todo:
            if todo & 1:
                self._run_row(fault, dt_ms)
            todo >>= 1
            fault += 1
        self.flagged = 0

    def _run_row(self, fault: int, dt_ms: int) -> None:
        bms, bit, row = self.bms, 1 << fault, faults.TABLE[fault]
        if fault < _LEVELS and "*" in row[0]:
            warned = bms.warnings & bit
            if self._changes(fault, fault, warned, dt_ms):
                bms.warnings ^= bit
        tripped = bms.faults & bit
        if bms.latched & bit or not self._changes(fault, fault + _ROWS, tripped, dt_ms):
            return
        bms.faults ^= bit
        if tripped:
            self.calm_ms = 1
            return
        bms.new_faults |= bit
        bms.fault_value[fault] = self.measure[fault]
        bms.fault_limit[fault] = self.level[fault + _ROWS] * row[1]
        bms.fault_cell[fault] = self.where[fault]
        if row[4] == faults.LATCHES:
            bms.latched |= bit
        elif row[4] == faults.RETRIES and not bms.flying:
            tries = self.tries[fault]
            self.timer_ms[fault + _ROWS] = faults.RETRY_WAIT_MS << tries
            if tries == faults.RETRY_COUNT:
                bms.latched |= bit
            else:
                self.tries[fault] = tries + 1

    def _changes(self, fault: int, at: int, active: int, dt_ms: int) -> bool:
        """Run one timer. It counts up to the delay to begin, and down to zero to end."""
        delay_ms, timer_ms = self.delay_ms[fault], self.timer_ms[at]
        if fault < _LEVELS:
            level = self.level[at]
            if active:
                hysteresis = faults.TABLE[fault][2] or level >> 3
                level -= hysteresis if at > fault else hysteresis >> 2
            bad = self.measure[fault] * self.sign[fault] > level
        else:
            bad = self.flagged >> fault & 1
        if not bad:
            timer_ms = max(timer_ms - dt_ms, 0)
            changes = active and not timer_ms
        elif active:
            timer_ms = max(timer_ms, _HOLD_MS)
            changes = False
        else:
            # One reading is never enough, however long the interval before it.
            timer_ms += dt_ms if timer_ms else min(dt_ms, delay_ms >> 1) or 1
            changes = timer_ms >= delay_ms
            if changes:
                timer_ms = _HOLD_MS
            elif at > fault:
                self.pending |= 1 << fault
        self.timer_ms[at] = timer_ms
        if timer_ms:
            self.busy |= 1 << fault
        return bool(changes)

    def opens(self, mask: int, in_flight: int) -> int:
        """The paths that these faults open."""
        action = fault = 0
        while mask:
            if mask & 1:
                action |= faults.TABLE[fault][6 if in_flight else 5]
            mask >>= 1
            fault += 1
        return action

    def clear(self) -> None:
        """Unlatch. Each fault then ends as any other does, once its cause has gone."""
        for fault in range(_ROWS):
            self.tries[fault] = 0
            if self.bms.latched >> fault & 1:
                self.timer_ms[fault + _ROWS] = 0
        self.bms.latched = self.calm_ms = 0
