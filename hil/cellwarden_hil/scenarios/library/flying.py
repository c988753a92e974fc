"""In the air, where the pack must keep giving power and tell the pilot the truth."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from statistics import fmean, median

from cellwarden_hil.scenarios import injuries
from cellwarden_hil.scenarios.bench import Bench
from cellwarden_hil.scenarios.criteria import seconds_to_cut_off
from cellwarden_hil.scenarios.rig import Rig, Tick, trips
from cellwarden_hil.scenarios.scenario import scenario
from cellwarden_hil.simulator import PackSpec

_LAND_NOW = 3
_SETTLED_S = 300
_WRAP_S = 2**30 / 1000


@scenario()
def drone_flight(bench: Bench) -> None:
    """A 6S drone flies a full pack down to its reserve, from a first guess that is 30 points wrong."""
    rig = bench.rig(guess_pct=70)
    rig.switch_on()
    rig.run(10)
    rig.hover()
    flight = rig.run(3, 0.2)
    while rig.now.low_time < 2 and rig.now.true_soc_pct > 2 and rig.now.discharge_on:
        before_ah = rig.pack.net_ah
        flight += rig.run(10, 0.5)
        bench.advance(round(1000 * (before_ah - rig.pack.net_ah)))
    cut_off_s = flight[-1].time_s + seconds_to_cut_off(rig)
    rig.unplug()
    rig.run(60, 1)
    bench.always(
        "Flight is recognised, and the power stays on", flight[15:], lambda t: t.state_name == "flight"
    )
    errors = [abs(tick.soc_error_pct) for tick in flight if tick.time_s > _SETTLED_S] or [100]
    bench.at_most("The mean SOC error after 300 s", fmean(errors), 1, "points")
    bench.at_most("The largest SOC error after 300 s", max(errors), 2, "points")
    bench.between("The true charge at the order to land", flight[-1].true_soc_pct, 4, 15, "%")
    misses_s = [abs(tick.time_s + tick.time_left_s - cut_off_s) for tick in flight[len(flight) // 2 :]]
    bench.at_most(
        "The median error of time left in the second half",
        100 * median(misses_s) / cut_off_s,
        5,
        "% of the flight",
    )
    spare_s = cut_off_s - flight[-1].time_s
    bench.expect("The order to land leaves a minute's flight", spare_s >= 60, f"{spare_s:.0f} s")
    bench.equal("Nothing trips", trips(rig.ticks), [])
    bench.equal("The landing is recognised", rig.now.state_name, "ready")
    bench.equal("The spent pack is refused for another flight", rig.now.verdict_name, "low_charge")


@scenario()
def fault_in_flight(bench: Bench) -> None:
    """A fault in flight sounds the alarm and leaves the power on; after landing it opens the switch."""
    causes: dict[str, Callable[[Rig], object]] = {
        "open_wire": partial(injuries.open_wire, tap=2),
        "hot": injuries.overheat,
        "under_voltage": partial(injuries.set_cell_voltage, cell=3, volts=2.75),
    }
    for fault, injure in causes.items():
        rig = bench.rig(fault, PackSpec(soc=0.6, ambient_c=58 if fault == "hot" else 25))
        rig.switch_on()
        rig.take_off()
        injure(rig)
        flight = rig.run_to_trip(fault, 60, 0.5)
        alarm = rig.run(3)
        bench.expect("It trips", fault in rig.now.tripped, rig.now.tripped)
        bench.always("The discharge path stays closed", flight + alarm, lambda tick: tick.discharge_on)
        bench.always("The alarm says to land now", alarm, lambda tick: tick.alarm == _LAND_NOW)
        bench.between("The buzzer's duty", 100 * fmean(tick.buzzer_on for tick in alarm), 50, 100, "%")
        rig.unplug()
        # With a sense wire open the firmware takes four times as long to trust that it has landed.
        rig.run(rig.config.landed_s * (4 if fault == "open_wire" else 1) + 10, 2)
        bench.expect("On the ground the discharge path opens", not rig.now.discharge_on, rig.now.state_name)

    rig = bench.rig("over_current", PackSpec(soc=0.8))
    rig.switch_on()
    rig.take_off()
    injuries.overload(rig)
    flight = rig.run(4)
    bench.expect("It trips", "over_current" in rig.now.tripped, rig.now.tripped)
    bench.always("The discharge path stays closed", flight, lambda tick: tick.discharge_on)


@scenario()
def reset_in_flight(bench: Bench) -> None:
    """A reset at any tick of a flight changes neither SOC, the switches, the counters nor the fault log."""
    rig = bench.rig(spec=PackSpec(soc=0.85))
    rig.switch_on()
    rig.take_off()
    mend = injuries.lose_thermistor(rig, 2)
    rig.run(4, 0.5)
    mend()
    rig.run(120, 1)
    log = rig.stored().trips
    first, steps = len(rig.ticks), []
    rig.draw(6)  # under which a gauge that starts afresh from the voltage is far out
    for ticks_between in range(1, 13):  # every phase of the estimator's one-second step
        before = rig.run(ticks_between / 10)[-1]
        rig.reset()
        steps += [abs(tick.soc_error_pct - before.soc_error_pct) for tick in rig.run(0.1)]
    flight = rig.ticks[first:]
    bench.at_most("The largest SOC step at a reset", max(steps), 1, "points")
    bench.always("It is still flying", flight, lambda t: t.discharge_on and t.state_name == "flight")
    rig.unplug()
    rig.run(60, 1)
    image = rig.stored()
    bench.expect("The fault log is intact", log and image.trips == log, f"{len(image.trips)} trip")
    counts = [image.counters.get(name) for name in ("flights", "resets", "trips")]
    bench.equal("One flight, 12 resets and one trip are counted", counts, [1, 12, 1])
    used_mah = -1000 * rig.pack.net_ah
    bench.between(
        "The charge counted", image.counters.get("discharged_mah", 0), 0.98 * used_mah, 1.02 * used_mah, "mAh"
    )


@scenario()
def gusty_reserve(bench: Bench) -> None:
    """Under a gusty load near the reserve, the low-time warning comes once and stays."""
    for seed, gusts in ((1, 0.25), (2, 0.45)):
        rig = bench.rig(f"gusts of {gusts:.0%}", PackSpec(soc=0.42, seed=seed))
        rig.switch_on()
        rig.hover(gusts=gusts)
        flight = rig.run(900, 1, until=lambda tick: tick.true_soc_pct < 5)
        warned = [tick for tick in flight if tick.low_time]
        bench.equal(
            "The warning never steps back", sum(a.low_time > b.low_time for a, b in pairwise(flight)), 0
        )
        bench.between("The true charge at the warning", warned[0].true_soc_pct if warned else 0, 12, 32, "%")
        bench.always("The alarm stays on", warned, lambda tick: tick.alarm)


@scenario()
def full_throttle(bench: Bench) -> None:
    """Ten seconds of full throttle, then hover: SOC follows the charge and not the throttle."""
    for case, spec in (
        ("cold and worn", PackSpec(soc=0.8, ambient_c=8, cycles=100)),
        ("half empty", PackSpec(soc=0.5)),
        ("nearly full", PackSpec(soc=0.95)),
    ):
        rig = bench.rig(case, spec)
        rig.switch_on()
        rig.hover(manoeuvres=False)
        before = rig.run(90, 1)[-1]
        rig.draw(10)
        ticks = rig.run(10, 0.5)
        rig.draw(2.5)
        ticks += rig.run(60, 1)
        pull = max(abs(tick.soc_error_pct - before.soc_error_pct) for tick in ticks)
        bench.at_most("The change in the SOC error", pull, 1, "points")
        rebound = max(tick.soc_pct - ticks[19].soc_pct for tick in ticks[20:])
        bench.at_most("The rebound of SOC after the burst", max(rebound, 0), 0.2, "points")


@scenario()
def clock_wrap(bench: Bench) -> None:
    """The millisecond clock wraps after 12.4 days, in flight and in a fault's delay, and nothing changes."""

    def fly_after(case: str, wait_s: float) -> list[Tick]:
        # It must stay awake for its clock to run, and be large enough to bear that.
        rig = bench.rig(case, PackSpec(parallel=8, soc=0.8), storage_days=0, balancing=0, sleep=0)
        rig.switch_on()
        rig.run(wait_s - rig.now.time_s, (wait_s - rig.now.time_s) / 100)
        rig.run(5)
        rig.draw(2.5)
        flight = rig.run(4)
        mend = injuries.lose_thermistor(rig, 1)
        flight += rig.run(3)
        mend()
        flight += rig.run(4)
        bench.between("The uptime", rig.now.uptime_s, rig.now.time_s - 2, rig.now.time_s, "s")
        stored = rig.stored().trips
        gaps_s = [b.time_s - a.time_s for trip in stored for a, b in pairwise(trip.rows[-10:])]
        bench.expect("The black box's clock runs evenly", gaps_s and all(0 < gap < 1 for gap in gaps_s))
        return flight

    def conduct(flight: list[Tick]) -> list[tuple[int, ...]]:
        return [(t.state, t.faults, t.charge_on, t.discharge_on, t.alarm, t.buzzer_on) for t in flight]

    usual = fly_after("on the first day", 3600)
    wrapped = fly_after("across the wrap", _WRAP_S - 10)
    bench.expect("States, trips, switches and alarms match tick for tick", conduct(wrapped) == conduct(usual))
    used = [flight[0].soc_pct - flight[-1].soc_pct for flight in (usual, wrapped)]
    bench.at_most("The difference in SOC used", abs(used[0] - used[1]), 0.2, "points")
