"""A pack that nobody looks after: left in the aircraft, on a charger or on a shelf."""

from collections.abc import Callable, Sequence

from cellwarden_fw.sample import CHARGER
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.rig import Rig, Tick, trips
from cellwarden_hil.scenarios.scenario import scenario
from cellwarden_hil.simulator import PackSpec, loads
from cellwarden_hil.simulator.board_draw import Mode

_HOUR_S = 3600
_DAY_S = 86_400


def _keeps_above(bench: Bench, ticks: Sequence[Tick], volts: float) -> None:
    bench.between("The lowest cell", min(min(tick.true_cell_v) for tick in ticks), volts, 4.4, "V")


def _reads_what_it_holds(bench: Bench, rig: Rig) -> None:
    bench.at_most("The SOC error", abs(rig.now.soc_error_pct), 3, "points")


@scenario()
def payload_left_on(bench: Bench) -> None:
    """After a landing a payload stays on for two weeks: it is switched off, and no cell is ruined."""
    for case, chemistry, armed in (
        ("no link", "lipo", None),
        ("disarmed", "lipo", False),
        ("Li-ion", "li-ion", None),
    ):
        rig = bench.rig(case, PackSpec(series=4, cell_ah=8, soc=0.3, chemistry=chemistry))
        rig.switch_on()
        rig.take_off()
        rig.run(30, 1)
        rig.land()
        rig.armed = armed
        rig.draw(0.25)
        ticks = rig.run(2 * _HOUR_S, 20, until=lambda tick: not tick.discharge_on)
        bench.expect(
            "The payload is switched off", not rig.now.discharge_on, f"at {rig.now.true_soc_pct:.1f}%"
        )
        _keeps_above(bench, ticks + rig.run(14 * _DAY_S, _DAY_S / 2), 2.7)


@scenario()
def left_switched_on(bench: Bench) -> None:
    """A pack forgotten in an aircraft sheds that load with charge to spare, and the button brings it back."""
    for load_a in (0.02, 0.15):
        rig = bench.rig(f"{load_a * 1000:.0f} mA", PackSpec(series=4, cell_ah=3, soc=0.45))
        rig.switch_on()
        rig.pack.plug(loads.constant_current(load_a))
        ticks = rig.run(3 * _DAY_S, 1200) + rig.run(60 * _DAY_S, _DAY_S)
        bench.expect("The load is shed", not rig.now.discharge_on, f"{rig.now.true_soc_pct:.0f}% is left")
        _keeps_above(bench, ticks, 3.3)
        rig.press_button()
        rig.switch_on()
        bench.expect("The button brings the power back", rig.now.discharge_on, rig.now.state_name)


@scenario(host_only=True)
def left_on_charger(bench: Bench) -> None:
    """A pack left on its charger for a month goes down to the storage level, and stays there."""
    rig = bench.rig(spec=PackSpec(series=3, cell_ah=2.2, soc=0.8))
    rig.switch_on()
    rig.charge()
    rig.run(_HOUR_S, 10, until=lambda tick: tick.full)
    bench.between("The charge when it is done", rig.now.true_soc_pct, 98, 101, "%")
    rig.run(16 * _DAY_S, 1200)
    for label, pick in (("lowest", min), ("highest", max)):
        socs = (tick.true_soc_pct for tick in rig.run(7 * _DAY_S, 300))
        bench.between(f"The {label} charge in a week of storage", pick(socs), 44, 58, "%")
    bench.equal("Nothing trips", trips(rig.ticks), [])


@scenario()
def dead_charger(bench: Bench) -> None:
    """A charger with no mains, which draws a little instead, neither keeps the pack awake nor drains it."""
    rig = bench.rig(spec=PackSpec(series=4, soc=0.5))
    rig.switch_on()
    rig.errors.flags |= CHARGER
    rig.pack.plug(loads.resistor(1000))
    rig.run(3 * _HOUR_S, 300)
    bench.expect("It is asleep within three hours", rig.now.power != Mode.AWAKE)
    _keeps_above(bench, rig.run(15 * _DAY_S, 2 * _HOUR_S) + rig.run(75 * _DAY_S, _DAY_S), 3.5)


@scenario()
def wakes_up(bench: Bench) -> None:
    """Days after half a flight, a button, a charger or a load wakes the pack, and it reads what it holds."""
    wakers: dict[str, Callable[[Rig], object]] = {
        "the button": Rig.press_button,
        "a charger": Rig.charge,
        "a load": lambda rig: rig.draw(0.1),
    }
    for days, mode in ((4, Mode.ASLEEP), (45, Mode.SHUT_DOWN)):
        for waker, wake in wakers.items():
            rig = bench.rig(f"{waker}, after {days} days", PackSpec(series=3), balancing=0)
            rig.switch_on()
            rig.draw(5)
            rig.run(380, 20)
            rig.unplug()
            rig.run(days * _DAY_S, _DAY_S)
            bench.equal(f"It was {mode.name.lower().replace('_', ' ')}", rig.now.power, mode)
            wake(rig)
            rig.run(5, 0.25)
            bench.expect("It is awake, with power", rig.now.power == Mode.AWAKE and rig.now.discharge_on)
            _reads_what_it_holds(bench, rig)


@scenario()
def year_on_a_shelf(bench: Bench) -> None:
    """A half-full 5 Ah pack keeps every cell above 3.0 V for a year, and then reads what it holds."""
    for series, chemistry in ((3, "lipo"), (16, "li-ion"), (4, "lfp"), (6, "lipo")):
        rig = bench.rig(f"{series}S {chemistry}", PackSpec(series=series, soc=0.5, chemistry=chemistry))
        rig.switch_on()
        _keeps_above(bench, rig.run(365 * _DAY_S, _DAY_S), 3.0)
    rig.press_button()
    rig.run(10, 1)
    _reads_what_it_holds(bench, rig)
