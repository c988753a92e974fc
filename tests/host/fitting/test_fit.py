"""Fits to the bench's simulated pack, whose true SOC is known and whose model is not the fitted one."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from cellwarden.cell import load_cell
from cellwarden.commands import main
from cellwarden.errors import InputError
from cellwarden.fitting import fit_cell
from cellwarden.logs import log_from_frame, read_log
from cellwarden.replaying import replay_log
from cellwarden_hil.simulator import PackSpec, flight_log

LOGGED = ["time_s", "current_a", "voltage_v"]


@cache
def flight(seed, soc=1.0, seconds=700):
    return pd.DataFrame(flight_log(PackSpec(series=4, seed=seed, soc=soc), seconds, 1000))


def as_log(frame, name="flight"):
    return log_from_frame(frame[LOGGED], name)


def errors_and_sigmas(cell, log, true_pct):
    trace = replay_log(log, cell).trace[120:]
    return (trace["soc_pct"] - np.interp(trace["time_s"], log.frame["time_s"], true_pct)).abs(), trace[
        "soc_sigma_pct"
    ]


def test_a_few_flights_give_a_rough_cell_that_beats_the_generic_one_and_knows_it_is_rough():
    cell = fit_cell([as_log(flight(1)), as_log(flight(3, 0.9), "second")], 5.0)
    assert (cell.chemistry, cell.rough, cell.min_v) == ("lipo", True, 3.0)
    assert "second: SOC 90 to" in cell.notes[-1] and "placed by its voltage" in cell.notes[-1]
    unseen = flight(9)[300:]
    (error, sigma), (generic_error, _) = (
        errors_and_sigmas(model, as_log(unseen), 100 + 20 * unseen["net_ah"])
        for model in (cell, load_cell("generic-lipo"))
    )
    assert error.mean() < min(1.5, generic_error.mean())
    assert (error < 2 * sigma).all() and sigma.min() > 1


def test_no_full_charge_widens_sigma_further():
    full, part = fit_cell([as_log(flight(1))], 5.0), fit_cell([as_log(flight(3, 0.9))], 5.0)
    assert part.ocv_sigma_v > full.ocv_sigma_v and "no log has a full charge" in part.notes[0]


def test_parallel_cells_give_the_same_cell():
    one, two = (
        fit_cell([as_log(flight(1))], 5.0),
        fit_cell([as_log(flight(1) * np.where(flight(1).columns == "current_a", 2, 1))], 5.0, parallel=2),
    )
    np.testing.assert_allclose(one.terms, two.terms, atol=2e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "cannot be measured.*--capacity-ah"),
        ({"capacity_ah": 1.5}, "far more than the capacity.*--parallel"),
        ({"capacity_ah": 150}, "under 5%"),
        ({"capacity_ah": float("nan")}, "outside"),
        ({"capacity_ah": 5, "chemistry": "lfp"}, "--series and --chemistry"),
        ({"capacity_ah": 5, "chemistry": "lead"}, "not one of"),
    ],
)
def test_what_cannot_be_right_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit_cell([as_log(flight(1))], **options)


def test_logs_with_nothing_in_them_are_refused():
    for logs in ([], [as_log(flight(1).assign(current_a=0))], [as_log(flight(1)[:8])]):
        with pytest.raises(InputError):
            fit_cell(logs, 5.0)


def test_the_command_writes_a_file_that_loads_and_nothing_on_failure(tmp_path, capsys):
    log, out = tmp_path / "flight.csv", tmp_path / "my pack.toml"
    flight(1)[LOGGED].to_csv(log, index=False)
    assert main(["fit", str(log), "--out", str(out)]) == 2 and not out.exists()
    assert main(["fit", str(log), "--capacity-ah", "5", "--chemistry", "LiPo", "--out", str(out)]) == 0
    printed = capsys.readouterr().out
    assert all(text in printed for text in ("4S", "Rough", "SOC not covered: 0 to", "median voltage error"))
    assert (load_cell(out).name, load_cell(out).capacity_ah) == ("my pack", 5)


@cache
def lg_run(data_dir, name):
    """The log without its counter, and the SOC that the counter gave."""
    log = read_log(data_dir / "lg_18650hg2" / f"{name}.csv")
    return replace(log, frame=log.frame.drop(columns="net_ah")), 100 + log.frame["net_ah"] / 0.03


@pytest.fixture(scope="module")
def from_two_warm_runs(data_dir):
    return fit_cell([lg_run(data_dir, name)[0] for name in ("25C_Mixed1", "25C_Mixed2")], 3.0)


def test_two_real_runs_without_a_counter_gauge_an_unseen_one(data_dir, from_two_warm_runs):
    log, true_pct = lg_run(data_dir, "25C_US06")
    error, _ = errors_and_sigmas(from_two_warm_runs, replace(log, frame=log.frame[1200:]), true_pct[1200:])
    assert from_two_warm_runs.chemistry == "li-ion" and error.mean() < 1.5


@pytest.mark.parametrize("first_row", [0, 800, 1300, 1900])
def test_sigma_stays_honest_far_colder_than_the_logs(data_dir, from_two_warm_runs, first_row):
    log, true_pct = lg_run(data_dir, "-10C_US06")
    log, true_pct = replace(log, frame=log.frame[first_row:]), true_pct[first_row:]
    error, sigma = errors_and_sigmas(from_two_warm_runs, log, true_pct)
    assert (error < 2 * sigma).mean() >= 0.9


def test_capacity_is_measured_from_a_full_discharge(data_dir):
    cell = fit_cell(
        [read_log(data_dir / "a123_lfp" / f"25C_C30_{way}.csv") for way in ("charge", "discharge")]
    )
    assert (cell.chemistry, cell.rough) == ("lfp", True)
    assert cell.capacity_ah == pytest.approx(2.06, abs=0.01)
