"""What must hold whatever goes wrong: seeded random packs, loads and faults, in a closed loop."""

from itertools import takewhile
from random import Random

import pytest

from cellwarden.simulation.configuring import configure
from cellwarden_fw.estimate.gauge import Gauge
from cellwarden_fw.sample import ABSENT, BACKSTOP, BUTTON, CHARGER, STALE, Sample
from cellwarden_fw.store.store import Store
from cellwarden_fw.wire.wire import Wire
from cellwarden_fw.wording import guard_mask
from cellwarden_hil.scenarios import Bench, injuries
from cellwarden_hil.simulator import PackSpec, SensorErrors, loads
from cellwarden_hil.targets import open_target

SEEDS = range(40)


@pytest.fixture
def bench():
    with open_target("host") as host:
        yield Bench(host, configure)


@pytest.fixture
def swallowed(monkeypatch):
    """The exceptions that Bms.step would turn into a fault."""
    errors = []

    def watched(step):
        def watching(*args):
            try:
                return step(*args)
            except Exception as error:
                errors.append(error)
                raise

        return watching

    for part in (Gauge, Store, Wire):
        monkeypatch.setattr(part, "step", watched(part.step))
    return errors


def random_pack(random, soc):
    return PackSpec(
        series=random.choice([1, 2, 3, 4, 6, 12, 16]),
        parallel=random.choice([1, 2, 5]),
        soc=soc,
        ambient_c=random.uniform(12, 42),
        cycles=random.uniform(0, 300),
        seed=random.randrange(10**6),
    )


def break_something(rig, random):
    """Anything but a short circuit."""
    errors, cell = rig.errors, random.randint(1, rig.config.series)
    victim = rig.pack.cells[cell - 1]
    random.choice(
        [
            lambda: injuries.set_cell_voltage(rig, cell, random.uniform(0.8, 4.6)),
            lambda: injuries.open_wire(rig, cell, random.random()),
            lambda: injuries.lose_thermistor(rig, random.randint(1, 2)),
            lambda: injuries.overheat(rig, random.uniform(50, 600)),
            lambda: setattr(victim, "resistance_scale", random.uniform(2, 20)),
            lambda: setattr(victim, "leak_a", random.uniform(0, 20)),
            lambda: errors.stuck_cells_v.update({cell: random.uniform(0, 5.5)}),
            lambda: errors.stuck_temps_c.update({random.randint(1, 2): random.uniform(-60, 200)}),
            lambda: setattr(
                errors, "stuck_current_a", random.choice([0, -1, 1]) * 10 ** random.uniform(0, 3.3)
            ),
            lambda: setattr(errors, "pack_error_v", random.uniform(-10, 10)),
            lambda: setattr(errors, "cell_noise_v", random.uniform(0, 0.1)),
            lambda: setattr(errors, "flags", random.choice([STALE, BACKSTOP, CHARGER, 0])),
            lambda: vars(errors).update(vars(SensorErrors())),
            rig.reset,
        ]
    )()


def troubled_flight(bench, seed, **settings):
    random = Random(seed)
    rig = bench.rig(spec=random_pack(random, random.uniform(0.3, 1)), **settings)
    rig.switch_on()
    rig.take_off()
    flight = []
    for _ in range(12):
        break_something(rig, random)
        if random.random() < 0.5:  # from a glide to past the trip level, and braking
            rig.draw(random.choice([0.05, 0.15, 1, 2, 4, 12, 35, -3]))
        rig.armed = random.choice([None, None, True])
        flight += rig.run(random.uniform(0.2, 12), random.choice([0.1, 0.2, 0.5]))
    if random.random() < 0.7:
        rig.hover()
    flight += rig.run(240, 2)  # longer than any wait for a landing
    return list(takewhile(lambda tick: tick.airborne and not is_spent(rig, tick), flight))


def is_spent(rig, tick):
    """The one cut that is allowed: of a load too light to be flight, from a cell that is truly empty."""
    is_light = -tick.true_current_a < 0.5 * rig.pack.spec.capacity_ah
    return is_light and min(tick.true_cell_v) < rig.pack.chemistry.empty_v


@pytest.mark.parametrize("seed", SEEDS)
def test_the_discharge_path_never_opens_in_flight(bench, seed):
    flight = troubled_flight(bench, seed)
    opened = next((tick for tick in flight if not tick.discharge_on), None)
    if opened and "short_circuit" in opened.tripped:
        # No observer can tell a short from a real overload that a broken sensor reports as one.
        rated_ah = opened.rated_mah / 1000
        if -opened.true_current_a > 30 * rated_ah and -opened.raw_current_ma > 60_000 * rated_ah:
            return
    assert opened is None, f"opened at {opened.time_s} s in state {opened.state_name} with {opened.tripped}"


def test_those_flights_do_open_it_without_the_hold(bench):
    flights = [troubled_flight(bench, seed, guards_off=guard_mask("flight_hold")) for seed in range(6)]
    assert sum(not all(tick.discharge_on for tick in flight) for flight in flights) >= 4


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_a_short_circuit_opens_it_whatever_else_is_wrong(bench, seed):
    random = Random(seed)
    rig = bench.rig(spec=PackSpec(series=random.randint(4, 16), seed=seed))
    rig.switch_on()
    rig.take_off()
    break_something(rig, random)
    rig.run(3, 0.2)
    injuries.short(rig)
    assert not rig.run(0.2)[-1].discharge_on


def longest_overcharge_s(bench, seed, **settings):
    """How long past its delay the charge path stayed closed on a cell that truly was past its trip level.

    A cell's own reading is never falsified here: no firmware can act on what it cannot see.
    """
    random = Random(seed)
    settings["voltage_delay_ms"] = random.choice([500, 2000, 5000])
    rig = bench.rig(spec=random_pack(random, random.uniform(0.9, 1)), **settings)
    trip_v = rig.config.over_voltage_trip_mv / 1000 + 0.004  # beyond the sensors' own error
    rig.switch_on()
    for _ in range(10):
        cell = random.randint(1, rig.config.series)
        random.choice(
            [
                lambda: rig.charge(random.uniform(0.1, 2.4), random.uniform(4.2, 4.6), smart=False),
                lambda: rig.charge(2, 4.4, smart=False),
                lambda: rig.pack.plug(loads.constant_current(-random.uniform(1, 10))),
                lambda cell=cell: injuries.set_cell_voltage(rig, cell, random.uniform(4.2, 4.45)),
                lambda cell=cell: injuries.set_cell_voltage(rig, cell, random.uniform(4.0, 4.27)),
                lambda: injuries.lose_thermistor(rig, random.randint(0, 1)),
                lambda: setattr(rig.errors, "flags", random.choice([BUTTON, CHARGER, 0])),
                lambda: (rig.unplug(), rig.hover()),
                rig.unplug,
            ]
        )()
        rig.run(random.uniform(1, 9))
    longest_s, since_s = 0, None
    for tick in rig.ticks:
        exposed = tick.charge_on and max(tick.true_cell_v) > trip_v
        since_s = (tick.time_s if since_s is None else since_s) if exposed else None
        longest_s = max(longest_s, tick.time_s - since_s if exposed else 0)
    return round(longest_s - settings["voltage_delay_ms"] / 1000, 3)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_charge_path_is_never_closed_on_an_overcharged_cell_for_longer_than_the_delay(bench, seed):
    assert longest_overcharge_s(bench, seed) <= 0


def test_those_charges_do_go_on_without_the_guard(bench):
    overruns = [longest_overcharge_s(bench, seed, guards_off=guard_mask("over_voltage")) for seed in range(6)]
    assert sum(overrun > 0 for overrun in overruns) >= 3


@pytest.mark.parametrize("seed", SEEDS[:20])
def test_step_never_raises_in_a_troubled_life(bench, swallowed, seed):
    random = Random(seed)
    rig = bench.rig(spec=random_pack(random, random.random()), buses=True)
    for _ in range(15):
        break_something(rig, random)
        random.choice([rig.hover, rig.charge, rig.unplug, rig.press_button, lambda: injuries.short(rig)])()
        dt_s = random.choice([0.001, 0.1, 0.1, 1, 7])
        rig.run(random.randint(1, 20) * dt_s, dt_s)
    assert not swallowed
    assert all(0 <= tick.soc_pct <= 100 for tick in rig.ticks)


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_step_never_raises_on_any_sample(bench, swallowed, seed):
    random = Random(seed)
    rig = bench.rig(spec=random_pack(random, 0.5), buses=True)

    def wild(usual):
        return random.choice([usual] * 6 + [0, -1, ABSENT, -ABSENT, random.randint(ABSENT, -ABSENT)])

    for tick in range(200):
        sample = Sample()
        sample.dt_ms = random.choice([0, 1, 100, 100, 100, 1000, 60_000]) if tick != 150 else 10**7
        sample.current_ma = wild(random.randint(-500_000, 100_000))
        sample.pack_mv, sample.load_mv = wild(3800 * rig.config.series), wild(0)
        sample.flags = random.choice([0, 0, 0, random.randrange(64)])
        for cell in range(rig.config.series):
            sample.cell_uv[cell] = wild(random.randint(2_000_000, 4_500_000))
        for thermistor in range(4):
            sample.temp_cdeg[thermistor] = wild(random.randint(-4000, 8500))
        assert 0 <= rig.target.step(sample).soc_ppm <= 1_000_000
    assert not swallowed
