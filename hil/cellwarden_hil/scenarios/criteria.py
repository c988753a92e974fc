"""What a flight is judged by. The simulator, never the firmware, says when the aircraft is in the air."""

from collections.abc import Collection, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import takewhile
from math import inf
from typing import NamedTuple

from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.failsafes import failsafe_orders
from cellwarden_hil.scenarios.rig import Rig, Tick, trips

RUINED_V = 2.7
NOTICE_S = 60

CRITERIA = {
    "power": "No cut in the air",
    "cells": f"No cell under {RUINED_V} V afterwards",
    "warning": f"A warning {NOTICE_S} s before the cut-off",
    "faults": "No fault in a healthy flight",
    "landing": f"The autopilot starts to land {NOTICE_S} s before the cut-off",
}

_SPENT_PCT = 20  # with less, a pack is right to refuse a take-off


@dataclass
class Mishaps:
    """What the ticks do not show: what was done to the pack, and a take-off that it had no power for."""

    fatal_s: float = inf  # a short circuit in the air, or the measuring chip's reset
    cell_failures_s: list[float] = field(default_factory=list)  # in the air
    drained_cells: set[int] = field(default_factory=set)  # by an injected fault; from 0
    refusal: Tick | None = None


class Landing(NamedTuple):
    """An autopilot's failsafe in a flight that went on to its cut-off."""

    notice_s: float
    unused_pct: float  # drawn between its order and the cut-off, of the rated capacity


@dataclass(frozen=True)
class Findings:
    """None stands for a thing that did not happen, or that a mishap excuses."""

    airborne_s: float
    cut: str | None  # when and why
    lowest_after_v: float | None
    notice_s: float | None  # from the warning to the cut-off
    faults: list[str]  # before the cut-off
    landings: dict[str, Landing]  # by autopilot

    def results(self) -> dict[str, tuple[bool, str]]:
        """By criterion, of those that bear on this flight: whether it was met, and what was found."""
        results = {
            "power": (not self.cut, self.cut or f"{self.airborne_s:,.0f} s in the air"),
            "faults": (not self.faults, ", ".join(self.faults) or "none"),
        }
        if self.lowest_after_v is not None:
            results["cells"] = (self.lowest_after_v >= RUINED_V, f"{self.lowest_after_v:.3f} V")
        if self.notice_s is not None:
            results["warning"] = (self.notice_s >= NOTICE_S, f"{self.notice_s:.0f} s")
        if self.landings:
            results["landing"] = (
                all(landing.notice_s >= NOTICE_S for landing in self.landings.values()),
                ", ".join(f"{name} {landing.notice_s:.0f} s" for name, landing in self.landings.items()),
            )
        return results

    def judge(self, bench: Bench, criteria: Collection[str]) -> None:
        results = self.results()
        for name, claim in CRITERIA.items():
            if name in criteria:
                bench.expect(claim, *results.get(name, (True, "it does not bear on this flight")))


def examine(rig: Rig, mishaps: Mishaps | None = None, with_autopilots: bool = False) -> Findings:
    """What the rig's ticks show. With autopilots, the rig must have been built ON_DRONECAN."""
    mishaps, ticks = mishaps or Mishaps(), rig.ticks
    air = [index for index, tick in enumerate(ticks) if tick.airborne]
    refusal = mishaps.refusal
    if not air:
        return Findings(0, f"no power for the take-off: {_why_off(refusal or rig.now)}", None, None, [], {})
    flight, after = ticks[: air[-1] + 1], ticks[air[-1] + 1 :]
    flown = [tick for tick in flight if tick.airborne and tick.time_s <= mishaps.fatal_s]
    cut = next((tick for tick in flown if not tick.discharge_on), None)
    empty_v = rig.pack.chemistry.empty_v
    cut_off = next((tick for tick in flown if min(tick.true_cell_v) <= empty_v), None)
    end_s = min(cut_off.time_s if cut_off else inf, mishaps.fatal_s)
    before = [tick for tick in flight if tick.time_s <= end_s]
    failures_s = [time_s for time_s in mishaps.cell_failures_s if time_s <= end_s]
    foreseeable = cut_off and not any(end_s - time_s <= NOTICE_S for time_s in failures_s)
    faults = list(dict.fromkeys(trips(before)))
    if refusal and refusal.true_soc_pct > _SPENT_PCT:
        faults.append(f"no power after a stop ({_why_off(refusal)})")
    return Findings(
        airborne_s=sum(ticks[index].time_s - ticks[index - 1].time_s for index in air if index),
        cut=f"at {cut.time_s:.1f} s: {_why_off(cut)}" if cut else None,
        lowest_after_v=_lowest_after_v(flight, after, mishaps.drained_cells),
        notice_s=_notice_s(before) if foreseeable else None,
        faults=faults,
        landings=_landings(rig, cut_off) if with_autopilots and cut_off and not failures_s else {},
    )


def seconds_to_cut_off(rig: Rig) -> float:
    """How long a copy of the pack flies on before a cell is empty."""
    pack = deepcopy(rig.pack)
    while pack.current_a < 0 and min(cell.voltage_v for cell in pack.cells) > pack.chemistry.empty_v:
        pack.step(0.5)
    return pack.time_s - rig.pack.time_s


def _why_off(tick: Tick) -> str:
    return ", ".join(tick.tripped) or f"no fault, state {tick.state_name}"


def _lowest_after_v(flight: Sequence[Tick], after: Sequence[Tick], drained: Collection[int]) -> float | None:
    def lowest_v(ticks: Sequence[Tick]) -> float:
        volts = (v for tick in ticks for cell, v in enumerate(tick.true_cell_v) if cell not in drained)
        return min(volts, default=inf)

    after_v = lowest_v(after)
    return (
        None if after_v == inf or lowest_v([tick for tick in flight if tick.airborne]) < RUINED_V else after_v
    )


def _notice_s(ticks: Sequence[Tick]) -> float:
    """For how long the low-time warning or the order to land had stood, unbroken in the air, at the end."""
    flown = (tick for tick in reversed(ticks) if tick.airborne)
    warned = list(takewhile(lambda tick: tick.low_time or tick.alarm_name == "land now", flown))
    return ticks[-1].time_s - warned[-1].time_s if warned else 0.0


def _landings(rig: Rig, cut_off: Tick) -> dict[str, Landing]:
    landings = {}
    for name, ordered in failsafe_orders(rig).items():
        start = ordered if ordered and ordered.time_s < cut_off.time_s else cut_off
        unused_pct = 100 * (start.true_net_ah - cut_off.true_net_ah) / rig.pack.spec.capacity_ah
        landings[name] = Landing(cut_off.time_s - start.time_s, unused_pct)
    return landings
