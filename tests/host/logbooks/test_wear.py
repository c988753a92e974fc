"""Capacity and resistance, against a cycler's counter and the simulator's own state."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cellwarden
from cellwarden.cell import load_cell
from cellwarden.logbooks.season import Career, fly_season
from cellwarden.logbooks.wear import unknowns
from cellwarden.logbooks.wear.life import Life
from cellwarden.logbooks.wear.outline import outline_log
from cellwarden.logbooks.wear.response import Response
from cellwarden.logs import log_from_frame, read_log
from cellwarden.simulation.fitted_cell import simulated_cell
from cellwarden_hil.simulator import Charger, Pack, PackSpec
from cellwarden_hil.simulator.loads import constant_current
from tools.logbook.capacity import RESISTANCE_ONLY, SEASON, cut_short, errors

FRESH, AGED = (f"panasonic_18650pf/25C_1C_{age}" for age in ("fresh", "aged"))
BAR = 0.03


def test_the_panasonic_is_followed_as_it_ages(data_dir, tmp_path):
    scores = errors(cut_short(data_dir, tmp_path, FRESH, AGED), "panasonic-18650pf")
    assert len(scores) == 2 and scores["error"].abs().max() < BAR


def test_one_whole_discharge_does_for_a_cell_file(data_dir, tmp_path):
    scores = errors(cut_short(data_dir, tmp_path, FRESH, AGED, whole=1), None, 2.9)
    assert abs(scores["error"][0]) < 0.002 and scores["sigma"][0] < 0.015
    assert abs(scores["error"][1]) < BAR


def test_a_season_is_followed(tmp_path):
    scores = errors(fly_season(SEASON, tmp_path), simulated_cell())
    assert scores["error"].abs().max() < BAR
    assert (scores["error"].abs() < 2 * scores["sigma"]).all()


def pulse_mohm(resistance_scale=1):
    """Of a simulated 2S pack, two seconds into 1C at 60 % and 25 °C."""
    pack = Pack(PackSpec(series=2, soc=0.6))
    for cell in pack.cells:
        cell.resistance_scale *= resistance_scale
    rested_v = pack.voltage_v
    pack.plug(constant_current(5))
    pack.step(2)
    return 1000 * (rested_v - pack.voltage_v) / 5


def test_more_resistance_is_not_less_capacity(tmp_path):
    scores = errors(fly_season(replace(RESISTANCE_ONLY, flights=4, series=2), tmp_path), simulated_cell())
    assert scores["error"].abs().max() < BAR
    assert scores["resistance_mohm"].iloc[-1] == pytest.approx(pulse_mohm(resistance_scale=2), rel=0.15)


def test_resistance_is_at_25_degrees_whatever_the_weather(tmp_path):
    """The season begins at 10 °C, when the cells have half as much again, and reaches 30."""
    flights = errors(fly_season(Career("new", 0, 3, series=2), tmp_path), simulated_cell())
    assert flights["resistance_mohm"].tolist() == pytest.approx([pulse_mohm()] * 3, rel=0.1)


@pytest.mark.parametrize("label_ah", [3.3, 5, 10, None])
def test_with_no_cell_file_and_any_label_sigma_covers_the_error(tmp_path, label_ah):
    scores = errors(fly_season(Career("worn", 300, 2, series=2), tmp_path), None, label_ah)
    assert (scores["error"].abs() < 2.5 * scores["sigma"]).all()
    assert scores["sigma"].max() < 0.2


def test_a_counter_in_the_log_changes_nothing(tmp_path):
    (path,) = fly_season(Career("pack", 0, 1, series=1), tmp_path)
    plain = cellwarden.logbook(path, simulated_cell()).flights
    frame = pd.read_csv(path)
    frame.assign(net_ah=1.04 * frame["current_a"].cumsum() / 3600).to_csv(path, index=False)
    assert "net_ah" in cellwarden.read_log(path)
    assert cellwarden.logbook(path, simulated_cell()).flights.equals(plain)


def record(pack, seconds, dt_s=10):
    rows = []
    for _ in range(seconds // dt_s):
        pack.step(dt_s)
        rows.append((pack.time_s, pack.current_a, pack.voltage_v, pack.cells[0].temp_c))
    return pd.DataFrame(rows, columns=["time_s", "current_a", "voltage_v", "temp_c"])


def after(life, frame, cell, may_be_as_left=True):
    for outline in outline_log(log_from_frame(frame, series=1, positive="charge"), cell):
        life = life.after(outline, cell, may_be_as_left)
    return life


def test_the_next_logs_first_voltage_is_this_ones_rested_voltage():
    cell, pack = simulated_cell(), Pack(PackSpec(series=1, cycles=400))
    pack.plug(constant_current(10))
    flown = after(Life.new(cell), record(pack, 1000), cell)
    pack.plug(None)
    pack.step(7200)
    rested = record(pack, 60)
    rested.loc[3:, "current_a"] = -0.01
    joined, apart = (after(flown, rested, cell, as_left).capacity_ah(cell) for as_left in (True, False))
    true_ah = pack.cells[0].capacity_ah
    assert abs(joined[0] - true_ah) < 0.7 * abs(apart[0] - true_ah)


def test_a_chargers_log_measures_capacity():
    cell, pack = simulated_cell(), Pack(PackSpec(series=1, cycles=400, soc=0.2))
    resting = record(pack, 30)
    pack.charger = Charger(5, 4.2)
    capacity_ah, sigma_ah = after(Life.new(cell), pd.concat([resting, record(pack, 3300)]), cell).capacity_ah(
        cell
    )
    assert capacity_ah == pytest.approx(pack.cells[0].capacity_ah, rel=BAR)
    assert sigma_ah < 0.07 * capacity_ah


def test_a_cyclers_log_is_cut_into_its_cycles(data_dir):
    log = read_log(data_dir / "exports/arbin_calce_cs2_35.xlsx")
    cell = replace(load_cell("generic-lipo"), capacity_ah=1.1)
    drawn_ah = [1.1 * outline.emptied_after for outline in outline_log(log, cell) if outline.emptied_after]
    counted_ah = -log.frame["net_ah"].diff().clip(upper=0).cumsum()
    at_the_cutoff = counted_ah[log.frame["voltage_v"] < 2.705]
    assert drawn_ah == pytest.approx(np.diff(np.unique(at_the_cutoff.round(2)), prepend=0), abs=0.015)


def test_a_recharge_that_the_log_missed_begins_a_new_outline():
    pieces = []
    for start_s in (0, 5000):
        pack = Pack(PackSpec(series=1))
        pack.time_s = start_s
        pieces.append(record(pack, 10, 1))
        pack.plug(constant_current(20))
        pieces.append(record(pack, 400, 1))
    outlines = outline_log(log_from_frame(pd.concat(pieces), series=1), simulated_cell())
    assert [outline.net_charge for outline in outlines] == pytest.approx([-4 / 9] * 2, rel=0.01)


def test_the_sensitivities_are_the_models_derivatives(tmp_path):
    (path,) = fly_season(Career("pack", 0, 1, series=1), tmp_path)
    cell = load_cell("generic-lipo")
    response = Response(cell, outline_log(read_log(path), cell)[0])
    x = np.zeros(unknowns.COUNT)
    x[unknowns.START] = 0.97
    nudged = (
        np.array([response.volts(x + 1e-5 * step) - response.volts(x) for step in np.eye(len(x))]).T / 1e-5
    )
    miss = np.linalg.norm(response.sensitivities(x) - nudged, axis=0)
    assert (miss <= 0.1 * np.linalg.norm(nudged, axis=0) + 1e-9).all()  # the slope is smoothed
