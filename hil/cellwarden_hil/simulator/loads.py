"""What is plugged into the pack: a function from the seconds since it was plugged in to a `Draw`."""

from collections.abc import Callable
from math import pi, sin
from random import Random
from typing import NamedTuple

from cellwarden_hil.simulator.cell import CAPACITY_AH
from cellwarden_hil.simulator.chemistry import LIPO, Chemistry

_GUST_PERIODS_S = (1.3, 3.7, 9.0, 23.0)  # each wave's is from this to twice this
_LEAST_SHARE = 0.05


class Draw(NamedTuple):
    """The parts add up. Negative amps or watts push charge into the pack, as braking motors do."""

    amps: float = 0.0
    watts: float = 0.0
    siemens: float = 0.0


Load = Callable[[float], Draw]


def constant_current(amps: float) -> Load:
    draw = Draw(amps=amps)
    return lambda _time_s: draw


def resistor(ohms: float) -> Load:
    draw = Draw(siemens=1 / ohms)
    return lambda _time_s: draw


def hover_watts(series: int, size: float, c_rate: float = 2.5, chemistry: Chemistry = LIPO) -> float:
    """The hover power of an aircraft that suits `series` x `size` standard cells."""
    return c_rate * CAPACITY_AH * size * chemistry.nominal_v * series


def _wind(random: Random, gusts: float) -> Callable[[float], float]:
    """By time, the power as a share of its mean."""
    waves = [(2 * pi / random.uniform(p, 2 * p), random.uniform(0, 2 * pi)) for p in _GUST_PERIODS_S]
    swing = gusts * (2 / len(waves)) ** 0.5
    return lambda time_s: 1 + swing * sum(sin(speed * time_s + phase) for speed, phase in waves)


def cruise(watts: float, seed: int = 0, gusts: float = 0.12) -> Load:
    """One throttle setting in gusts: a leg of any aircraft's flight."""
    wind = _wind(Random(seed), gusts)
    return lambda time_s: Draw(watts=watts * max(wind(time_s), _LEAST_SHARE))


def drone(hover_w: float, seed: int = 0, gusts: float = 0.12, manoeuvres: bool = True) -> Load:
    """A multirotor: spool-up, a climb, then hover in gusts, with a dash or a descent about every 40 s.

    `gusts` is the standard deviation of the power, as a share of hover.
    """
    random = Random(seed)
    wind = _wind(random, gusts)
    slot_s = 40
    moves = [
        (random.uniform(0, 25), random.uniform(4, 14), random.choice((-0.4, 0.3, 0.6, 1.1)))
        for _ in range(97)
    ]

    def draw(time_s: float) -> Draw:
        share = wind(time_s)
        if time_s < 15:
            share *= min(time_s / 3, 1) * (1 + 0.5 * min((15 - time_s) / 3, 1))
        elif manoeuvres:
            slot, into_s = divmod(time_s - 15, slot_s)
            start_s, length_s, size = moves[int(slot) % len(moves)]
            share += size * max(0.0, min(into_s - start_s, start_s + length_s - into_s, 1.0))
        return Draw(watts=hover_w * max(share, _LEAST_SHARE))

    return draw
