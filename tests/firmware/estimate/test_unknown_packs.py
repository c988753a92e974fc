"""A false label, a file of another cell, a collapse and a long sleep, against the simulator's truth."""

import pytest

from cellwarden_fw.estimate.gauge import ASLEEP
from tests.firmware.estimate.flying import Flight, generic

HOUR_MS = 3_600_000


@pytest.mark.parametrize("chemistry", ["lipo", "li-ion"])
@pytest.mark.parametrize("small_cells", [[2], range(4)], ids=["one cell", "every cell"])
@pytest.mark.parametrize("share", [0.5, 0.75])
def test_a_false_label_is_caught_before_the_knee(chemistry, small_cells, share):
    flight = Flight(4, chemistry=chemistry)
    for index in small_cells:
        flight.pack.cells[index].capacity_ah *= share
    flight.run_down_to(0.3, 12)
    assert flight.error < min(0.06, 2 * flight.gauge.soc_sigma_ppm / 1e6)
    assert flight.gauge.capacity_mah == pytest.approx(5000 * share, rel=0.1)
    assert flight.gauge.weak_cell == (3 if len(small_cells) == 1 else 0)


def test_a_true_label_is_left_alone_and_its_sigma_narrows():
    flight = Flight(4)
    assert flight.gauge.capacity_sigma_mah > 500
    flight.run_down_to(0.1, 15)
    assert flight.gauge.capacity_mah == pytest.approx(5000, rel=0.02)
    assert flight.gauge.capacity_sigma_mah < 150 and not flight.gauge.contradicted


def test_capacity_follows_an_ageing_cell_through_flights_to_seventy_percent():
    flight = Flight(2)
    weak = flight.pack.cells[1]
    for _ in range(6):
        weak.capacity_ah *= 0.98
        flight.rest_at(1.0)
        flight.gauge.restore(False)
        flight.run(2, 0)
        flight.run_down_to(0.3, 20)
        flight.run(60, 0)
        error_mah = abs(flight.gauge.capacity_mah - 1000 * weak.capacity_ah)
        assert error_mah < min(30 * weak.capacity_ah, 2 * flight.gauge.capacity_sigma_mah)
    assert flight.gauge.cell_capacity_mah[0] == pytest.approx(5000, rel=0.03)


@pytest.mark.parametrize("times", [0.33, 1, 4, 15])
def test_any_resistance_is_learned_in_the_first_minute_and_not_read_as_charge(times):
    flight = Flight(cell=generic("lipo").with_resistance(1 / times), soc=0.9)
    error = flight.error
    flight.pack.step(0.001)
    rested_v = flight.pack.cells[0].voltage_v
    flight.run(2, 15)
    true_uohm = 1e6 * (rested_v - flight.pack.cells[0].voltage_v) / 15
    flight.run(58)
    assert flight.gauge.resistance_uohm == pytest.approx(true_uohm, rel=0.35)
    assert flight.error < error + 0.02


@pytest.mark.parametrize("series", [2, 6, 16])
def test_a_collapsed_cell_sets_the_soc_within_seconds_and_one_bad_reading_does_not(series):
    flight = Flight(series, soc=0.9)
    flight.run(30, 12)
    cell = flight.pack.cells[1]
    sound, cell.soc = cell.soc, 0.07
    flight.run(1)
    cell.soc = sound
    flight.run(3)
    assert flight.error < 0.02
    cell.soc = 0.07
    flight.run(4)
    assert flight.gauge.cell_soc_ppm[1] / 1e6 == pytest.approx(cell.soc, abs=0.05)
    assert flight.gauge.cell_soc_ppm[0] / 1e6 == pytest.approx(flight.pack.cells[0].soc, abs=0.05)


def test_another_chemistry_is_reported_with_a_sigma_that_covers_the_error():
    flight = Flight(cell=generic("lipo"), chemistry="li-ion")
    told = False
    for soc in range(90, 10, -5):
        flight.run_down_to(soc / 100, 10)
        told |= flight.gauge.contradicted
        assert flight.error < 2 * flight.gauge.soc_sigma_ppm / 1e6
    assert told


@pytest.mark.parametrize("chemistry", ["lipo", "lfp"])
def test_a_half_used_pack_reads_the_same_after_days_asleep_whatever_the_sensor_says(chemistry):
    flight = Flight(chemistry=chemistry)
    flight.run_down_to(0.5, 15)
    flight.rest_at(flight.pack.cells[0].soc)
    for _ in range(5 * 24 * 4):
        flight.sample(HOUR_MS // 4, 150, ASLEEP)
    assert flight.error < 0.03


def test_a_year_of_self_discharge_is_followed():
    flight = Flight(3, soc=0.6)
    for day in range(365):
        flight.rest_at(0.6 - 0.5 * day / 365)
        for _ in range(4):
            flight.sample(6 * HOUR_MS, -100, ASLEEP)
        assert flight.error < 0.015
    assert flight.gauge.capacity_mah == pytest.approx(5000, rel=0.02)


def test_the_first_sample_after_a_shut_down_goes_by_the_voltage():
    flight = Flight(soc=0.3)
    flight.rest_at(0.14)
    flight.sample(500_000_000, 0, ASLEEP)
    assert flight.error < 0.02
