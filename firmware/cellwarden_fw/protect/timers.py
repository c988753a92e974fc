"""The delay and hysteresis of every fault, for one severity: warning or trip."""

from array import array

from cellwarden_fw.config import Config
from cellwarden_fw.protect import faults
from cellwarden_fw.viper import const, kernel, ptr32

Timers = ptr32

# Five rows with a word for each fault. Levels are multiplied by the sign, so that more is always worse.
LEVEL = const(0)
SIGN = const(faults.COUNT)
_RELEASE = const(2 * faults.COUNT)
_DELAY_MS = const(3 * faults.COUNT)
TIMER_MS = const(4 * faults.COUNT)
RUNNING = const(5 * faults.COUNT)  # one mask: the timers that are not at zero

_HOLD_MS = const(2000)  # the least time that a cause must be gone before its fault ends


def make_timers(config: Config, severity: str, hysteresis_divisor: int) -> "array[int]":
    timers = array("i", [0] * (RUNNING + 1))
    for fault, row in enumerate(faults.TABLE):
        setting, sign, delay = row[faults.LEVEL], row[faults.SIGN], row[faults.DELAY]
        level = getattr(config, setting.replace("*", severity)) * sign if setting else 0
        timers[LEVEL + fault] = level
        timers[SIGN + fault] = sign
        timers[_RELEASE + fault] = level - (row[faults.HYSTERESIS] or level // 8) // hysteresis_divisor
        timers[_DELAY_MS + fault] = delay if isinstance(delay, int) else getattr(config, delay)
    return timers


@kernel
def past_levels(timers: Timers, measure: ptr32) -> int:
    mask = 0
    for fault in range(faults.WITH_LEVELS):
        if measure[fault] * timers[SIGN + fault] > timers[LEVEL + fault]:
            mask |= 1 << fault
    return mask


@kernel
def run_timers(timers: Timers, measure: ptr32, todo: int, active: int, flagged: int, dt_ms: int) -> int:
    """A timer counts up to the delay to begin, and down to zero to end. Returns what is active now."""
    timers[RUNNING] = 0
    for fault in range(faults.COUNT):
        bit = 1 << fault
        if todo & bit:
            timer_ms = timers[TIMER_MS + fault]
            bad = flagged & bit
            if fault < faults.WITH_LEVELS:
                level = timers[(_RELEASE if active & bit else LEVEL) + fault]
                bad = 1 if measure[fault] * timers[SIGN + fault] > level else 0
            if not bad:
                timer_ms -= dt_ms
            elif active & bit:
                timer_ms = max(timer_ms, _HOLD_MS)
            else:
                delay_ms = timers[_DELAY_MS + fault]
                # One reading is never enough, however long the interval before it.
                timer_ms = timer_ms + dt_ms if timer_ms else max(min(dt_ms, delay_ms >> 1), 1)
                if timer_ms >= delay_ms:
                    active |= bit
                    timer_ms = _HOLD_MS
            if timer_ms > 0:
                timers[RUNNING] |= bit
            else:
                timer_ms = 0
                active ^= active & bit
            timers[TIMER_MS + fault] = timer_ms
    return active
