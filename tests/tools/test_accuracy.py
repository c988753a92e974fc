"""The accuracy bars, on a few of the benchmark's logs and with the shipped cell files."""

import pytest

from cellwarden.cell import load_cell
from cellwarden.comparison.disturbances import CASES, UNDISTURBED
from tools.accuracy import endurance, fallback, flights, soc
from tools.accuracy.datasets import A123, LG, PANASONIC

LEAST_COVER = 0.9
MOST_SIGMA_PER_ERROR = 2.5


def trials(dataset, data_dir, log, cases):
    cell = load_cell(dataset.shipped_as)
    return dataset.trials(data_dir, cell, [log], cases), cell


@pytest.mark.parametrize(
    "dataset, log, bar_pct",
    [
        (LG, "25C_US06", 0.6),
        (LG, "0C_US06", 1.0),
        (PANASONIC, "25C_US06", 1.3),
        (PANASONIC, "0C_US06", 1.8),
        (A123, "25C_DYN", 2.0),
    ],
    ids=lambda value: getattr(value, "shipped_as", value),
)
def test_soc_is_within_its_bar_and_sigma_covers_the_truth(dataset, log, bar_pct, data_dir):
    figures = soc.summarise(soc.measure(*trials(dataset, data_dir, log, CASES)))
    assert figures["mae_pct"] <= bar_pct
    assert figures["within_2_sigma"] >= LEAST_COVER
    assert figures["median_sigma_pct"] <= MOST_SIGMA_PER_ERROR * bar_pct


@pytest.mark.parametrize("dataset", [LG, PANASONIC], ids=lambda dataset: dataset.shipped_as)
def test_an_undisturbed_warm_run_stays_within_two_points(dataset, data_dir):
    runs = soc.measure(*trials(dataset, data_dir, "10C_US06", [UNDISTURBED]))
    assert runs["max_error_pct"].max() <= 2.0


@pytest.mark.parametrize("log", ["10C_US06", "25C_US06"])
def test_time_left(log, data_dir):
    [trial], cell = trials(PANASONIC, data_dir, log, [UNDISTURBED])
    figures = endurance.measure(trial, cell)
    assert figures["median_error"] <= 0.05
    assert figures["too_hopeful"] <= 0.05


@pytest.mark.parametrize("flight", flights.PACKS)
def test_the_gauge_is_steady_in_flight(flight, data_dir):
    figures = flights.measure(data_dir, flight)
    assert figures["largest_rise_pct"] < 0.5
    assert figures["soc_pct_per_c"] < 0.1
    assert figures["largest_jump"] < 0.05


def test_a_dead_current_sensor_is_noticed_and_survived(data_dir):
    [trial], cell = trials(LG, data_dir, "10C_US06", [UNDISTURBED])
    figures = fallback.measure(trial, cell)
    assert 0 <= figures["noticed_s"] < 60
    assert figures["mae_pct"] < 3.0
    assert figures["median_sigma_pct"] > figures["sigma_before_pct"]


def test_two_runs_with_no_counter_make_a_usable_cell(data_dir):
    cell = soc.rough_fit(data_dir)
    runs = soc.measure(LG.trials(data_dir, cell, ["25C_US06"]), cell)
    assert soc.summarise(runs)["mae_pct"] < 1.5
