"""The accuracy bars, on a few of the benchmark's logs and with the shipped cell files."""

import pytest

from cellwarden.cell import load_cell
from cellwarden.comparison.disturbances import CASES, UNDISTURBED
from tools.accuracy import endurance, fallback, flights, soc
from tools.accuracy.datasets import A123, LG, PANASONIC


def trials(dataset, data_dir, log, cases):
    cell = load_cell(dataset.shipped_as)
    return dataset.trials(data_dir, cell, [log], cases), cell


@pytest.mark.parametrize(
    "dataset, log, band",
    [
        (LG, "25C_US06", "warm"),
        (LG, "0C_US06", "cold"),
        (PANASONIC, "25C_US06", "warm"),
        (PANASONIC, "0C_US06", "cold"),
        (A123, "25C_DYN", "warm"),
    ],
    ids=lambda value: getattr(value, "shipped_as", value),
)
def test_soc_is_within_its_bar_and_sigma_covers_the_truth(dataset, log, band, data_dir):
    figures = soc.summarise(soc.measure(*trials(dataset, data_dir, log, CASES)))
    assert figures["mae_pct"] <= dataset.bars_pct[band]
    assert figures["within_2_sigma"] >= soc.LEAST_COVER
    assert figures["median_sigma_pct"] <= soc.MOST_SIGMA_PER_ERROR * dataset.bars_pct[band]


@pytest.mark.parametrize("dataset", [LG, PANASONIC], ids=lambda dataset: dataset.shipped_as)
def test_an_undisturbed_warm_run_stays_within_two_points(dataset, data_dir):
    runs = soc.measure(*trials(dataset, data_dir, "10C_US06", [UNDISTURBED]))
    assert runs["max_error_pct"].max() <= soc.WORST_UNDISTURBED_PCT


@pytest.mark.parametrize("log", ["10C_US06", "25C_US06"])
def test_time_left(log, data_dir):
    [trial], cell = trials(PANASONIC, data_dir, log, [UNDISTURBED])
    figures = endurance.measure(trial, cell)
    assert figures["median_error"] <= endurance.MOST_MEDIAN_ERROR
    assert figures["too_hopeful"] <= endurance.MOST_TOO_HOPEFUL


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
    assert figures["mae_pct"] < fallback.BAR_PCT
    assert figures["median_sigma_pct"] > figures["sigma_before_pct"]


def test_two_runs_with_no_counter_make_a_usable_cell(data_dir):
    cell = soc.rough_fit(data_dir)
    runs = soc.measure(LG.trials(data_dir, cell, ["25C_US06"]), cell)
    assert soc.summarise(runs)["mae_pct"] < soc.ROUGH_FIT_PCT
