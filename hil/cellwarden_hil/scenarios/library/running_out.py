"""Packs that hold less than they seem to, and loads that pause: the time left must stay true."""

from collections.abc import Callable
from functools import partial

from cellwarden_hil.scenarios import injuries
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.criteria import examine, seconds_to_cut_off
from cellwarden_hil.scenarios.failsafes import ON_DRONECAN, failsafe_orders
from cellwarden_hil.scenarios.rig import Rig, trips
from cellwarden_hil.scenarios.scenario import scenario
from cellwarden_hil.simulator import PackSpec


def _time_left_is_true(bench: Bench, rig: Rig, least: float, most: float) -> None:
    true_s = seconds_to_cut_off(rig)
    bench.between(
        f"Time left, when it is truly {true_s:.0f} s,",
        rig.now.time_left_s,
        least * true_s,
        most * true_s,
        "s",
    )


def _fly_to_the_cut_off(rig: Rig) -> None:
    rig.run_to_cut_off(3600, 2)


def _fly_all_but(rig: Rig, c_rate: float, seconds: float) -> None:
    rig.switch_on()
    rig.airborne = True
    rig.draw(c_rate)
    rig.run(2, 0.5)
    rig.run(seconds_to_cut_off(rig) - seconds, 2)


@scenario()
def cell_collapses(bench: Bench) -> None:
    """One cell falls far below the rest in a hover: the pilot is told to land, and the power stays on."""
    for series, cell_v in ((4, 3.55), (12, 3.45)):
        rig = bench.rig(
            f"{series}S, to {cell_v} V", PackSpec(series=series, cell_ah=10, soc=0.85, seed=series)
        )
        rig.switch_on()
        rig.take_off()
        bench.always("There is no alarm before", rig.run(45, 1), lambda tick: not tick.alarm)
        injuries.set_cell_voltage(rig, 2, cell_v)
        rig.run(15, 0.5)
        bench.equal("Within 15 s the alarm says to land now", rig.now.alarm_name, "land now")
        bench.between("Time left", rig.now.time_left_s, 0, 180, "s")
        examine(rig).judge(bench, ["power"])


@scenario()
def failsafe_acts(bench: Bench) -> None:
    """A collapsing cell or a runaway starts the autopilot's failsafe, and a mere sensor fault does not."""
    causes: list[tuple[str, bool, Callable[[Rig], object]]] = [
        ("a lost thermistor", False, partial(injuries.lose_thermistor, thermistor=2)),
        ("an open wire", False, partial(injuries.open_wire, tap=3)),
        ("a collapsing cell", True, partial(injuries.set_cell_voltage, cell=5, volts=3.45)),
        ("a runaway", True, lambda rig: setattr(rig.pack.cells[3], "fault_heat_w", 250)),
    ]
    for case, lands, injure in causes:
        rig = bench.rig(case, PackSpec(soc=0.85), **ON_DRONECAN)
        rig.switch_on()
        rig.armed = True
        rig.take_off()
        injured_s = rig.run(30, 1)[-1].time_s
        injure(rig)
        rig.run(30, 0.5)
        for name, ordered in failsafe_orders(rig).items():
            found = f"after {ordered.time_s - injured_s:.1f} s" if ordered else "no order"
            if lands:
                bench.expect(
                    f"{name} starts to land within 30 s", ordered and ordered.time_s > injured_s, found
                )
            else:
                bench.expect(f"{name} flies on", not ordered, found)


@scenario()
def half_capacity_cell(bench: Bench) -> None:
    """One cell is full but holds little over half: time left, SOC and the warning follow that cell."""
    rig = bench.rig(spec=PackSpec(series=4, cell_ah=8, seed=2))
    rig.pack.cells[0].capacity_ah *= 0.55
    _fly_all_but(rig, 3, 120)
    _time_left_is_true(bench, rig, 0.4, 1.5)
    bench.at_most("The SOC error", abs(rig.now.soc_error_pct), 10, "points")
    _fly_to_the_cut_off(rig)
    examine(rig).judge(bench, ["power", "warning"])


@scenario()
def overstated_capacity(bench: Bench) -> None:
    """Cells hold 60% of their label: late in the first flight the gauge has caught on, and warns in time."""
    rig = bench.rig(spec=PackSpec(series=4, cell_ah=8, seed=4))
    for cell in rig.pack.cells:
        cell.capacity_ah *= 0.6
    _fly_all_but(rig, 3, 120)
    _time_left_is_true(bench, rig, 0.4, 1.4)
    bench.at_most("The SOC error", abs(rig.now.soc_error_pct), 7, "points")
    _fly_to_the_cut_off(rig)
    examine(rig).judge(bench, ["power", "warning"])


@scenario()
def time_left_after_a_pause(bench: Bench) -> None:
    """Half a minute after a stop, a glide or a windmilling descent, time left is that of the flying load."""
    for case, c_rate in (("a stop", 0), ("a glide", 0.06), ("windmilling", -0.7)):
        rig = bench.rig(case, PackSpec(series=8, cell_ah=10, soc=0.65))
        rig.switch_on()
        for load_c, seconds in ((2.2, 50), (c_rate, 130), (2.2, 30)):
            rig.draw(load_c)
            rig.run(seconds, 2)
        _time_left_is_true(bench, rig, 0.7, 1.3)


@scenario(host_only=True)
def capacity_fades(bench: Bench) -> None:
    """As a pack wears, the capacity that it learns and keeps follows the truth down."""
    rig = bench.rig(spec=PackSpec(series=3))
    for _ in range(8):
        for cell in rig.pack.cells:
            cell.age(50)
        rig.switch_on()
        rig.hover()
        rig.run(1800, 4, until=lambda tick: tick.true_soc_pct < 15)
        rig.unplug()
        rig.run(900, 30)
        rig.charge()
        rig.run(7200, 30, until=lambda tick: tick.full)
        rig.unplug()
        rig.run(600, 60)
    rig.reset(power_loss=True)
    rig.run(2, 0.5)
    true_mah = 1000 * min(cell.capacity_ah for cell in rig.pack.cells)
    bench.between(
        "The capacity after a loss of power", rig.now.capacity_mah, 0.95 * true_mah, 1.05 * true_mah, "mAh"
    )
    bench.equal("Nothing trips", trips(rig.ticks), [])
