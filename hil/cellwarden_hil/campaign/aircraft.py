"""The kinds of aircraft: the packs that each carries, and the legs that it flies, as scenario steps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random
from typing import Any

Table = dict[str, Any]  # of a scenario file
Span = tuple[float, float]

# A tick draws about this much charge, in C-seconds, so that slow aircraft cost no more ticks than fast ones.
_TICK_C_S = 2.5
_TICKS_S = (0.5, 1, 2, 4)
_BOARD_TICK_S = 0.1
_HARDEST_BRAKING_C = 6


@dataclass(frozen=True)
class Planner:
    """Draws the legs of one aircraft. No leg asks for more than `peak_c`."""

    random: Random
    capacity_ah: float
    cruise_c: float
    peak_c: float
    idle_c: float  # the autopilot, radio and servos
    gusts: float

    def leg(self, seconds: Span, times_cruise: Span = (1, 1)) -> Table:
        c_rate = min(self.cruise_c * self.random.uniform(*times_cruise), self.peak_c / (1 + 2 * self.gusts))
        return self._step(seconds, c_rate) | {"cruise_c": round(c_rate, 3), "gusts": self.gusts}

    def punch(self, seconds: Span) -> Table:
        """Full throttle, or nearly."""
        c_rate = self.peak_c * self.random.uniform(0.7, 1)
        return self._step(seconds, c_rate) | {"load_a": self.amps(c_rate)}

    def launch(self) -> Table:
        """From idle to full throttle within one sample."""
        return self.punch((1, 4)) | {"tick_s": _BOARD_TICK_S}

    def brake(self) -> Table:
        """The motors stop their propellers, and push the energy back."""
        c_rate = min(self.peak_c * self.random.uniform(0.1, 0.4), _HARDEST_BRAKING_C)
        return self._step((0.3, 1.5), c_rate) | {"brake_a": self.amps(c_rate), "tick_s": 2 * _BOARD_TICK_S}

    def windmill(self, seconds: Span) -> Table:
        c_rate = self.cruise_c * self.random.uniform(0.1, 0.3)
        return self._step(seconds, c_rate) | {"brake_a": self.amps(c_rate)}

    def glide(self, seconds: Span) -> Table:
        """The motor is off. In calm air the servos hardly move, and the load is as steady as a lamp."""
        gusts = self.random.choice((0, 0.05, 0.3))
        return self._step(seconds, self.idle_c) | {"cruise_c": round(self.idle_c, 4), "gusts": gusts}

    def stand(self, seconds: Span) -> Table:
        """On the ground and switched on."""
        step = self._step(seconds, self.cruise_c) | {"load_a": self.amps(self.idle_c)}
        del step["airborne"]
        return step

    def amps(self, c_rate: float) -> float:
        return round(c_rate * self.capacity_ah, 3)

    def _step(self, seconds: Span, c_rate: float) -> Table:
        tick_s = max((tick_s for tick_s in _TICKS_S if tick_s * c_rate <= _TICK_C_S), default=_TICKS_S[0])
        return {"seconds": round(self.random.uniform(*seconds), 1), "tick_s": tick_s, "airborne": True}


def _race(plan: Planner) -> Iterator[Table]:
    yield plan.launch()
    while True:
        yield plan.leg((4, 15), (0.6, 1.3))
        yield plan.punch((1, 3))
        yield plan.brake() if plan.random.random() < 0.5 else plan.leg((1, 3), (0.05, 0.2))


def _film(plan: Planner) -> Iterator[Table]:
    yield plan.leg((5, 15), (1.3, 1.7))
    while True:
        yield plan.leg((30, 150))
        yield plan.leg((5, 25), (1.2, 2))
        yield plan.brake() if plan.random.random() < 0.3 else plan.leg((5, 25), (0.5, 0.8))


def _deliver(plan: Planner) -> Iterator[Table]:
    while True:
        laden = plan.random.choice(((0.7, 0.8), (1.1, 1.3)))
        yield plan.launch()
        yield plan.leg((8, 20), (1.4, 1.7))
        yield plan.leg((60, 240), laden)
        yield plan.leg((10, 25), (0.6, 0.8))
        yield plan.stand((15, 240))


def _survey(plan: Planner) -> Iterator[Table]:
    yield plan.launch()
    yield plan.leg((20, 60), (3, 5))
    while True:
        yield plan.leg((120, 600), (0.8, 1.2))
        yield plan.glide((20, 180)) if plan.random.random() < 0.7 else plan.windmill((10, 60))
        yield plan.leg((10, 40), (2, 4))


def _soar(plan: Planner) -> Iterator[Table]:
    while True:
        yield plan.launch()
        yield plan.leg((30, 120))
        yield plan.glide((60, 400) if plan.random.random() < 0.85 else (600, 1500))


def _transition(plan: Planner) -> Iterator[Table]:
    yield plan.launch()
    while True:
        yield plan.leg((20, 50), (3.5, 5))
        yield plan.leg((180, 700), (0.8, 1.2))
        yield plan.glide((10, 60))


def _descend(plan: Planner) -> Table:
    return plan.leg((5, 20), (0.6, 0.8))


@dataclass(frozen=True)
class Aircraft:
    name: str
    series: tuple[int, ...]
    capacity_ah: Span
    chemistries: tuple[str, ...]
    cruise_c: Span
    peak_times_cruise: float
    legs: Callable[[Planner], Iterator[Table]]  # from the take-off, without end
    landing: Callable[[Planner], Table]


_POWER_CELLS = ("lipo", "lipo", "lihv")
_ANY_CELLS = (*_POWER_CELLS, "li-ion", "li-ion", "lfp")

# fmt: off
AIRCRAFT = (
    Aircraft("racer", (3, 4, 5, 6, 8), (0.65, 2.2), _POWER_CELLS, (6, 12), 4, _race, _descend),
    Aircraft("camera multirotor", (3, 4, 6, 8), (3, 16), _ANY_CELLS, (1.6, 3.5), 3, _film, _descend),
    Aircraft("heavy lifter", (10, 12, 14, 15, 16), (16, 44), _ANY_CELLS, (2.5, 5), 2.5, _deliver, _descend),
    Aircraft("wing", (3, 4, 6, 7), (3, 22), _ANY_CELLS, (0.3, 1.5), 8, _survey, lambda p: p.glide((20, 90))),
    Aircraft("glider", (3, 4, 6, 9), (1, 5), _POWER_CELLS, (4, 9), 2, _soar, lambda p: p.glide((60, 240))),
    Aircraft("VTOL", (6, 8, 11, 12, 13), (8, 30), _ANY_CELLS, (0.7, 1.5), 7, _transition,
             lambda p: p.leg((15, 40), (3, 4))),
)
# fmt: on
