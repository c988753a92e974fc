"""The accuracy bars, on a few of the benchmark's logs and with the shipped cell files."""

import pytest

from cellwarden.comparison.disturbances import CASES, UNDISTURBED
from cellwarden.fitting import fit_cell
from cellwarden.logs import read_log
from cellwarden.replaying import replay_log
from tools.accuracy import endurance, energy, fallback, flights, soc
from tools.accuracy.cell_files import generic, generic_without, without_a_cycler
from tools.accuracy.datasets import A123, LG, MELASTA, PANASONIC, SAMSUNG, TURNIGY

LEAST_COVER = 0.9
MOST_SIGMA_PER_ERROR = 2.5


def named(value):
    return getattr(value, "shipped_as", value)


def trials(dataset, data_dir, log, cases):
    cell = dataset.shipped()
    return dataset.trials(data_dir, cell, [log], cases), cell


@pytest.mark.parametrize(
    "dataset, log, bar_pct",
    [
        (TURNIGY, "-10C_HWFET", 0.8),
        (SAMSUNG, "25C_US06", 0.5),
        (SAMSUNG, "0C_US06", 0.6),
        (LG, "25C_US06", 0.6),
        (LG, "0C_US06", 1.0),
        (PANASONIC, "25C_US06", 1.3),
        (PANASONIC, "0C_US06", 1.8),
        (A123, "25C_DYN", 2.0),
    ],
    ids=named,
)
def test_soc_is_within_its_bar_and_sigma_covers_the_truth(dataset, log, bar_pct, data_dir):
    figures = soc.summarise(soc.measure(*trials(dataset, data_dir, log, CASES)))
    assert figures["mae_pct"] <= bar_pct
    assert figures["within_2_sigma"] >= LEAST_COVER
    assert figures["median_sigma_pct"] <= MOST_SIGMA_PER_ERROR * bar_pct


@pytest.mark.parametrize("dataset", [LG, PANASONIC], ids=named)
def test_an_undisturbed_warm_run_stays_within_two_points(dataset, data_dir):
    runs = soc.measure(*trials(dataset, data_dir, "10C_US06", [UNDISTURBED]))
    assert runs["max_error_pct"].max() <= 2.0


def assert_time_left(dataset, data_dir, log, cell, most_error):
    [trial], own = trials(dataset, data_dir, log, [UNDISTURBED])
    figures = endurance.measure(trial, cell, own.min_v)
    assert figures["median_error"] <= most_error
    assert figures["too_hopeful"] <= 0.05


@pytest.mark.parametrize("log", ["25C_US06", "10C_US06", "0C_US06", "-10C_US06", "0C_LA92", "-20C_LA92"])
def test_time_left(log, data_dir):
    assert_time_left(PANASONIC, data_dir, log, PANASONIC.shipped(), 0.05)


def test_time_left_with_a_false_label(data_dir):
    assert_time_left(PANASONIC, data_dir, "25C_US06", without_a_cycler(PANASONIC, data_dir, 3.9), 0.06)


@pytest.mark.parametrize("dataset", [SAMSUNG, LG, PANASONIC], ids=named)
def test_the_generic_file_serves_a_cell_that_it_was_not_made_from(dataset, data_dir):
    assert_time_left(dataset, data_dir, "25C_US06", generic_without(dataset, dataset.capacity_ah), 0.12)


def assert_energy_left(dataset, data_dir, logs, cell, bar_pct):
    for log in dataset.logs(data_dir, logs):
        figures = energy.measure(log, cell)
        assert figures["worst_pct"] <= bar_pct and figures["most_hopeful_pct"] <= 3, figures


@pytest.mark.parametrize("label_ah", [7.28, 6.55])
def test_energy_left_at_nine_times_the_fitted_load(label_ah, data_dir):
    assert_energy_left(MELASTA, data_dir, ["25C_[259]C"], MELASTA.fit(data_dir, label_ah), 3)


MISSED = pytest.mark.xfail(strict=True, reason="too gloomy: the cell holds 11% more than its label")


@pytest.mark.parametrize("bar_pct", [pytest.param(8, marks=MISSED), 9.5])
def test_energy_left_with_the_generic_lihv(bar_pct, data_dir):
    assert_energy_left(MELASTA, data_dir, ["25C_[259]C"], generic("lihv", 6.55), bar_pct)


def test_energy_left_with_the_generic_li_ion(data_dir):
    assert_energy_left(SAMSUNG, data_dir, ["0C_1C", "25C_1C"], generic("li-ion", 3.0), 8)


@pytest.mark.parametrize("flight", flights.PACKS)
def test_the_gauge_is_steady_in_flight(flight, data_dir):
    figures = flights.measure(data_dir, flight)
    assert figures["largest_rise_pct"] < 0.5
    assert figures["soc_pct_per_c"] < 0.1
    assert figures["largest_jump"] < 0.05


def test_a_flight_fitted_with_a_false_label_is_nearly_over_at_its_knee(data_dir):
    log = read_log(data_dir / "flights" / "amovfly_r_payload400.csv")
    last = replay_log(log, fit_cell([log], 5.0)).trace.iloc[-1]
    assert last["soc_pct"] < 20 and last["time_left_s"] < 100 and last["time_left_low_s"] < 30


def test_a_dead_current_sensor_is_noticed_and_survived(data_dir):
    [trial], cell = trials(LG, data_dir, "10C_US06", [UNDISTURBED])
    figures = fallback.measure(trial, cell)
    assert 0 <= figures["noticed_s"] < 60
    assert figures["mae_pct"] < 3.0
    assert figures["median_sigma_pct"] > figures["sigma_before_pct"]


def test_two_runs_with_no_counter_make_a_usable_cell(data_dir):
    cell = without_a_cycler(LG, data_dir, LG.capacity_ah)
    runs = soc.measure(LG.trials(data_dir, cell, ["25C_US06"]), cell)
    assert soc.summarise(runs)["mae_pct"] < 1.5
