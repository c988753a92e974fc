"""What goes wrong on a mission. Each trouble is a few steps that go in among the legs."""

from collections.abc import Callable
from dataclasses import dataclass

from cellwarden_hil.campaign.aircraft import Planner, Table
from cellwarden_hil.simulator import PackSpec
from cellwarden_hil.simulator.chemistry import CHEMISTRIES

_NOISE_V = 0.010
_FINE_TICK_S = 0.1
_SHORT_OHM = 0.001


@dataclass(frozen=True)
class Moment:
    """Where in the flight a trouble strikes."""

    plan: Planner
    spec: PackSpec
    soc: float  # about
    leg: Table  # the one that is about to be flown

    def step(self, seconds: float, **changes: object) -> Table:
        return self.leg | {"seconds": round(seconds, 1), "tick_s": min(self.leg["tick_s"], 0.5)} | changes

    def to_a_cell(self, seconds: float = 2, **changes: float) -> Table:
        cell = self.plan.random.randint(1, self.spec.series)
        return self.step(seconds, cell=cell, **{key: round(value, 3) for key, value in changes.items()})

    def unloaded(self, seconds: float, **changes: object) -> Table:
        return {"seconds": seconds, "tick_s": _FINE_TICK_S, "airborne": True} | changes

    def between(self, low: float, high: float) -> float:
        return self.plan.random.uniform(low, high)

    def rest_v(self, soc: float) -> float:
        return CHEMISTRIES[self.spec.chemistry].open_circuit_v(soc)


def _stuck_current(at: Moment) -> list[Table]:
    c_rate = at.plan.random.choice((0, 0, at.between(-1, 2) * at.plan.cruise_c))
    return [at.step(2, current_reads_a=at.plan.amps(-c_rate))]


def _hot_cell(at: Moment) -> list[Table]:
    heating = at.to_a_cell(at.between(15, 30), cell_heat_w=at.between(100, 300) * at.spec.size)
    return [heating, heating | {"seconds": 1, "cell_heat_w": 0}]


Trouble = Callable[[Moment], list[Table]]

# A healthy pack meets these, and must raise no fault.
UPSETS: dict[str, Trouble] = {
    "loose plug": lambda at: [at.unloaded(1)],
    "noisy cells": lambda at: [at.step(2, cell_noise_v=_NOISE_V)],
    "processor reset": lambda at: [at.step(2, event="reset")],
}
FAULTS: dict[str, Trouble] = {
    "open wire": lambda at: [at.step(2, open_wire=at.plan.random.randint(1, at.spec.series))],
    "lost thermistor": lambda at: [at.step(2, lost_thermistor=at.plan.random.randint(1, 2))],
    "stuck current": _stuck_current,
    "stuck cell reading": lambda at: [at.to_a_cell(cell_reads_v=at.rest_v(at.soc))],
    "silent front end": lambda at: [at.step(at.between(2, 20), front_end_silent=True)],
    "collapsed cell": lambda at: [at.to_a_cell(cell_v=at.rest_v(at.soc * at.between(0.05, 0.4)))],
    "leaking cell": lambda at: [at.to_a_cell(cell_leak_a=min(at.plan.amps(at.between(0.1, 2)), 100))],
    "hot cell": _hot_cell,
    "short circuit": lambda at: [at.unloaded(1, load_ohm=_SHORT_OHM)],
    "chip reset": lambda at: [at.step(1, event="power_loss")],
}
