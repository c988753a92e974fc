"""On the charger."""

from cellwarden_hil.scenarios import injuries
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.rig import Rig, Tick, trips
from cellwarden_hil.scenarios.scenario import scenario
from cellwarden_hil.simulator import PackSpec, SensorErrors
from cellwarden_hil.simulator.cell import soc_at_rest


def _charge_to_the_end(rig: Rig, dt_s: float = 10) -> list[Tick]:
    return rig.run(3 * 3600, dt_s, until=lambda tick: tick.full)


@scenario()
def charge_ends_full(bench: Bench) -> None:
    """A CC-CV charge ends at 0.05C, and SOC then reads 100, not 99."""
    for case, spec, cell_v, smart in (
        ("a plain charger, set 10 mV low", PackSpec(soc=0.8, soc_spread=0), 4.19, False),
        ("a cool, worn pack", PackSpec(soc=0.8, ambient_c=15, cycles=200), 4.2, True),
        ("a smart charger", PackSpec(soc=0.7), 4.2, True),
    ):
        rig = bench.rig(case, spec, SensorErrors(current_gain=0.97))
        rig.switch_on()
        rig.charge(1, cell_v, smart)
        ticks = _charge_to_the_end(rig)
        bench.expect("The charge ends, and its path opens", rig.now.full and not rig.now.charge_on)
        bench.between("The last current", ticks[-1].true_current_a / spec.capacity_ah, 0.03, 0.056, "C")
        bench.at_most("The highest cell voltage", max(max(tick.true_cell_v) for tick in ticks), 4.21, "V")
        rig.unplug()
        rest = [rig.now, *rig.run(1800, 60)]
        bench.between("SOC at the end", rest[0].soc_pct, 99.95, 100, "%")
        bench.between(
            "The lowest SOC in the next half hour", min(tick.soc_pct for tick in rest), 99.5, 100, "%"
        )


@scenario()
def charge_past_rated(bench: Bench) -> None:
    """A pack takes more than its rated capacity: SOC stops at 100, and falls with the first discharge."""
    for case, larger, gain in (
        ("the current reads 15% high", 1.0, 1.15),
        ("the cells hold 20% more", 1.2, 1.0),
    ):
        rig = bench.rig(case, PackSpec(soc=0.08), SensorErrors(current_gain=gain))
        for cell in rig.pack.cells:
            cell.capacity_ah *= larger
        rig.switch_on()
        rig.charge()
        ticks = _charge_to_the_end(rig, dt_s=20)
        bench.between(
            "The charge counted in",
            rig.pack.net_ah * gain / rig.pack.spec.capacity_ah * 100,
            101,
            130,
            "% of rated",
        )
        bench.between("The highest SOC", max(tick.soc_pct for tick in ticks), 99.95, 100, "%")
        rig.unplug()
        rig.run(10, 1)
        rig.draw(2)
        before = rig.now
        rig.run(36, 1)
        used = before.true_soc_pct - rig.now.true_soc_pct
        bench.between(
            "The fall in the first 36 s at 2C",
            before.soc_pct - rig.now.soc_pct,
            0.6 * used,
            1.5 * used,
            "points",
        )


@scenario()
def overcharge(bench: Bench) -> None:
    """A charger that is set too high, or blind to one high cell, is cut off within the fault's delay."""
    for case, cell_v, head_start in (("set for LiHV", 4.35, 0.0), ("one cell ahead", 4.2, 0.08)):
        rig = bench.rig(case, PackSpec(soc=0.9))
        rig.pack.cells[4].soc += head_start
        rig.switch_on()
        rig.charge(1, cell_v, smart=False)
        trip_v = rig.config.over_voltage_trip_mv / 1000
        while max(rig.now.true_cell_v) < trip_v - 0.005 and rig.now.time_s < 900:
            rig.run(4, 4)
        ticks = rig.run(60, 0.25, until=lambda tick: not tick.charge_on)
        bench.equal("It trips", trips(rig.ticks), ["over_voltage"])
        bench.at_most(
            "The highest cell voltage", max(max(tick.true_cell_v) for tick in ticks), trip_v + 0.01, "V"
        )
        bench.always("No more charge flows", rig.run(300, 10), lambda tick: tick.true_current_a <= 0)


@scenario()
def charge_limits(bench: Bench) -> None:
    """The charger's limits follow the temperature and the highest cell."""
    for ambient_c, least_c, most_c in (
        (-5, 0, 0),
        (4, 0.1, 0.3),
        (25, 0.95, 1.01),
        (43, 0.3, 0.6),
        (48, 0, 0),
    ):
        rig = bench.rig(f"{ambient_c} °C", PackSpec(soc=0.5, ambient_c=ambient_c), heater=0)
        rig.switch_on()
        rig.charge(3)
        rig.run(20, 1)
        bench.between(
            "The current from a 3C charger",
            rig.now.true_current_a / rig.pack.spec.capacity_ah,
            least_c,
            most_c,
            "C",
        )
    rig = bench.rig("one cell 8 points ahead", PackSpec(soc=0.85))
    rig.pack.cells[2].soc += 0.08
    rig.switch_on()
    rig.charge()
    ticks = rig.run(900, 2, until=lambda tick: tick.full)
    bench.between("The highest cell voltage", max(max(tick.true_cell_v) for tick in ticks), 4.19, 4.215, "V")
    bench.equal("Nothing trips", trips(rig.ticks), [])


@scenario()
def deep_discharge(bench: Bench) -> None:
    """A deeply discharged pack is charged gently back into use; one with a dead cell is refused."""
    rig = bench.rig("a cell at 1.5 V", PackSpec(soc=0.01))
    injuries.set_cell_voltage(rig, 2, 1.5)
    rig.run(8, 0.5)
    rig.charge(smart=False)
    bench.always("No charge flows", rig.run(60, 2), lambda tick: tick.true_current_a <= 0)
    bench.expect("It is named", "dead_cell" in rig.now.tripped, rig.now.tripped)

    rig = bench.rig("cells at 2.4 V", PackSpec(soc=soc_at_rest(2.4), soc_spread=0.0005))
    rig.run(5, 0.5)
    bench.expect(
        "It gives no power",
        rig.now.tripped == ["under_voltage"] and not rig.now.discharge_on,
        rig.now.tripped,
    )
    rig.charge()
    ticks = rig.run(2400, 10, until=lambda tick: tick.true_soc_pct > 15)
    low = [tick.true_current_a for tick in ticks if min(tick.true_cell_v) < 2.95]
    bench.between(
        "The current below 2.95 V", max(low, default=0) / rig.pack.spec.capacity_ah, 0.02, 0.11, "C"
    )
    bench.between("The charge that it reaches", rig.now.true_soc_pct, 15, 100, "%")
    bench.expect("It is back in use unaided", rig.now.discharge_on and not rig.now.faults, rig.now.tripped)
