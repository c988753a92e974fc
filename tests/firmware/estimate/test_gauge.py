"""What the gauge does, mostly on the simulated cell, whose dynamics are not the gauge's own."""

from array import array
from pathlib import Path

import pytest

from cellwarden.cell import load_cell
from cellwarden_fw.estimate.gauge import DOUBT_CURRENT, DOUBT_VOLTAGE, Gauge
from cellwarden_hil.simulator import loads
from tests.firmware.estimate.flying import CUTOFF_V, Flight

HERE = Path(__file__).parent


def at_rest(name, volts, temp_c=25, guess_ppm=None):
    gauge = Gauge(load_cell(name).to_firmware(), 1, 1, 2500, 30_000)
    if guess_ppm is not None:
        gauge.guess(guess_ppm)
    assert gauge.step(0, 0, array("i", [round(volts * 1e6)]), temp_c * 100, 0)
    return gauge


def test_a_wrong_guess_yields_to_a_telling_voltage_and_counts_on_the_plateau():
    assert at_rest("a123-lfp", 3.58, guess_ppm=200_000).soc_ppm > 990_000
    low, high = (at_rest("generic-lfp", 3.3, guess_ppm=guess).soc_ppm for guess in (300_000, 700_000))
    assert high - low > 50_000


def test_sigma_is_wider_on_the_plateau_outside_the_fitted_temperatures_and_for_a_rough_file():
    assert at_rest("a123-lfp", 3.3).soc_sigma_ppm > 4 * at_rest("a123-lfp", 3.1).soc_sigma_ppm
    fitted = at_rest("lg-hg2", 3.7).soc_sigma_ppm
    assert min(at_rest("lg-hg2", 3.7, temp_c).soc_sigma_ppm for temp_c in (-35, 60)) > 2 * fitted
    assert at_rest("generic-li-ion", 3.7).soc_sigma_ppm > 3 * fitted


def test_voltages_in_doubt_are_not_used():
    gauge = at_rest("lg-hg2", 3.7)
    before = gauge.soc_ppm
    for _ in range(360):
        gauge.step(1000, -3000, array("i", [1_000_000]), 2500, DOUBT_VOLTAGE)
    assert before - gauge.soc_ppm == pytest.approx(100_000, abs=100)
    assert not gauge.failed


def test_a_gap_of_hours_is_counted_whole():
    gauge = at_rest("lg-hg2", 4.0)
    before = gauge.soc_ppm
    assert gauge.step(5 * 3_600_000, -300, array("i", [0]), 2500, DOUBT_VOLTAGE)
    assert before - gauge.soc_ppm == pytest.approx(500_000, abs=300)


def test_a_pack_charged_unseen_is_found_again():
    gauge = at_rest("lg-hg2", 3.5)
    for _ in range(40):
        gauge.step(1000, 0, array("i", [4_000_000]), 2500, 0)
    assert gauge.soc_ppm == pytest.approx(at_rest("lg-hg2", 4.0).soc_ppm, abs=5000)
    assert gauge.capacity_mah == pytest.approx(3000, abs=10)


def test_an_impossible_voltage_fails_the_gauge_and_does_not_fill_it():
    gauge = at_rest("lg-hg2", 3.5)
    before = gauge.soc_ppm
    for volts, failed in ((4.6, 1), (3.5, 0)):
        for _ in range(40):
            gauge.step(1000, 0, array("i", [round(volts * 1e6)]), 2500, 0)
        assert gauge.failed == failed
        assert gauge.soc_ppm == pytest.approx(before, abs=2000)


def test_pgils_finds_a_resistance_that_the_file_does_not_know():
    found = []
    for scale in (1.0, 1.8):
        flight = Flight(soc=0.9)
        flight.pack.cells[0].resistance_scale = scale
        for _ in range(25):
            flight.run(6, 5)
            flight.run(6, 25)
        found.append(flight.gauge.resistance_uohm)
        assert flight.error < 0.02
    assert found[1] / found[0] > 1.5


def test_without_its_current_sensor_it_goes_on_from_voltage_with_a_wider_sigma():
    flight = Flight()
    flight.run(200, 12)
    sigma_ppm = flight.gauge.soc_sigma_ppm
    flight.run(700, 15, DOUBT_CURRENT, sensor_gain=0)
    assert flight.pack.cells[0].soc < 0.35 and flight.error < 0.04
    assert flight.gauge.current_ma == pytest.approx(-15_000, rel=0.25)
    assert flight.gauge.soc_sigma_ppm > max(2 * sigma_ppm, 35_000)


@pytest.mark.parametrize("ambient_c", [25, 0])
def test_time_and_energy_left_follow_the_weakest_cell_to_its_cut_off(ambient_c):
    flight = Flight(4, ambient_c=ambient_c)
    flight.pack.cells[2].soc = 0.85
    flight.run(300, 0.3)  # a long wait on the pad must not make the flight look light
    flight.pack.plug(lambda _time_s: loads.Draw(watts=200))
    flight.run(120)
    gauge = flight.gauge
    said_s, cautious_s, said_wh, took_s = (
        gauge.time_left_s,
        gauge.time_left_low_s,
        gauge.energy_left_mwh / 1000,
        0,
    )
    while min(cell.voltage_v for cell in flight.pack.cells) > CUTOFF_V:
        flight.run(1)
        took_s += 1
    assert said_s == pytest.approx(took_s, rel=0.08)
    assert 0.6 * took_s < cautious_s < took_s
    assert said_wh == pytest.approx(200 * took_s / 3600, rel=0.08)


@pytest.mark.parametrize(("seconds", "answer"), [(2, "current_2s_ma"), (30, "current_30s_ma")])
def test_the_offered_current_takes_the_cell_near_its_cut_off(seconds, answer):
    flight = Flight(soc=0.4, ambient_c=10)
    flight.run(60, 10)
    flight.run(seconds, getattr(flight.gauge, answer) / 1000)
    assert flight.pack.cells[0].voltage_v == pytest.approx(CUTOFF_V, abs=0.1)


@pytest.mark.parametrize("series", [1, 2, 16])
def test_a_cell_that_collapses_ends_the_promises_within_seconds(series):
    flight = Flight(series, soc=0.8)
    flight.run(60, 10)
    gauge = flight.gauge
    assert gauge.time_left_s > 900 and gauge.current_30s_ma > 50_000
    cell_uv = array("i", [2_700_000] + [round(cell.voltage_v * 1e6) for cell in flight.pack.cells[1:]])
    for _ in range(12):
        gauge.step(1000, -10_000, cell_uv, 2500, 0)
    assert gauge.time_left_low_s == gauge.current_2s_ma == gauge.current_30s_ma == 0


def test_the_predicted_voltage_has_not_seen_its_step_but_has_learned_from_the_last():
    errors_uv = []
    for volts_uv in (3_700_000, 3_650_000):
        gauge = at_rest("lg-hg2", 3.7)
        for _ in range(2):
            gauge.step(1000, 0, array("i", [volts_uv]), 2500, 0)
            errors_uv.append(gauge.voltage_pred_uv - volts_uv)
    assert errors_uv[2] - errors_uv[0] == 50_000
    assert 0 < errors_uv[3] < 10_000


def test_no_load_means_no_time_left():
    assert at_rest("lg-hg2", 3.9).time_left_s == -1


def stored_gauge(parallel=1):
    """Cell model and memory as their first versions were stored. Every later release must read them."""
    gauge = Gauge((HERE / "cell_model_v1.bin").read_bytes(), 2, parallel, 3300, 100_000)
    gauge.memory[:] = array("i", (HERE / "memory_v1.bin").read_bytes())
    return gauge


def test_a_reset_keeps_the_soc_and_a_power_loss_keeps_only_what_was_learned():
    socs = []
    for continuing in (True, False):
        gauge = stored_gauge()
        assert gauge.restore(continuing)
        gauge.step(100, 0, array("i", [3_950_000] * 2), 2500, 0 if not continuing else DOUBT_VOLTAGE)
        assert list(gauge.cell_capacity_mah) == pytest.approx([5000, 4100], rel=0.04)
        assert gauge.weak_cell == 2
        socs.append(gauge.soc_ppm)
    assert socs[0] < 300_000 and socs[1] > 600_000


def test_version_1_memory_gives_the_figures_that_its_own_release_gave():
    gauge = stored_gauge()
    assert gauge.restore(True)
    gauge.step(100, 0, array("i", [3_950_000] * 2), 2500, DOUBT_VOLTAGE)
    assert (*gauge.cell_capacity_mah, *gauge.cell_soc_ppm) == pytest.approx(
        (5008, 4104, 302032, 134032), rel=0.002
    )
    assert gauge.resistance_uohm == pytest.approx(3980, rel=0.05)
    assert gauge.restore(True) and gauge.capacity_sigma_mah < 250 and not gauge.contradicted


def test_memory_of_another_pack_is_refused():
    gauge = stored_gauge(parallel=2)
    assert not gauge.restore(True)
    gauge.step(100, 0, array("i", [3_950_000] * 2), 2500, 0)
    assert list(gauge.cell_capacity_mah) == [10_000, 10_000]


def test_a_cell_model_of_another_version_is_refused():
    with pytest.raises(ValueError, match="cell_model"):
        Gauge(b"\2" + load_cell("lg-hg2").to_firmware()[1:], 1, 1, 2500, 1000)
