"""State of charge and health, against the simulator's truth."""

from itertools import pairwise

from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.rig import trips
from cellwarden_hil.scenarios.scenario import scenario
from cellwarden_hil.simulator import PackSpec, SensorErrors, loads

_DAY_S = 86_400


@scenario()
def long_rest(bench: Bench) -> None:
    """In a long rest after a load, SOC makes no step, and any correction goes towards the truth."""
    for gain in (0.9, 1.0, 1.1):
        rig = bench.rig(f"current read at {gain:.0%}", PackSpec(soc=0.9), SensorErrors(current_gain=gain))
        rig.switch_on()
        rig.draw(3)
        landed = rig.run(600, 4)[-1]
        rig.unplug()
        rest = [landed, *rig.run(60, 1), *rig.run(840, 10), *rig.run(6300, 60)]
        bench.at_most(
            "The largest step", max(abs(b.soc_pct - a.soc_pct) for a, b in pairwise(rest)), 0.5, "points"
        )
        before, after = abs(landed.soc_error_pct), abs(rig.now.soc_error_pct)
        worst = max(abs(tick.soc_error_pct) for tick in rest)
        bench.at_most("The growth of the error at any time", worst - before, 0.5, "points")
        bench.at_most(
            f"The error, {before:.2f} points at landing, after two hours",
            after,
            round(max(1, before / 2), 2),
            "points",
        )


@scenario()
def sensor_offset(bench: Bench) -> None:
    """A current sensor that is 50 mA out moves SOC by less than 2 points in a week's rest."""
    for offset_a, soc in ((0.05, 0.35), (-0.05, 0.8)):
        rig = bench.rig(
            f"{offset_a * 1000:+.0f} mA", PackSpec(soc=soc), SensorErrors(current_offset_a=offset_a)
        )
        rig.switch_on()
        start = rig.run(10, 1)[-1]
        week = rig.run(3600, 60) + rig.run(7 * _DAY_S, 1800)
        drift = max(abs(tick.soc_error_pct - start.soc_error_pct) for tick in week)
        bench.at_most("The drift", drift, 2, "points")
        bench.always(
            "It is never taken for a charge or a fault",
            week,
            lambda t: t.state_name != "charge" and not t.faults,
        )


@scenario()
def parallel_cells(bench: Bench) -> None:
    """6S4P has four times the capacity and current limits of 6S1P, and a quarter of its resistance."""
    found = []
    for parallel in (1, 4):
        rig = bench.rig(f"6S{parallel}P", PackSpec(parallel=parallel, soc=0.9))
        rig.switch_on()
        rig.draw(2)
        rig.run(30, 1)
        rig.draw(5)
        found.append(rig.run(30, 1)[-1])
        bench.at_most("The SOC error", abs(rig.now.soc_error_pct), 2, "points")
        rig.unplug()
        rig.run(40, 2)
        rig.pack.plug(loads.constant_current(170))
        rig.run_to_trip("over_current", 25, 0.5)
        wanted = ["over_current"] if parallel == 1 else []
        bench.equal("170 A trips it" if wanted else "170 A does not trip it", trips(rig.ticks), wanted)
    single, fourfold = found
    for field, label, wanted_ratio in (
        ("capacity_mah", "capacity", 4),
        ("energy_left_mwh", "energy left", 4),
        ("charge_limit_ma", "charge current limit", 4),
        ("current_30s_ma", "30 s current", 4),
        ("resistance_uohm", "resistance", 0.25),
        ("time_left_s", "time left at the same C-rate", 1),
    ):
        ratio = getattr(fourfold, field) / max(getattr(single, field), 1)
        bench.between(f"Against 6S1P, the ratio of {label}", ratio, 0.95 * wanted_ratio, 1.05 * wanted_ratio)


@scenario()
def weak_cell(bench: Bench) -> None:
    """One cell is 15% weak: after three flights it is named, and its capacity is known within 3%."""
    rig = bench.rig(spec=PackSpec(seed=3))
    weak = rig.pack.cells[3]
    weak.capacity_ah *= 0.85
    named = set()
    for flight in range(3):
        if flight:
            rig.charge()
            rig.run(7200, 20, until=lambda tick: tick.full)
            rig.unplug()
            rig.run(600, 30)
            rig.reset(power_loss=True)
        rig.switch_on()
        rig.run(10, 1)
        rig.hover()
        rig.run(1500, 2, until=lambda tick: tick.true_soc_pct < 15)
        rig.unplug()
        rig.run(60, 2)
        rig.run(900, 30)
        named |= {tick.weak_cell for tick in rig.ticks}
    rig.reset(power_loss=True)
    rig.run(2, 0.5)
    bench.equal("Cell 4 is named, also after a loss of power", rig.now.weak_cell, 4)
    bench.equal("No other cell is ever named", sorted(named - {0, 4}), [])
    errors = [
        abs(mah / 1000 / cell.capacity_ah - 1)
        for mah, cell in zip(rig.now.cell_capacity_mah, rig.pack.cells, strict=True)
    ]
    bench.at_most("The error of its capacity", 100 * errors.pop(3), 3, "%")
    bench.at_most("The largest error of another cell's capacity", 100 * max(errors), 3, "%")
