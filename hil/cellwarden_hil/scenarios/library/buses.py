"""What the autopilot hears, as decoded by each protocol's own library."""

from typing import Any

from cellwarden_hil.bus import checks
from cellwarden_hil.bus.listeners import listen
from cellwarden_hil.scenarios import injuries
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.rig import Rig, trips
from cellwarden_hil.scenarios.scenario import scenario
from cellwarden_hil.simulator import PackSpec, loads

_JOINED_S = 8  # time enough for every protocol's slowest message


def _on_the_bus(bench: Bench, case: str, spec: PackSpec, **settings: Any) -> Rig:
    rig = bench.rig(case, spec, buses=True, node_id=42, heater=0, balancing=0, **settings)
    rig.switch_on()
    rig.run(_JOINED_S, 0.2)
    return rig


def _expect(bench: Bench, claim: str, problems: list[str]) -> None:
    bench.expect(claim, not problems, "; ".join(problems[:3]))


@scenario(listens=True)
def can_unplugged(bench: Bench) -> None:
    """CAN is down for a minute: protection never pauses, and frames resume unaided."""
    rig = _on_the_bus(bench, "", PackSpec(soc=0.8))
    off_s = rig.now.time_s
    rig.target.set_can_up(False)
    rig.run(30, 0.5)
    undo = injuries.set_cell_voltage(rig, 2, 4.3)
    ticks = rig.run(5, until=lambda tick: not tick.charge_on)
    bench.at_most(
        "The time to trip on over-voltage meanwhile",
        len(ticks) / 10,
        rig.config.voltage_delay_ms / 1000 + 0.5,
        "s",
    )
    undo()
    on_s = rig.run(30, 0.5)[-1].time_s
    rig.target.set_can_up(True)
    rig.run(5)
    bench.equal("Nothing else trips", trips(rig.ticks), ["over_voltage"])
    _expect(
        bench, "CAN resumes, and MAVLink never paused", checks.resumes(listen(rig.recording()), off_s, on_s)
    )


@scenario(listens=True)
def bus_below_zero(bench: Bench) -> None:
    """Temperatures below 0 °C keep their sign in every protocol."""
    for ambient_c in (-2, -25):
        rig = _on_the_bus(bench, f"{ambient_c} °C", PackSpec(ambient_c=ambient_c))
        _expect(
            bench,
            "Every listener has it",
            checks.temperature(listen(rig.recording()), rig.now.time_s, ambient_c),
        )


@scenario(listens=True)
def bus_large_values(bench: Bench) -> None:
    """At 400 A, and up to 70 Ah used, no field wraps or sticks; one that is too small saturates."""
    rig = _on_the_bus(bench, "", PackSpec(series=12, parallel=16), send_usable=0)
    rig.pack.plug(loads.constant_current(400))
    moments = []
    for used_ah in (10, 34, 67, 70):  # either side of what 15 and 16 bits of mAh hold
        rig.run((used_ah + rig.pack.net_ah) / 400 * 3600 - 4, 4)
        moments.append((rig.run(4, 0.2)[-1].time_s, -rig.pack.net_ah))
    heard = listen(rig.recording())
    for at_s, true_ah in moments:
        problems = checks.current(heard, at_s, -400) + checks.used_charge(heard, at_s, true_ah)
        _expect(bench, f"Current and charge are right at {true_ah:.0f} Ah", problems)


@scenario(listens=True)
def px4_listener(bench: Bench) -> None:
    """PX4 gets every DroneCAN message that it needs, in order, from power-up and through a fault."""
    rig = _on_the_bus(bench, "", PackSpec())
    rig.take_off()
    rig.run(10)
    injuries.lose_thermistor(rig, 1)
    injuries.open_wire(rig, 3)
    rig.run(10, 0.2)
    _expect(
        bench,
        "Each BatteryInfo is followed by its Aux, on time and usable",
        checks.px4_order(listen(rig.recording())),
    )


@scenario(listens=True)
def bus_all_cells(bench: Bench) -> None:
    """Every cell of a 14S pack reaches the listener in its place, in each protocol."""
    for series in (1, 10, 11, 16, 14):
        rig = _on_the_bus(bench, f"{series}S", PackSpec(series=series, soc=0.6))
        for place, cell in enumerate(rig.pack.cells):
            cell.soc += 0.02 * place
        rig.run(5, 0.2)
        problems = checks.cells(listen(rig.recording()), rig.now.time_s, rig.now.true_cell_v, within_v=0.005)
        _expect(bench, "Every listener has every cell", problems)


@scenario(listens=True)
def bus_current_sign(bench: Bench) -> None:
    """On discharge and on charge, each protocol carries the sign that its listeners expect."""
    rig = _on_the_bus(bench, "", PackSpec(soc=0.6))
    rig.draw(2)
    moments = {"discharge": rig.run(5, 0.2)[-1]}
    rig.unplug()
    rig.run(35, 1)
    rig.charge()
    moments["charge"] = rig.run(5, 0.2)[-1]
    heard = listen(rig.recording())
    for name, tick in moments.items():
        bench.between(f"The size of the {name} current", abs(tick.true_current_a), 4, 11, "A")
        _expect(
            bench, f"The sign is right on {name}", checks.current(heard, tick.time_s, tick.true_current_a)
        )
