"""Trips on the ground: what opens, what is retried, what latches and what clears."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

from cellwarden_fw.protect.faults import RETRY_COUNT
from cellwarden_fw.wording import FAULT_NAMES, fault_names
from cellwarden_hil.scenarios import injuries
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.rig import Rig, trips
from cellwarden_hil.scenarios.scenario import scenario
from cellwarden_hil.simulator import PackSpec
from cellwarden_hil.simulator.cell import open_circuit_v


@scenario()
def overload_retries(bench: Bench) -> None:
    """An overload that returns whenever the switch closes gets a few spaced retries, then a latch."""
    causes: dict[str, Callable[[Rig], object]] = {
        "a resistor": partial(injuries.short, ohms=0.11),
        "a stalled motor": injuries.overload,
    }
    for case, injure in causes.items():
        rig = bench.rig(case, PackSpec(soc=0.9))
        rig.switch_on()
        injure(rig)
        ticks = rig.run(150, 0.25, until=lambda tick: tick.latched)
        tries_s = [b.time_s for a, b in pairwise(ticks) if b.precharge_on > a.precharge_on]
        trips_s = [tick.time_s for tick in ticks if tick.new_faults]
        bench.between("The number of retries", len(tries_s), 2, 2 * RETRY_COUNT)
        waits_s = [again - tripped for tripped, again in zip(trips_s, tries_s, strict=False)]
        bench.expect("Each waits 4 s or more", min(waits_s, default=0) >= 4, [f"{s:.0f} s" for s in waits_s])
        bench.expect("Then it latches", rig.now.latched, fault_names(rig.now.latched))
        rig.unplug()
        bench.always(
            "It stays open for an hour", rig.run(3600, 120), lambda t: not (t.discharge_on or t.precharge_on)
        )
        rig.press_button()
        rig.run(60, 0.5, until=lambda tick: tick.discharge_on)
        bench.expect("The button brings it back", rig.now.discharge_on, rig.now.state_name)


@scenario()
def fault_clears(bench: Bench) -> None:
    """When the cause of a fault has gone, its switch closes again by itself."""
    causes: list[tuple[str, str, float, Callable[[Rig], injuries.Undo]]] = [
        ("over_voltage", "charge_on", 25, partial(injuries.set_cell_voltage, cell=2, volts=4.3)),
        ("under_voltage", "discharge_on", 25, partial(injuries.set_cell_voltage, cell=5, volts=2.7)),
        ("over_current", "discharge_on", 25, injuries.overload),
        ("open_wire", "discharge_on", 25, partial(injuries.open_wire, tap=3)),
        ("temp_sensor", "charge_on", 25, partial(injuries.lose_thermistor, thermistor=1)),
        ("hot", "discharge_on", 55, injuries.overheat),
    ]
    for fault, switch, ambient_c, injure in causes:
        rig = bench.rig(fault, PackSpec(soc=0.7, ambient_c=ambient_c))
        rig.switch_on()
        undo = injure(rig)
        rig.run_to_trip(fault, 90, 0.5)
        closed = [getattr(tick, switch) for tick in rig.run(3, 0.5)]
        bench.expect("The switch is open while the cause lasts", not any(closed))
        undo()
        rig.run(60, 0.5, until=lambda tick: tick.charge_on and tick.discharge_on and not tick.faults)
        bench.equal("Only this fault tripped", trips(rig.ticks), [fault])
        bench.expect(
            "It closes again unaided", getattr(rig.now, switch) and not rig.now.faults, rig.now.state_name
        )


@scenario()
def short_circuit(bench: Bench) -> None:
    """A short circuit opens the discharge path at once, even in flight, and latches through a power loss."""
    for flying in (False, True):
        rig = bench.rig("in flight" if flying else "on the ground", PackSpec(soc=0.8))
        rig.switch_on()
        if flying:
            rig.take_off()
        undo = injuries.short(rig)
        ticks = rig.run(1, until=lambda tick: not tick.discharge_on)
        bench.at_most("The time to open", len(ticks) / 10, 0.2, "s")
        bench.expect("It is named", "short_circuit" in rig.now.tripped, rig.now.tripped)
        undo()
        later = rig.run(60, 2)
        rig.reset(power_loss=True)
        bench.always("It stays open", later + rig.run(10, 0.5), lambda tick: not tick.discharge_on)


@scenario()
def thermal_runaway(bench: Bench) -> None:
    """A cell that heats itself is caught by its rate of rise, long before it is too hot."""
    rig = bench.rig("a hard flight", PackSpec())
    rig.switch_on()
    rig.draw(15)
    rig.run(60, 1)
    bench.equal("The heat of a 15C load trips nothing", trips(rig.ticks), [])
    for charging in (True, False):
        rig = bench.rig("on charge" if charging else "at rest", PackSpec(soc=0.7))
        rig.switch_on()
        if charging:
            rig.charge()
        rig.run(10, 0.5)
        rig.pack.cells[3].fault_heat_w = 250
        rig.run(25, 0.2, until=lambda tick: tick.faults)
        bench.equal("It is named", rig.now.tripped, ["runaway"])
        bench.at_most("The cell's temperature by then", rig.now.true_temp_c, 55, "°C")
        rig.pack.cells[3].fault_heat_w = 0
        bench.always("Both paths stay open", rig.run(600, 20), lambda t: not (t.charge_on or t.discharge_on))


@scenario()
def self_drain(bench: Bench) -> None:
    """A cell with a soft internal short is named within a day and may not be charged; sound cells are not."""
    for leak_a in (0.0, 0.03):
        rig = bench.rig(f"a leak of {leak_a * 1000:.0f} mA", PackSpec(soc=0.85))
        rig.pack.cells[1].leak_a += leak_a
        rig.switch_on()
        rig.run_to_trip("self_drain", 86_400, 300)
        if not leak_a:
            bench.always("Nothing warns or trips", rig.ticks, lambda tick: not (tick.faults or tick.warnings))
            continue
        bench.expect("It trips", "self_drain" in rig.now.tripped, f"after {rig.now.time_s / 3600:.1f} h")
        bench.equal("Cell 2 is named", rig.now.fault_cell[FAULT_NAMES.index("self_drain")], 2)
        rig.charge(smart=False)
        bench.always("No charge flows", rig.run(60, 5), lambda tick: tick.true_current_a <= 0)


@scenario()
def imbalance(bench: Bench) -> None:
    """Cells that are far apart at rest raise the imbalance fault and forbid take-off."""
    for apart_v, wanted in ((0.03, []), (0.3, ["imbalance"])):
        rig = bench.rig(f"{apart_v * 1000:.0f} mV apart", PackSpec(soc=0.95))
        injuries.set_cell_voltage(rig, 5, open_circuit_v(0.95) - apart_v)
        rig.run(60, 0.5)
        bench.equal("It trips" if wanted else "Nothing trips", rig.now.tripped, wanted)
        bench.equal("The verdict follows", rig.now.verdict_name, "fault" if wanted else "go")


@scenario()
def below_zero(bench: Bench) -> None:
    """Limits and readings below 0 °C keep their sign in the configuration, the trip and the black box."""
    limits: dict[str, Any] = {
        "cold_trip_cdeg": -1500,
        "cold_warn_cdeg": -1000,
        "cold_charge_trip_cdeg": -500,
        "heater": 0,
    }
    for ambient_c, wanted in ((20, []), (-0.5, []), (-8, ["cold_charge"]), (-20, ["cold"])):
        rig = bench.rig(f"{ambient_c} °C", PackSpec(soc=0.5, ambient_c=ambient_c), **limits)
        rig.switch_on()
        rig.charge(0.2, smart=False)
        rig.run(25, 0.5)
        bench.between("The reading", rig.now.coldest_cdeg / 100, ambient_c - 0.4, ambient_c + 0.4, "°C")
        bench.equal(f"It trips {wanted[0]}" if wanted else "Nothing trips", rig.now.tripped, wanted)
        bench.equal("The charge path follows", rig.now.charge_on, int(not wanted))
        for fault in wanted:
            stored = [
                (t.limit, round(t.value / 100), round((t.rows[-1].temp_cdeg[0] or 0) / 100))
                for t in rig.stored().trips
            ]
            expected = [(limits[f"{fault}_trip_cdeg"], ambient_c, ambient_c)]
            bench.equal("The black box has the limit, the value and the reading below zero", stored, expected)
