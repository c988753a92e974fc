"""`cellwarden replay LOG --out DIR` and no more: what a pilot is told, against the simulator's truth."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cellwarden.commands import main
from cellwarden.logs import Facts, log_from_frame
from cellwarden.replaying import choose_pack, replay_log
from cellwarden.replaying.failsafe import find_failsafe
from cellwarden.replaying.flight import flight_figures
from cellwarden.replaying.page import answers
from cellwarden.simulation.fitted_cell import simulated_cell
from cellwarden_hil.simulator import Pack, PackSpec, Sensors
from cellwarden_hil.simulator.loads import drone, hover_watts

QUESTIONS = ("How much longer", "really hold", "Is a cell weak", "How far did it sag", "How hot")


def flown_to_the_cutoff(second_cell_share=1.0):
    """A 4S pack of 5 Ah at 1 Hz, from the pad until a cell touches 3 V."""
    pack = Pack(PackSpec(series=4))
    pack.cells[1].capacity_ah *= second_cell_share
    sensors, rows = Sensors(pack), []
    while min(cell.voltage_v for cell in pack.cells) > 3:
        if len(rows) == 10:
            pack.plug(drone(hover_watts(4, 1), 0))
        pack.step(1)
        sample = sensors.read(1000)
        cells_v = [cell_uv / 1e6 for cell_uv in sample.cell_uv[:4]]
        rows.append([pack.time_s, sample.current_ma / 1000, sample.temp_cdeg[0] / 100, *cells_v])
    return pd.DataFrame(
        rows, columns=["time_s", "current_a", "temp_c", *(f"cell_{n}_v" for n in (1, 2, 3, 4))]
    )


@pytest.fixture(scope="module")
def whole():
    return flown_to_the_cutoff()


def replayed(frame, **facts):
    log = replace(log_from_frame(frame), facts=Facts("flight", **facts))
    return replay_log(log, choose_pack(log))


def test_a_flight_with_no_options_gets_its_choices_and_answers(whole, tmp_path, capsys):
    landed = whole[: len(whole) * 7 // 10]
    landed.to_csv(tmp_path / "log.csv", index=False)
    assert main(["replay", str(tmp_path / "log.csv"), "--out", str(tmp_path / "run")]) == 0
    printed, page = capsys.readouterr().out, (tmp_path / "run/report.html").read_text()
    assert all(text in printed for text in ("Series: 4S (", "Cell: generic-lipo (", "Capacity: ", *QUESTIONS))
    assert max(map(page.index, QUESTIONS)) < page.index("Final SOC")

    summary = json.loads((tmp_path / "run/summary.json").read_text())
    flight, true_s = summary["flight"], len(whole) - len(landed)
    least_ah, most_ah = map(float, re.search(r"Likely (\S+) to (\S+) Ah", printed).groups())
    assert 3.5 < least_ah < 5 < most_ah < 8
    plotted_ah = pd.read_csv(tmp_path / "run/trace.csv")["capacity_ah"].iloc[-1]
    assert f"really hold? About {plotted_ah:.1f} Ah" in printed
    assert 0.3 * true_s < flight["time_left_low_s"] < true_s
    assert flight["lowest_cell_v"] == pytest.approx(landed.filter(like="cell").min(axis=None))
    assert (flight["max_temp_c"], flight["weak_cell"]) == (landed["temp_c"].max(), 0)


@pytest.mark.parametrize("flown", [0.4, 0.6, 0.9])
def test_the_time_to_count_on_allows_for_a_capacity_that_was_only_worked_out(whole, flown):
    landed = whole[: int(flown * len(whole))]
    assert 0 < flight_figures(replayed(landed)).time_left_low_s < len(whole) - len(landed)


def test_time_left_is_that_at_landing_however_long_the_log_runs_on(whole):
    landed = whole[:600]
    parked = pd.concat([landed[-1:]] * 200).assign(time_s=601 + np.arange(200), current_a=-0.4)
    parked[[f"cell_{n}_v" for n in (1, 2, 3, 4)]] += 0.12
    at_once, later = (
        flight_figures(replayed(log, capacity_ah=5)) for log in (landed, pd.concat([landed, parked]))
    )
    assert (later.landing_s, later.time_left_s) == (600, at_once.time_left_s)


def test_a_weak_cell_is_named_and_equal_shares_are_not_taken_for_healthy_cells():
    weak = flown_to_the_cutoff(0.8)
    assert answers(replayed(weak, capacity_ah=5))[2].value == "Yes, cell 2"
    shared = weak[:100].assign(**{f"cell_{n}_v": weak["cell_1_v"] for n in (2, 3, 4)})
    assert answers(replayed(shared, capacity_ah=5))[2].value == "Cannot tell"


def test_a_shallow_flight_of_unknown_capacity_promises_no_time(whole):
    run = replayed(whole[:60])
    time_left, capacity, _, sag, _ = answers(run)
    assert time_left.value == capacity.value == "Cannot tell" and "--capacity-ah" in time_left.note
    assert sag.value == f"To {whole[:60].filter(like='cell').min(axis=None):.2f} V a cell"
    assert flight_figures(run).time_left_s is None


def test_our_failsafe_comes_in_time_where_the_autopilot_took_a_part_used_pack_for_full(whole):
    second_half = whole[500:].assign(autopilot_pct=lambda log: 100 + log["current_a"].cumsum() / 36 / 5)
    failsafe = find_failsafe(replayed(second_half, capacity_ah=5, failsafe_ah=1, failsafe_v=14))
    assert failsafe.by_own_count_s is None
    assert 90 < len(whole) - failsafe.by_cellwarden_s < 420
    pack_v = whole.filter(like="cell").sum(axis=1)
    assert failsafe.by_voltage_s == whole["time_s"][pack_v.rolling(11).max() < 14].iloc[0]


def test_a_fast_log_is_replayed_at_a_boards_rate_with_its_charge_kept(whole):
    time_s = np.arange(1, 40, 0.002)
    fast = pd.DataFrame({name: np.interp(time_s, whole["time_s"], whole[name]) for name in whole})
    fast["current_a"] *= 1 + np.sin(400 * time_s)
    run = replayed(fast, capacity_ah=5)
    drawn_as = (run.trace["current_a"] * run.trace["time_s"].diff()).sum()
    logged_as = fast["current_a"][time_s <= run.trace["time_s"].iloc[-1]].sum() * 0.002
    assert drawn_as == pytest.approx(logged_as, rel=0.002)
    assert flight_figures(run).lowest_cell_v == fast.filter(like="cell").min(axis=None)


@pytest.mark.parametrize(
    ("name", "series", "soc_pct", "shown"),
    [
        ("airdata_6s_nearly_empty.csv", 6, (2, 25), "aircraft&#39;s own figure"),
        ("arducopter_3_4_4s.bin", 4, (75, 92), "5 Ah (as the log states)"),
        ("arducopter_3_6_4s.bin", 4, (70, 95), "Do not count on it"),
        ("betaflight_4_2_6s_volts_x10.csv", 6, (60, 92), "To 3.12 V a cell"),
        ("opentx_2s_bench.csv", 2, (30, 60), "No flight in this log"),
        ("icharger_2s_storage.txt", 2, (40, 62), "None stood out"),
    ],
)
def test_real_logs_need_no_options(data_dir, tmp_path, name, series, soc_pct, shown):
    assert main(["replay", str(data_dir / "flight_logs" / name), "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["pack"]["series"] == series
    assert soc_pct[0] < summary["final"]["soc_pct"] < soc_pct[1]
    assert shown in (tmp_path / "report.html").read_text()


def test_the_user_is_told_when_the_voltage_contradicts_the_model(whole, replay_command, capsys):
    _, out = replay_command(whole, out="right")
    assert "contradict" not in capsys.readouterr().err + (out / "report.html").read_text()
    _, out = replay_command(whole, "--capacity-ah", 15, out="wrong")
    for text in (capsys.readouterr().err, (out / "report.html").read_text()):
        assert "kept contradicting the model" in text and "does not hold 15 Ah" in text


def test_the_usable_charge_runs_out_with_the_pack(whole):
    trace = replay_log(log_from_frame(whole), simulated_cell()).trace
    true_ah = -whole["current_a"][::-1].cumsum()[::-1] / 3600
    assert trace["usable_ah"][100:].to_numpy() == pytest.approx(true_ah[100:].to_numpy(), abs=0.3)
    assert 0 < trace["capacity_sigma_ah"].iloc[-1] < trace["capacity_sigma_ah"].iloc[0]
