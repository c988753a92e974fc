"""Before and between flights: switching on, warmth, the verdict and the shelf."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

from cellwarden_hil.scenarios import injuries
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.rig import Rig, trips
from cellwarden_hil.scenarios.scenario import scenario
from cellwarden_hil.simulator import PackSpec

_DAY_S = 86_400


@scenario()
def precharge(bench: Bench) -> None:
    """The load's capacitors are filled through a resistor first, and the switch never closes on a short."""
    rig = bench.rig("a shorted load")
    injuries.short(rig)
    rig.run(8, 0.2)
    bench.equal("It is named", sorted(set(trips(rig.ticks))), ["precharge"])
    bench.always("The switch stays open", rig.ticks, lambda tick: not tick.discharge_on)
    for series in (14, 6):
        rig = bench.rig(f"{series}S", PackSpec(series=series))
        rig.run(3)
        states = list(dict.fromkeys(tick.state_name for tick in rig.ticks))
        bench.equal("It goes from idle through precharge to ready", states, ["idle", "precharge", "ready"])
        bench.at_most("The surge as the switch closes", rig.pack.inrush_a, 120, "A")


@scenario()
def takeoff_verdict(bench: Bench) -> None:
    """Before flight the verdict is go, or no-go with the right reason, and the LED agrees."""
    cases: list[tuple[str, PackSpec, Callable[[Rig], object] | None]] = [
        ("low_charge", PackSpec(soc=0.25), None),
        ("too_cold", PackSpec(ambient_c=0), None),
        ("too_hot", PackSpec(ambient_c=55), None),
        ("warning", PackSpec(ambient_c=63), None),
        ("fault", PackSpec(), partial(injuries.lose_thermistor, thermistor=2)),
        ("charging", PackSpec(soc=0.7), Rig.charge),
        ("go", PackSpec(), None),
    ]
    for verdict, spec, prepare in cases:
        rig = bench.rig(verdict, spec)
        rig.switch_on()
        bench.always(
            "It is no-go until the output is on", rig.ticks[:-1], lambda tick: tick.verdict_name != "go"
        )
        if prepare:
            prepare(rig)
        rig.run(8, 0.5)
        bench.equal("The verdict gives that reason", rig.now.verdict_name, verdict)
        steady_green = all(tick.leds == 1 for tick in rig.ticks[-5:])
        bench.expect("The LED is a steady green only for go", steady_green == (verdict == "go"))


@scenario()
def heater(bench: Bench) -> None:
    """A cold pack warms itself until it may fly, but an empty one does not spend its last charge on that."""
    rig = bench.rig("nearly empty", PackSpec(soc=0.08, ambient_c=-5))
    bench.always("The heater stays off", rig.run(120, 2), lambda tick: not tick.heater_on)
    rig = bench.rig("charged", PackSpec(ambient_c=-5))
    rig.switch_on()
    bench.equal("At first it is too cold to fly", rig.now.verdict_name, "too_cold")
    ticks = rig.run(1500, 5)
    bench.equal("Then it may fly", rig.now.verdict_name, "go")
    bench.between("The highest temperature", max(tick.true_temp_c for tick in ticks), 14, 20, "°C")
    bench.at_most("The number of switchings", sum(a.heater_on != b.heater_on for a, b in pairwise(ticks)), 6)
    rig.run(900, 20)
    bench.always("Left unused, it stops heating", rig.run(3600, 120), lambda tick: not tick.heater_on)
    bench.equal("Nothing trips", trips(rig.ticks), [])


@scenario()
def fan(bench: Bench) -> None:
    """The fan starts when a hard flight heats the pack, and stops when it has cooled."""
    rig = bench.rig(spec=PackSpec(ambient_c=30))
    rig.switch_on()
    rig.draw(8)
    rig.run(300, 2)
    rig.unplug()
    rig.run(1500, 15)
    switched = [b.hottest_cdeg / 100 for a, b in pairwise(rig.ticks) if a.fan_on != b.fan_on]
    bench.equal("It starts once and stops once", len(switched), 2)
    for label, temp_c, wanted_cdeg in zip(
        ("starts", "stops"), switched, (rig.config.fan_on_cdeg, rig.config.fan_off_cdeg), strict=False
    ):
        bench.between(
            f"The temperature when it {label}", temp_c, wanted_cdeg / 100 - 1, wanted_cdeg / 100 + 1, "°C"
        )


@scenario()
def storage_discharge(bench: Bench) -> None:
    """A full pack left for ten days bleeds itself down to the storage level, and no further."""
    rig = bench.rig(balancing=0)  # a burst of balancing would last for one of these two-hour ticks
    rig.switch_on()
    rig.run(10 * _DAY_S - 7200, 7200)
    bench.between("The charge just before the tenth day", rig.now.true_soc_pct, 95, 100, "%")
    rig.run(9 * _DAY_S, 900)
    bench.equal("It is in storage", rig.now.state_name, "storage")
    for label, pick in (("lowest", min), ("highest", max)):
        bench.between(f"The {label} cell", 100 * pick(cell.soc for cell in rig.pack.cells), 47, 53, "%")
    bench.always("The bleeding has stopped", rig.ticks[-20:], lambda tick: not tick.bleed_mask)
    bench.equal("Nothing trips", trips(rig.ticks), [])
