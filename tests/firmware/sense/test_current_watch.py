"""A stuck current reading against seeded simulated flights. The truth is the simulator's own current."""

from random import Random

import pytest

from cellwarden.simulation.configuring import configure
from cellwarden_fw.sense.current_watch import CurrentWatch
from cellwarden_hil.checked import checked_arithmetic
from cellwarden_hil.scenarios import Bench
from cellwarden_hil.scenarios.rig import trips
from cellwarden_hil.simulator import PackSpec, SensorErrors, loads
from cellwarden_hil.targets import open_target

TICK_S = 0.5
NOTICE_S = 120


@pytest.fixture
def bench():
    with open_target("host") as host:
        yield Bench(host, configure)


def random_rig(bench, random, errors=None):
    spec = PackSpec(
        series=random.choice([3, 4, 6, 12, 16]),
        cell_ah=random.choice([1.3, 2.2, 5, 10, 22]),
        chemistry=random.choice(["lipo", "lihv", "li-ion", "lfp"]),
        soc=random.uniform(0.6, 1),
        ambient_c=random.uniform(12, 38),
        cycles=random.choice([0, 200]),
        seed=random.randrange(10**6),
    )
    rig = bench.rig(spec=spec, errors=errors)
    rig.switch_on()
    return rig


def random_load(rig, random):
    """A multirotor, a wing, a bench load, or one that changes now and then."""
    c_rate, capacity_ah = random.uniform(0.6, 2.5), rig.pack.spec.capacity_ah
    levels, dwell_s = [random.uniform(0, 2.5) * capacity_ah for _ in range(20)], random.uniform(20, 60)
    random.choice(
        [
            lambda: rig.hover(c_rate),
            lambda: rig.cruise(c_rate, random.uniform(0.03, 0.2)),
            lambda: rig.draw(c_rate),
            lambda: rig.pack.plug(lambda time_s: loads.Draw(amps=levels[int(time_s / dwell_s) % 20])),
        ]
    )()


def seconds_to_notice(bench, seed):
    """From the first tick at which the truth is 0.5C from the reading. It sticks on the pad or in the air."""
    random = Random(seed)
    rig = random_rig(bench, random)
    capacity_ah = rig.pack.spec.capacity_ah
    on_the_pad = random.random() < 0.25
    rig.run(random.uniform(5, 20), TICK_S)
    if not on_the_pad:
        random_load(rig, random)
        rig.run(random.uniform(10, 90), TICK_S)
    stuck_a = random.choice([0, rig.now.true_current_a, random.uniform(-3, 1) * capacity_ah])
    rig.errors.stuck_current_a = stuck_a

    def is_far(tick):
        return abs(tick.true_current_a - stuck_a) >= 0.5 * capacity_ah

    rig.run(random.uniform(15, 40), TICK_S, until=is_far)
    if on_the_pad and not is_far(rig.now):
        random_load(rig, random)
        rig.run(30, TICK_S, until=is_far)
    if not is_far(rig.now):
        rig.draw(max(-stuck_a / capacity_ah, 0) + random.uniform(0.5, 1))
        rig.run(TICK_S, TICK_S)
    far_s = rig.now.time_s
    rig.run_to_trip("current_sensor", NOTICE_S + 1, TICK_S)
    return rig.now.time_s - far_s


def test_a_stuck_reading_is_noticed_within_two_minutes_in_38_of_40(bench):
    assert sum(seconds_to_notice(bench, seed) <= NOTICE_S for seed in range(40)) >= 38


@pytest.mark.parametrize("seed", range(8))
def test_10_mv_of_noise_on_the_cells_raises_no_fault(bench, seed):
    random = Random(seed)
    rig = random_rig(bench, random, SensorErrors(cell_noise_v=0.01) if seed % 2 else None)
    rig.run(30, TICK_S)
    rig.errors.cell_noise_v = 0.01
    rig.run(70, TICK_S)
    random_load(rig, random)
    rig.run(90, TICK_S)
    rig.unplug()
    rig.run(70, TICK_S)
    assert trips(rig.ticks) == []


class Readings:
    """Of one sound cell."""

    stale = doubtful = held_ms = current_absent = low_mv = high_mv = 0
    scan = [0] * 32


def fails(points, capacity_ah=5):
    """`points` are mV and mA, a second apart."""
    watch, readings = CurrentWatch(configure(PackSpec(series=1, cell_ah=capacity_ah), {})), Readings()
    failed = False
    for millivolts, readings.current_ma in points:
        readings.pack_mv = round(millivolts)
        watch.cross_check(readings, 1000)
        failed |= bool(watch.failed)
    return failed


def test_hours_of_ripple_that_all_cells_share_raise_none():
    random = Random(0)
    assert not fails((random.gauss(3900, 10), 0) for _ in range(4 * 3600))


@pytest.mark.parametrize("step_mv", [5, 10, 25])
def test_a_steady_discharge_that_is_logged_in_coarse_steps_raises_none(step_mv):
    assert not fails(((4100 - second // 6) // step_mv * step_mv, -5000) for second in range(3000))


def test_a_log_that_begins_as_the_cell_relaxes_from_a_charge_raises_none():
    assert not fails((3400 + 200 / (1 + second / 30), 0) for second in range(1000))


@pytest.mark.parametrize("capacity_ah", [0.5, 200])
def test_no_reading_overflows_32_bits(capacity_ah):
    random = Random(0)
    levels = [
        (random.choice([0, 3800, 2_000_000]), random.choice([0, 1, -1]) * 2_000_001) for _ in range(300)
    ]
    points = [(random.choice([mv, mv, 0]), ma) for mv, ma in levels for _ in range(random.choice([1, 1, 30]))]
    with checked_arithmetic():
        assert fails(points, capacity_ah)
