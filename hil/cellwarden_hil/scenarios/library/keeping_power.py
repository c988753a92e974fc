"""Flights that a BMS may take for something else. The simulator says when the aircraft is in the air."""

from typing import Any

from cellwarden_hil.scenarios import injuries
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.criteria import examine
from cellwarden_hil.scenarios.rig import Rig, trips
from cellwarden_hil.scenarios.scenario import scenario
from cellwarden_hil.simulator import PackSpec

_AVIONICS_C = 0.08


def _on_the_pad(bench: Bench, case: str, spec: PackSpec, armed: bool | None = None, **settings: Any) -> Rig:
    rig = bench.rig(case, spec, **settings)
    rig.switch_on()
    rig.armed = armed
    rig.draw(_AVIONICS_C)
    rig.run(3, 0.5)
    return rig


def _fly(rig: Rig, c_rate: float, seconds: float, dt_s: float = 0.5) -> None:
    rig.airborne = True
    rig.draw(c_rate)
    rig.run(seconds, dt_s)


def _judge(bench: Bench, rig: Rig, *more: str) -> None:
    examine(rig).judge(bench, ("power", *more))


@scenario()
def hard_take_off(bench: Bench) -> None:
    """From idle straight to four seconds past the over-current trip: an alarm at most, never a cut."""
    for chemistry, armed in (("lipo", None), ("lipo", True), ("li-ion", None), ("lfp", None)):
        spec = PackSpec(series=4, cell_ah=3, chemistry=chemistry)
        rig = _on_the_pad(bench, f"{chemistry}, {'armed' if armed else 'no link'}", spec, armed)
        _fly(rig, 1.2 * rig.config.over_current_trip_ma / rig.config.capacity_mah, 4, 0.1)
        _fly(rig, 3, 5)
        _judge(bench, rig)


@scenario()
def stalled_load(bench: Bench) -> None:
    """On the ground, a burst past the trip level passes, and the same load is cut off if it stays."""
    for case, seconds in (("a burst", 5), ("a stall", 40)):
        rig = _on_the_pad(bench, case, PackSpec(series=4, cell_ah=8))
        injuries.overload(rig)
        ticks = rig.run(seconds, 0.25, until=lambda tick: not tick.discharge_on)
        if case == "a burst":
            bench.always("The power stays on", ticks, lambda tick: tick.discharge_on)
        else:
            bench.between("The time to the cut", ticks[-1].time_s - ticks[0].time_s, 8, 25, "s")
            bench.expect("It is named", "over_current" in rig.now.tripped, rig.now.tripped)


@scenario()
def glide(bench: Bench) -> None:
    """A fault deep into a glide, then full throttle: the power stays on, whatever the link does."""
    for case, climbing, gliding in (
        ("no link", None, None),
        ("armed", True, True),
        ("link lost", True, None),
    ):
        rig = _on_the_pad(bench, case, PackSpec(series=3, cell_ah=2.2, soc=0.85), climbing)
        _fly(rig, 6, 20, 1)
        rig.armed = gliding
        _fly(rig, _AVIONICS_C, 400, 4)
        injuries.open_wire(rig, 2)
        _fly(rig, _AVIONICS_C, 40, 2)
        bench.expect("The fault is named", "open_wire" in rig.now.tripped, rig.now.tripped)
        _fly(rig, 34, 3, 0.2)
        _judge(bench, rig)


@scenario()
def lying_link(bench: Bench) -> None:
    """The autopilot says "disarmed" in a cruise with a fault: the power stays on until that is true."""
    for c_rate in (0.35, 3):
        rig = _on_the_pad(bench, f"at {c_rate}C", PackSpec(cell_ah=12, soc=0.8), armed=True)
        _fly(rig, 3, 10)
        rig.armed = False
        rig.cruise(c_rate)
        injuries.open_wire(rig, 4)
        rig.run(90, 1)
        _judge(bench, rig)
        rig.airborne = False
        rig.draw(_AVIONICS_C)
        rig.run(30, 1)
        bench.expect(
            "After the landing the fault opens the path", not rig.now.discharge_on, rig.now.state_name
        )


@scenario()
def wrong_settings(bench: Bench) -> None:
    """No wrong flight_a, landed_s or over_current_trip_a drops an aircraft, even one with a fault."""
    cases: dict[str, dict[str, Any]] = {
        "flight_a above any flight": {"flight_ma": 90_000},
        "landed_s of 5": {"landed_s": 5},
        "over_current_trip_a under the hover": {"over_current_trip_ma": 6000},
    }
    for case, settings in cases.items():
        rig = _on_the_pad(bench, case, PackSpec(soc=0.9), **settings)
        _fly(rig, 3, 40, 1)
        injuries.open_wire(rig, 1)
        _fly(rig, _AVIONICS_C, 150, 3)
        _fly(rig, 3, 10, 1)
        _judge(bench, rig)


@scenario()
def hard_braking(bench: Bench) -> None:
    """Motors that push back far more than a charger may, even into a full pack, never cost the power."""
    for case, soc in (("half full", 0.5), ("full", 1.0)):
        rig = _on_the_pad(bench, case, PackSpec(series=4, cell_ah=1.5, soc=soc))
        for braking_s in (0.5, 1.5, 4):
            _fly(rig, 10, 2, 0.2)
            _fly(rig, -8, braking_s, 0.1)
        _fly(rig, 6, 5)
        _judge(bench, rig)


@scenario()
def loose_plug(bench: Bench) -> None:
    """The plug drops out for a second in flight: the power is there when it is back."""
    for case, faulty in (("a sound pack", False), ("with a fault", True)):
        rig = _on_the_pad(bench, case, PackSpec(soc=0.7), armed=True)
        _fly(rig, 3, 10)
        if faulty:
            injuries.open_wire(rig, 5)
        _fly(rig, 3, 3)
        rig.armed = None
        _fly(rig, 0, 1, 0.1)
        _fly(rig, 3, 3, 0.1)
        _judge(bench, rig)
        bench.equal("Nothing else trips", trips(rig.ticks), ["open_wire"] * faulty)


@scenario()
def light_cruise(bench: Bench) -> None:
    """A wing that cruises on far less than flight_a is still warned long before its cut-off."""
    for chemistry in ("lipo", "li-ion"):
        rig = _on_the_pad(bench, chemistry, PackSpec(series=4, cell_ah=16, soc=0.2, chemistry=chemistry))
        rig.airborne = True
        rig.cruise(0.3)
        empty_v = rig.pack.chemistry.empty_v
        rig.run_to_cut_off(3600, 5)
        bench.at_most("The lowest cell at the end", min(rig.now.true_cell_v), empty_v, "V")
        _judge(bench, rig, "warning", "faults")
