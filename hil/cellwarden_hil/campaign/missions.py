"""One seeded mission: a pack, an aircraft, its flight, what goes wrong, and the days after."""

from dataclasses import dataclass, replace
from itertools import accumulate
from math import exp, log
from random import Random

from cellwarden_hil.campaign.aircraft import AIRCRAFT, Aircraft, Planner, Table
from cellwarden_hil.campaign.troubles import FAULTS, UPSETS, Moment
from cellwarden_hil.simulator import Pack, PackSpec
from cellwarden_hil.simulator.chemistry import CHEMISTRIES

# Shares of the missions.
_TO_CUT_OFF = 0.5
_FAULTY = 0.4
_UPSET = 0.3
_WINTER = 0.15
_WORN = 0.4
_GENERIC_CELL_FILE = 0.25
_LINKS = {"no link": 35, "true link": 35, "link drops": 12, "link says disarmed": 12, "link stays armed": 6}
_FAULTS_FROM_THE_START = ("weak cell", "overloaded take-off")

_MOST_A = 480  # the firmware is made for 500
_LEAST_IDLE_A = 0.12
_SIZING_SOC = 0.3  # an aircraft suits its pack if it has full throttle down to here
_SIZING_S = 30
_OVERLOAD = 1.4  # times the cell's burst rating
_SPARE_CHARGE = 1.3  # legs are planned for more than the pack holds, and the pilot cuts them short
_FINE_DRAIN, _COARSE_DRAIN = 0.0015, 0.004  # of the capacity, in a tick
_SHELF_TICK_S = 7200
_DAY_S = 86_400


@dataclass(frozen=True)
class Mission:
    aircraft: str
    link: str
    troubles: tuple[str, ...]
    document: Table  # a scenario file, but for its version and its pack file


def plan_mission(seed: int, number: int, battery: Table | None = None) -> Mission:
    """`battery` holds keys of [battery] that are the same in every mission."""
    random = Random(f"{seed}/{number}")
    aircraft = AIRCRAFT[number % len(AIRCRAFT)]
    battery = _battery(random, aircraft) | (battery or {})
    spec = _spec(battery)
    plan = _planner(random, aircraft, spec)
    to_cut_off = random.random() < _TO_CUT_OFF
    landing_soc = 0 if to_cut_off else round(random.uniform(0.08, spec.soc - 0.2), 2)
    legs = _legs(aircraft, plan, spec.soc - landing_soc)
    pad = plan.stand((3, 10)) | {"tick_s": 0.5}

    upsets = [random.choice(list(UPSETS))] if random.random() < _UPSET else []
    count = random.choice((1, 1, 1, 2)) if random.random() < _FAULTY else 0
    faults = random.sample([*FAULTS, *_FAULTS_FROM_THE_START], count)
    in_the_air = [name for name in upsets + faults if name not in _FAULTS_FROM_THE_START]
    legs = _strike(in_the_air, legs, plan, spec, landing_soc)
    if "weak cell" in faults:
        pad |= {"cell": random.randint(1, spec.series), "cell_capacity_pct": random.randint(50, 75)}
    if "overloaded take-off" in faults:
        legs.insert(0, plan.launch() | {"load_a": plan.amps(_strongest_c(spec, spec.soc - 0.1, _OVERLOAD))})

    steps = [
        pad,
        *legs,
        aircraft.landing(plan),
        plan.stand((30, 90)) | {"tick_s": 2},
        *_days_after(plan, landing_soc),
    ]
    link = random.choices(list(_LINKS), list(_LINKS.values()))[0]
    _say_armed(steps, link, plan)
    pilot = {"lands_at_cell_v": CHEMISTRIES[spec.chemistry].empty_v}
    if not to_cut_off:
        pilot["lands_at_soc_pct"] = round(100 * landing_soc)
    troubles = (*upsets, *faults)
    document = {
        "description": f"Mission {number} of seed {seed}: {', '.join((aircraft.name, link, *troubles))}.",
        "judge": ["power", "cells", "warning"] + ["faults"] * (not faults) + ["landing"] * to_cut_off,
        "battery": battery,
        "pilot": pilot,
        "step": steps,
    }
    return Mission(aircraft.name, link, troubles, document)


def _battery(random: Random, aircraft: Aircraft) -> Table:
    return {
        "chemistry": random.choice(aircraft.chemistries),
        "cell_file": "generic" if random.random() < _GENERIC_CELL_FILE else "fitted",
        "series": random.choice(aircraft.series),
        "parallel": 1,
        "capacity_ah": round(random.uniform(*aircraft.capacity_ah), 2),
        "soc_pct": random.choice((100, random.randint(45, 100), random.randint(45, 70))),
        "ambient_c": random.randint(-10, 5) if random.random() < _WINTER else random.randint(6, 36),
        "cycles": random.randint(50, 400) if random.random() < _WORN else 0,
        "seed": random.randrange(2**31),
    }


def _spec(battery: Table) -> PackSpec:
    same = {key: battery[key] for key in ("chemistry", "series", "parallel", "ambient_c", "cycles")}
    return PackSpec(cell_ah=battery["capacity_ah"], soc=battery["soc_pct"] / 100, **same)


def _planner(random: Random, aircraft: Aircraft, spec: PackSpec) -> Planner:
    """The aircraft, throttled back to what this pack can give at this temperature and age."""
    cruise_c = random.uniform(*aircraft.cruise_c)
    peak_c = min(cruise_c * aircraft.peak_times_cruise, _strongest_c(spec, _SIZING_SOC))
    cruise_c = min(cruise_c, peak_c / 2)
    idle_c = min(max(cruise_c * random.uniform(0.01, 0.03), _LEAST_IDLE_A / spec.capacity_ah), 0.25)
    return Planner(random, spec.capacity_ah, cruise_c, peak_c, idle_c, round(random.uniform(0.03, 0.2), 2))


def _strongest_c(spec: PackSpec, soc: float, times_rating: float = 1) -> float:
    """The highest power, as a C-rate within the cell's rating, that it gives for half a minute."""
    one_cell = replace(spec, series=1, soc=soc, resistance_spread=0, capacity_spread=0)
    chemistry = CHEMISTRIES[spec.chemistry]
    c_rate = min(times_rating * chemistry.burst_c, _MOST_A / spec.capacity_ah)
    while True:
        cell = Pack(one_cell).cells[0]
        cell.step(_SIZING_S, -c_rate * spec.capacity_ah * chemistry.nominal_v / chemistry.empty_v)
        if cell.voltage_v > chemistry.empty_v:
            return c_rate
        c_rate *= 0.95


def _c_rate(step: Table, plan: Planner) -> float:
    return step.get("cruise_c", 0) + (step.get("load_a", 0) - step.get("brake_a", 0)) / plan.capacity_ah


def _charge(step: Table, plan: Planner) -> float:
    """About how much of the capacity a step draws."""
    return _c_rate(step, plan) * step["seconds"] / 3600


def _legs(aircraft: Aircraft, plan: Planner, charge: float) -> list[Table]:
    legs, planned = [], 0.0
    for leg in aircraft.legs(plan):
        legs.append(leg)
        planned += _charge(leg, plan)
        if planned > _SPARE_CHARGE * charge and "airborne" in leg:
            break
    return legs


def _strike(
    names: list[str], legs: list[Table], plan: Planner, spec: PackSpec, landing_soc: float
) -> list[Table]:
    """The legs, with each trouble in the middle of one that the pack is likely to last for."""
    drawn = accumulate((_charge(leg, plan) for leg in legs), initial=0.0)
    socs = [spec.soc - charge for charge in drawn]
    places = [at for at, leg in enumerate(legs) if "airborne" in leg and socs[at] > landing_soc + 0.05]
    struck = {name: plan.random.choice(places) for name in names}
    steps = []
    for at, leg in enumerate(legs):
        # A trouble may outlast a punch or a braking, so there it is flown at cruise.
        flown = leg if "cruise_c" in leg else plan.leg((1, 1))
        moment = Moment(plan, spec, max((socs[at] + socs[at + 1]) / 2, 0.05), flown)
        trouble = [step for name in names if struck[name] == at for step in (UPSETS | FAULTS)[name](moment)]
        half = leg | {"seconds": max(round(leg["seconds"] / 2, 1), 0.1)}
        steps += [half, *trouble, dict(half)] if trouble else [leg]
    return steps


def _days_after(plan: Planner, landing_soc: float) -> list[Table]:
    """Unplugged, or left on with anything from a beacon to a payload. Short ticks follow the drain."""
    random = plan.random
    left_s = round(random.uniform(2, 14) * _DAY_S)
    c_rate = random.choice((0, plan.idle_c, exp(random.uniform(log(0.002), log(0.4)))))
    if not c_rate:
        return [{"seconds": left_s, "tick_s": _SHELF_TICK_S}]
    steps = []
    for charge, per_tick in ((landing_soc + _SIZING_SOC, _FINE_DRAIN), (1, _COARSE_DRAIN)):
        seconds = min(round(3600 * charge / c_rate), left_s // 3)
        steps.append({"seconds": seconds, "tick_s": round(3600 * per_tick / c_rate)})
        left_s -= seconds
    emptied = c_rate * steps[-1]["seconds"] > 0.99 * 3600
    steps.append({"seconds": left_s, "tick_s": _SHELF_TICK_S if emptied else steps[-1]["tick_s"]})
    return [step | {"load_a": plan.amps(c_rate)} for step in steps]


def _say_armed(steps: list[Table], link: str, plan: Planner) -> None:
    """A link that drops or lies does so from some leg on: for a few legs, or for good.

    Its lies are those that a pack can see through. "Disarmed" in a glide and "armed" for days on the ground
    look exactly like the truth.
    """
    if link == "no link":
        return
    random = plan.random
    air = [at for at, step in enumerate(steps) if "airborne" in step]
    start = random.choice(air[: max(1, len(air) // 2)])
    spell = range(start, random.choice((start + random.randint(1, 4), len(steps))))
    for at, step in enumerate(steps):
        if link == "link drops" and at in spell:
            continue
        step["armed"] = "airborne" in step
        if link == "link stays armed" and air[0] < at <= air[-1] + 1:
            step["armed"] = True
        if link == "link says disarmed" and at in spell and _c_rate(step, plan) > 2 * plan.idle_c:
            step["armed"] = False
