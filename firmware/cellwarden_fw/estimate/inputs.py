"""The cell model's inputs: what the current, and its history, put into each of `term`."""

from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import term, tuning
from cellwarden_fw.estimate.formats import MOST_MODELLED_C, ONE_C
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.fixed_point import (
    LARGEST,
    divide_rounded,
    saturate,
    sign,
)
from cellwarden_fw.viper import const, kernel

_HYSTERESIS_BITS = const(18)  # +-1


@kernel
def lag(value: int, target: int, tau_ms: int, dt_ms: int) -> int:
    """A first-order lag, `dt_ms` later. Its gain, dt / (tau + dt / 2), is close to 1 - exp(-dt / tau)."""
    steps_q5 = max((tau_ms << 5) // dt_ms + (1 << 4), 1 << 5)
    return value + divide_rounded((target - value) << 5, steps_q5)


@kernel
def drive(s: State, source: int, target: int, c_rate: int, dt_ms: int) -> None:
    """Write at `target` the inputs at `source` after `dt_ms` at `c_rate`. Hysteresis is left alone."""
    size = min(abs(c_rate), MOST_MODELLED_C)
    c_rate = size * sign(c_rate)
    s[target + term.OHMIC] = c_rate
    s[target + term.TRANSFER] = (ONE_C - LARGEST // ((ONE_C + size) >> 6)) * sign(c_rate)
    quickest_ms = s[at.WARM_UP_MS]
    for branch in range(term.RC_3S, term.RC_1000S + 1):
        tau_ms = s[at.TAUS_MS + branch]
        if branch >= term.RC_220S:  # these run fast after a start under load, each 4 times the last
            tau_ms = min(tau_ms, quickest_ms)
            quickest_ms *= 4
        s[target + branch] = lag(s[source + branch], c_rate, tau_ms, dt_ms)
    heat = (size >> 9) * ((size << 5) // ((4 * ONE_C + size) >> 6))
    s[target + term.HEAT] = lag(s[source + term.HEAT], min(heat, MOST_MODELLED_C), tuning.HEAT_LAG_MS, dt_ms)


@kernel
def hysteresis_swing(moved: int) -> int:
    """How far this much SOC moves the hysteresis. 25 / 64 is 100 %, from the one format to the other."""
    return divide_rounded(moved * 25, tuning.HYSTERESIS_PERCENT * 64)


@kernel
def swing(s: State, hysteresis: int, change: int) -> None:
    """Move the hysteresis that is kept at that place."""
    s[hysteresis] = saturate(s[hysteresis] + change, _HYSTERESIS_BITS)
