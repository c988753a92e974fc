"""Usable charge and time left, against what the simulated pack then really gives."""

from array import array
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pytest

from cellwarden.simulation import simulated_cell
from cellwarden_fw.estimate.gauge import DOUBT_CURRENT, DOUBT_VOLTAGE, Gauge
from cellwarden_hil.simulator import Pack, PackSpec, loads

SERIES = 3
CUTOFF_V = 3.0
LABEL_MAH = 5000


@dataclass
class Second:
    drawn_mah: float
    usable_mah: int
    time_left_s: int
    time_left_low_s: int


class Aircraft:
    def __init__(self, memory=None, **spec):
        self.pack = Pack(PackSpec(series=SERIES, **spec))
        self.gauge = Gauge(simulated_cell().to_firmware(), SERIES, 1, round(CUTOFF_V * 1000), 300_000)
        if memory:
            self.gauge.memory[:] = memory
            assert self.gauge.restore(False)
        self.seconds = []
        self.draw(5, 0)

    @property
    def cut_off(self):
        return min(cell.voltage_v for cell in self.pack.cells) <= CUTOFF_V

    def fly(self, seconds, load, doubt=0, reads_ma=None, first_cell_reads_uv=None):
        self.pack.plug(load)
        for _ in range(seconds):
            if self.cut_off:
                break
            self.pack.step(1.0)
            cell_uv = array("i", [round(cell.voltage_v * 1e6) for cell in self.pack.cells])
            cell_uv[0] = first_cell_reads_uv or cell_uv[0]
            current_ma = reads_ma or round(self.pack.current_a * 1000)
            gauge = self.gauge
            gauge.step(1000, current_ma, cell_uv, round(self.pack.cells[1].temp_c * 100), doubt)
            figures = gauge.usable_mah, gauge.time_left_s, gauge.time_left_low_s
            self.seconds.append(Second(-1000 * self.pack.net_ah, *figures))
        return self.seconds[-1]

    def draw(self, seconds, c_rate, **faults):
        watts = loads.hover_watts(SERIES, 1, c_rate)
        return self.fly(seconds, lambda _time_s: loads.Draw(watts=watts), **faults)

    def hover(self, seconds, c_rate):
        return self.fly(seconds, loads.drone(loads.hover_watts(SERIES, 1, c_rate)))

    def seconds_to_cut_off(self, c_rate):
        before = len(self.seconds)
        self.draw(100_000, c_rate)
        return len(self.seconds) - before

    def column(self, name):
        return np.array([getattr(second, name) for second in self.seconds])


HOVERS = [({}, 2.5), ({"cycles": 500}, 2.5), ({"ambient_c": -15}, 3)]


@pytest.mark.parametrize("spec, c_rate", HOVERS, ids=["fresh", "worn", "cold"])
@pytest.mark.parametrize("how", ["draw", "hover"])
def test_usable_charge_runs_out_with_the_pack_and_falls_smoothly(spec, c_rate, how):
    aircraft = Aircraft(**spec)
    getattr(aircraft, how)(3000, c_rate)
    usable_mah, drawn_mah = aircraft.column("usable_mah"), aircraft.column("drawn_mah")
    assert aircraft.cut_off and usable_mah[-1] <= 0.03 * LABEL_MAH
    assert 90 <= (usable_mah < 0.2 * LABEL_MAH).sum() <= 420
    falls_mah = -np.diff(usable_mah[8:])
    assert falls_mah.min() >= 0 and falls_mah.max() < 0.01 * LABEL_MAH
    assert np.ptp((usable_mah + drawn_mah)[len(usable_mah) // 2 :]) < 0.1 * LABEL_MAH


def test_the_load_of_the_last_flight_is_allowed_for_before_take_off():
    first = Aircraft(ambient_c=-15)
    blank_mah = first.draw(30, 0).usable_mah
    first.hover(600, 5)
    second = Aircraft(first.gauge.memory, ambient_c=-15)
    before_mah = second.draw(30, 0.05).usable_mah
    after = second.hover(20, 5)
    assert after.usable_mah + after.drawn_mah == pytest.approx(before_mah, abs=0.02 * LABEL_MAH)
    given_mah = second.hover(3000, 5).drawn_mah
    assert abs(before_mah - given_mah) < min(0.08 * LABEL_MAH, abs(blank_mah - given_mah))


@pytest.mark.parametrize("ambient_c", [25, -15])
def test_usable_charge_does_not_leap_at_a_landing(ambient_c):
    aircraft = Aircraft(ambient_c=ambient_c)
    aircraft.hover(500, 3)
    aircraft.draw(120, 0.03)
    usable_mah = aircraft.column("usable_mah")[-121:]
    assert np.abs(np.diff(usable_mah)).max() < 0.002 * LABEL_MAH and np.ptp(usable_mah) < 0.05 * LABEL_MAH


def test_a_collapsing_cell_brings_everything_down_within_seconds():
    aircraft = Aircraft(soc=0.9)
    assert aircraft.draw(60, 2.5).usable_mah > 3500
    aircraft.pack.cells[1].soc = 0.06
    said = aircraft.draw(6, 2.5)
    assert said.usable_mah < 0.1 * LABEL_MAH
    assert said.time_left_low_s <= aircraft.seconds_to_cut_off(2.5) and said.time_left_s < 150


@pytest.mark.parametrize(
    "fault",
    [
        {"first_cell_reads_uv": 400_000, "doubt": DOUBT_VOLTAGE},
        {"reads_ma": -300_000, "doubt": DOUBT_CURRENT},
        {"reads_ma": -300_000},
    ],
    ids=["open wire", "known false current", "false current not yet noticed"],
)
def test_a_sensor_fault_does_not_fake_an_empty_pack(fault):
    aircraft = Aircraft(soc=0.8, ambient_c=10)
    before = aircraft.draw(90, 2.5)
    aircraft.draw(4, 2.5, **fault)
    after = aircraft.draw(30, 2.5)
    assert aircraft.column("usable_mah")[-34:].min() > 0.8 * before.usable_mah
    assert after.time_left_s == pytest.approx(aircraft.seconds_to_cut_off(2.5), rel=0.15)


@pytest.mark.parametrize(
    "pause_s, pause_c",
    [(20, 0.1), (110, 0.1), (900, 0.2), (90, -1)],
    ids=["touch", "stop", "glide", "windmill"],
)
def test_a_pause_is_no_part_of_the_flying_load(pause_s, pause_c):
    aircraft = Aircraft(soc=0.7)
    aircraft.draw(40, 3)
    paused = aircraft.draw(pause_s, pause_c)
    resumed = aircraft.draw(5, 3)
    true_s = aircraft.seconds_to_cut_off(3)
    assert [paused.time_left_s, resumed.time_left_s] == pytest.approx([true_s, true_s], rel=0.08)


def test_a_light_cruise_after_a_hard_climb_is_the_flying_load():
    aircraft = Aircraft(soc=0.3)
    aircraft.draw(30, 1.5)
    said = aircraft.draw(1200, 0.3)
    true_s = aircraft.seconds_to_cut_off(0.3)
    assert said.time_left_s == pytest.approx(true_s, rel=0.15) and said.time_left_low_s < true_s


def test_one_wild_reading_of_a_cell_is_not_a_collapse():
    aircraft = Aircraft(soc=0.8)
    before = aircraft.draw(60, 2.5)
    for _ in range(4):  # whichever answer's turn it is
        aircraft.draw(1, 2.5, first_cell_reads_uv=2_000_000)
        aircraft.draw(8, 2.5)
    assert aircraft.column("usable_mah")[-36:].min() > 0.9 * before.usable_mah


def test_habitual_chops_of_the_throttle_are_part_of_the_load():
    aircraft = Aircraft()
    for seconds, c_rate in cycle([(6, 10), (3, 0.2)]):
        aircraft.draw(seconds, c_rate)
        if aircraft.cut_off:
            break
    half = len(aircraft.seconds) // 2
    assert aircraft.seconds[-half].time_left_s == pytest.approx(half, rel=0.12)


def test_a_cold_pack_on_laps_lasts_until_the_peak_that_it_cannot_give():
    aircraft = Aircraft(ambient_c=-15)
    for seconds, c_rate in cycle([(280, 1), (5, 10)]):
        aircraft.draw(seconds, c_rate)
        if aircraft.cut_off:
            break
    true_s = np.arange(len(aircraft.seconds))[::-1]
    half = true_s < true_s[0] / 2
    assert np.median(np.abs(aircraft.column("time_left_s") - true_s)[half]) < 0.05 * true_s[0]
    assert (aircraft.column("time_left_low_s") <= true_s)[half].all()
