"""Every scenario can fail: with its guard switched off, the check that is about that guard does."""

import numpy as np
import pytest

from cellwarden.simulation import simulated_cell
from cellwarden.simulation.configuring import configure
from cellwarden_fw.bms import Bms
from cellwarden_fw.estimate.gauge import DOUBT_VOLTAGE, Gauge
from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT, ARMED
from cellwarden_fw.sense.current_watch import CurrentWatch
from cellwarden_fw.store.journal import Journal
from cellwarden_fw.store.store import Store
from cellwarden_fw.wording import guard_mask
from cellwarden_hil.scenarios import SCENARIOS, Bench
from cellwarden_hil.scenarios.library import storage
from cellwarden_hil.targets import Target, open_target

# A sabotage takes pytest's monkeypatch, and returns any settings that it changes.


def off(*guards):
    return settings(guards_off=guard_mask(*guards))


def settings(**changes):
    return lambda _patch: changes


def wrap(owner, name, wrapper):
    """`wrapper` is called with the original function, then its arguments."""

    def sabotage(patch):
        original = getattr(owner, name)
        patch.setattr(owner, name, lambda *args, **options: wrapper(original, *args, **options))

    return sabotage


def after_step(change):
    def step(original, bms, sample):
        original(bms, sample)
        change(bms, sample)

    return wrap(Bms, "step", step)


def before_step(change):
    return wrap(Bms, "step", lambda original, bms, sample: (change(bms, sample), original(bms, sample))[1])


def force(**outputs):
    return after_step(lambda bms, _sample: vars(bms.status).update(outputs))


def on_the_bus(change):
    return wrap(Target, "take_bus", lambda original, target: change(original(target)))


def drop_can(unwanted):
    def change(traffic):
        traffic.can = [frame for frame in traffic.can if not unwanted(*frame)]
        return traffic

    return on_the_bus(change)


deaf_to_voltage = wrap(Gauge, "step", lambda step, *args: step(*args[:-1], args[-1] | DOUBT_VOLTAGE))


def plain_counting(patch):
    """A gauge that only counts, and knows no ceiling."""

    def count(bms, sample):
        bms.counted_ppm = getattr(bms, "counted_ppm", bms.gauge.soc_ppm)
        bms.counted_ppm += sample.current_ma * sample.dt_ms / (3.6 * bms.config.capacity_mah)
        bms.gauge.soc_ppm = round(bms.counted_ppm)

    after_step(count)(patch)


def soc_from_voltage(bms, _sample):
    socs = np.linspace(0, 1, 101)
    bms.gauge.soc_ppm = round(1e6 * np.interp(bms.status.low_mv / 1000, simulated_cell().ocv(socs), socs))


def warn_by_the_present_load(bms, _sample):
    left_s = bms.gauge.soc_ppm * bms.config.capacity_mah * 0.0036 / max(-bms.status.current_ma, 1)
    bms.status.low_time = int(left_s < 2 * bms.config.reserve_s)


def cut_when(is_so):
    return after_step(lambda bms, _: is_so(bms.status) and setattr(bms.status, "discharge_on", 0))


def hide_cell_5(_bms, sample):
    sample.pack_mv += (sample.cell_uv[0] - sample.cell_uv[4]) // 1000
    sample.cell_uv[4] = sample.cell_uv[0]


def time_left_by_the_mean_load(bms, _sample):
    bms.currents_ma = [*getattr(bms, "currents_ma", []), -bms.status.current_ma]
    left_mah = bms.gauge.soc_ppm * bms.config.capacity_mah / 1e6
    bms.gauge.time_left_s = round(3600 * left_mah / max(np.mean(bms.currents_ma[-100:]), 1))


def doubt_any_jitter(step, watch, readings, second_ms):
    step(watch, readings, second_ms)
    watch.failed |= readings.high_mv - readings.low_mv > 15


def subtract_wrapped_clocks(bms, sample):
    before_ms = getattr(bms, "clock_ms", 0)
    bms.clock_ms = (before_ms + sample.dt_ms) % 2**30
    sample.dt_ms = bms.clock_ms - before_ms


def unsigned_temperatures(_bms, sample):
    for index, cdeg in enumerate(sample.temp_cdeg):
        sample.temp_cdeg[index] = cdeg if cdeg == ABSENT else abs(cdeg)


def trust_any_thermistor(_bms, sample):
    if sample.temp_cdeg[0] < -3800:
        sample.temp_cdeg[0] = -2000


def wrap_current_at_16_bits(_bms, sample):
    sample.current_ma = (sample.current_ma // 10 + 2**15) % 2**16 * 10 - 10 * 2**15


def erase_before_writing(save, store, blob):
    """Storage with no journal, as a file that is rewritten in place is."""
    if store.load_config() not in (None, blob) and b"name=new" in blob:
        store.journal.flash.erase(0)
        store.journal.flash.erase(1)
    return save(store, blob)


def erase_at_every_save(patch):
    patch.setattr(storage, "DAYS", 10)  # the budget shrinks with it
    wrap(Journal, "append", lambda append, journal, *args: journal.compact() and append(journal, *args))(
        patch
    )


def never_come_back(set_can_up, target, up):
    set_can_up(target, False)


BATTERY_INFO_AUX = 20004

# Scenario, sabotage, and words from the check that must then fail.
SABOTAGE = [
    ("drone-flight", after_step(soc_from_voltage), "mean SOC error"),
    ("fault-in-flight", off("flight_hold"), "stays closed"),
    ("fault-in-flight", settings(buzzer=0), "buzzer"),
    ("reset-in-flight", wrap(Target, "reset", lambda reset, target, _: reset(target, True)), "SOC step"),
    ("gusty-reserve", after_step(warn_by_the_present_load), "never steps back"),
    ("full-throttle", after_step(soc_from_voltage), "change in the SOC error"),
    ("clock-wrap", before_step(subtract_wrapped_clocks), "tick for tick"),
    ("hard-take-off", cut_when(lambda status: -status.current_ma > 30 * status.gauge.rated_mah), "No cut"),
    ("stalled-load", off("over_current"), "time to the cut"),
    ("stalled-load", cut_when(lambda status: -status.current_ma > 240_000), "stays on"),
    ("glide", cut_when(lambda status: status.faults and status.current_ma > -1000), "No cut"),
    ("lying-link", off("flight_hold"), "No cut"),
    ("lying-link", before_step(lambda _, sample: setattr(sample, "flags", ARMED)), "After the landing"),
    ("wrong-settings", off("flight_hold"), "No cut"),
    ("hard-braking", cut_when(lambda status: status.current_ma > 10_000), "No cut"),
    ("loose-plug", cut_when(lambda status: status.faults and status.current_ma > -100), "No cut"),
    ("light-cruise", force(low_time=0, alarm=0), "warning"),
    ("cell-collapses", force(alarm=0), "land now"),
    ("failsafe-acts", before_step(hide_cell_5), "starts to land"),
    ("half-capacity-cell", deaf_to_voltage, "Time left"),
    ("overstated-capacity", deaf_to_voltage, "Time left"),
    ("time-left-after-a-pause", after_step(time_left_by_the_mean_load), "Time left"),
    ("capacity-fades", deaf_to_voltage, "The capacity"),
    ("payload-left-on", force(discharge_on=1, power=0), "switched off"),
    ("left-switched-on", force(discharge_on=1, power=1, sleep_s=600), "is shed"),
    ("left-on-charger", settings(storage_days=0), "week of storage"),
    ("dead-charger", force(power=0), "asleep"),
    ("wakes-up", after_step(lambda bms, _: setattr(bms.gauge, "soc_ppm", 1_000_000)), "SOC error"),
    ("year-on-a-shelf", settings(wake_wire=0), "lowest cell"),
    ("current-sticks", off("current_sensor"), "named"),
    ("cell-noise", wrap(CurrentWatch, "cross_check", doubt_any_jitter), "Nothing trips"),
    ("long-rest", after_step(soc_from_voltage), "largest step"),
    ("long-rest", plain_counting, "after two hours"),
    ("sensor-offset", plain_counting, "drift"),
    ("parallel-cells", settings(parallel=1), "does not trip"),
    ("weak-cell", deaf_to_voltage, "its capacity"),
    ("overload-retries", lambda patch: patch.setattr(faults, "RETRY_COUNT", 100), "latches"),
    (
        "fault-clears",
        after_step(lambda bms, _: setattr(bms.protection, "latched", bms.status.faults)),
        "closes again",
    ),
    ("short-circuit", off("short_circuit"), "time to open"),
    ("thermal-runaway", off("runaway"), "named"),
    ("self-drain", off("self_drain"), "It trips"),
    ("imbalance", off("imbalance"), "It trips"),
    ("below-zero", before_step(unsigned_temperatures), "trips cold"),
    ("thermistor-absent", off("temp_sensor"), "sensor fault"),
    ("thermistor-absent", before_step(trust_any_thermistor), "heater"),
    ("wrong-cell-count", off("cell_count"), "switches stay open"),
    ("open-sense-wire", off("open_wire"), "named"),
    ("sensor-spikes", off("spike_filter"), "hold"),
    ("stuck-sensor", off("voltage_sensor"), "named"),
    ("stuck-sensor", off("current_sensor"), "named"),
    ("calibration", settings(current_gain_ppm=1_000_000), "error at"),
    ("precharge", off("precharge"), "stays open"),
    ("precharge", force(discharge_on=1), "surge"),
    ("takeoff-verdict", settings(takeoff_soc_ppm=0), "that reason"),
    ("heater", settings(heater=0), "may fly"),
    ("fan", settings(fan=0), "starts once"),
    ("storage-discharge", settings(storage_days=0), "highest cell"),
    ("charge-ends-full", plain_counting, "SOC at the end"),
    ("charge-past-rated", plain_counting, "highest SOC"),
    ("overcharge", off("over_voltage"), "highest cell voltage"),
    ("charge-limits", force(charge_limit_ma=5000), "3C charger"),
    ("deep-discharge", off("dead_cell"), "No charge flows"),
    (
        "deep-discharge",
        after_step(lambda bms, _: setattr(bms.status, "charge_on", int(not bms.status.faults))),
        "back in use",
    ),
    ("bleed-times", settings(balancing=0), "charge bled"),
    ("bleed-disturbance", off("bleed_pause"), "reading in use"),
    ("balance-14s", settings(balancing=0), "after three days"),
    (
        "trip-record",
        after_step(lambda bms, _: bms.store in bms.outputs and bms.outputs.remove(bms.store)),
        "outlasts",
    ),
    ("year-of-use", erase_at_every_save, "erases"),
    ("power-cut", wrap(Store, "save_config", erase_before_writing), "loses anything"),
    ("can-unplugged", wrap(Target, "set_can_up", never_come_back), "resumes"),
    ("bus-below-zero", before_step(unsigned_temperatures), "Every listener"),
    ("bus-large-values", before_step(wrap_current_at_16_bits), "are right"),
    ("px4-listener", drop_can(lambda _ms, can_id, *_: can_id >> 8 & 0xFFFF == BATTERY_INFO_AUX), "its Aux"),
    (
        "bus-all-cells",
        before_step(lambda _, sample: sample.cell_uv.__setitem__(10, sample.cell_uv[9])),
        "every cell",
    ),
    (
        "bus-current-sign",
        before_step(lambda _, sample: setattr(sample, "current_ma", -sample.current_ma)),
        "sign",
    ),
]


class Caught(Exception):
    pass


def test_every_scenario_is_sabotaged():
    assert {name for name, _, _ in SABOTAGE} == set(SCENARIOS)


@pytest.mark.parametrize(("name", "sabotage", "words"), SABOTAGE, ids=[row[0] for row in SABOTAGE])
def test_fails_without_its_guard(name, sabotage, words, monkeypatch):
    changes = sabotage(monkeypatch) or {}

    class StoppingBench(Bench):
        def expect(self, claim, holds, measured=""):
            if not holds and words in claim:
                raise Caught

    with open_target("host") as host, pytest.raises(Caught):
        SCENARIOS[name].script(StoppingBench(host, lambda spec, given: configure(spec, given | changes)))
