"""The words for the pilot, as dronecan and pymavlink decode them."""

from itertools import pairwise

from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.wording import FAULT_NAMES, VERDICTS

# A word that each fault's message must have, so that a line out of its place is noticed.
KEY_WORDS = """high low dead Overload Short current surge hot cold Hot Cold runaway unbalanced drains wire
count sum Voltage Thermistor Current readings guard Switch Precharge recovering Gauge Storage""".split()


def hold(pack, seconds, **status):
    """Step the wire alone, on a status of the test's making."""
    vars(pack.status).update(status)
    for _ in range(round(seconds * 2)):
        pack.time_s += 0.5
        pack.sample.dt_ms = 500
        pack.wire.step(pack.status, pack.sample)


def quiet(wired, **status):
    pack = wired(3)
    pack.run(2, 500)
    hold(pack, 2, **status)
    assert pack.said() == []
    return pack


def test_a_collapsing_cell_in_flight(wired):
    pack = wired(6)
    pack.run(3)
    pack.sample.cell_uv[2] = 2_713_000
    pack.run(20, 200)
    assert pack.said().count("Cell 3 low 2.71V: land now") == 1
    assert len(set(pack.said())) == len(pack.said())
    heard = pack.heard()
    assert heard.named("mavlink", "STATUSTEXT")[-1].severity == 2
    assert heard.named("dronecan", "LogMessage")[-1].level.value == 3


def test_a_warning_names_its_measure_and_then_the_fault_follows(wired):
    pack = wired(6, takeoff_soc_ppm=0)
    pack.sample.current_ma = 0
    for temp_cdeg in range(-2000, -3300, -10):
        pack.sample.temp_cdeg[0] = temp_cdeg
        pack.tick(500)
    assert pack.said() == ["Too cold: no-go", "Pack cold -22C: caution", "Pack cold -30C: fault"]


def test_every_fault_at_once_comes_out_whole_once_each_and_a_second_apart(wired):
    for value in (ABSENT, -ABSENT, 0):
        pack = quiet(wired)
        for fault in range(faults.COUNT):
            pack.status.fault_value[fault], pack.status.fault_cell[fault] = value, 16
        hold(pack, 1, faults=(1 << faults.COUNT) - 1, alarm=3)
        hold(pack, 40, faults=0)
        said = pack.said()
        assert len(said) == len(FAULT_NAMES) and all(
            word in text for word, text in zip(KEY_WORDS, said, strict=True)
        )
        assert all(text.isprintable() and len(text) < 50 and not set("%#@") & set(text) for text in said)
        times = [
            message.time_s for message in pack.heard().messages["dronecan"] if message.name == "LogMessage"
        ]
        assert min(later - earlier for earlier, later in pairwise(times)) >= 1


def test_each_verdict_and_stage_of_low_time(wired):
    pack = quiet(wired)
    for low_time, alarm in ((1, 1), (2, 3)):
        hold(pack, 20, low_time=low_time, alarm=alarm)
    for verdict in range(len(VERDICTS)):
        hold(pack, 3, verdict=verdict, flying=0, alarm=0)
    assert pack.said() == ["Pack at reserve: land soon", "Pack nearly empty: land now"] + [
        f"{name.replace('_', ' ').capitalize()}: no-go" for name, _ in VERDICTS[4:]
    ]


def test_what_comes_and_goes_is_said_once_a_flight_and_is_news_again_on_the_next(wired):
    pack = quiet(wired)
    pack.status.measure[faults.OVER_CURRENT] = 104_600
    for flights in (1, 2):
        for _ in range(4):
            hold(pack, 2, warnings=1 << faults.OVER_CURRENT, flying=1)
            hold(pack, 15, warnings=0)
        hold(pack, 1, flying=0)
        assert pack.said() == ["Overload 105A: caution"] * flights


def test_words_wait_for_a_bus_that_is_down(wired):
    pack = quiet(wired)
    pack.can.room = 0
    hold(pack, 2)
    hold(pack, 20, faults=1 << faults.RUNAWAY)
    pack.can.room = 10**9
    hold(pack, 3)
    assert pack.said() == ["Thermal runaway: fault"]
