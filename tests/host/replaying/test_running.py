from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cellwarden.cell import load_cell
from cellwarden.logs import Log, log_from_frame
from cellwarden.pack import PackFile
from cellwarden.replaying import replay_log
from cellwarden.replaying.page import replay_page
from cellwarden.replaying.samples import samples_from_log
from cellwarden.replaying.summary import summarise
from cellwarden.replaying.trips import FaultHistory
from cellwarden_fw.protect.faults import HOT, TABLE, UNDER_VOLTAGE


@pytest.fixture
def cell():
    return replace(load_cell("generic-lipo"), capacity_ah=5.0)


def test_rounding_to_milliseconds_does_not_drift():
    time_s = 1.7e9 + np.arange(30_000) / 30
    log = Log(pd.DataFrame({"time_s": time_s, "current_a": -1.0, "voltage_v": 3.8}), "log", 1)
    dt_ms = np.concatenate([block[:, 0] for block in samples_from_log(log).blocks(1000)])
    assert np.abs(dt_ms.cumsum() - 1000 * (time_s - time_s[0])).max() < 0.51


def test_a_bare_log_with_a_gap_of_hours_keeps_its_own_clock(flight, cell):
    bare = flight[["time_s", "current_a", "voltage_v"]].copy()
    bare.loc[3:, "time_s"] += 30 * 3600
    run = replay_log(log_from_frame(bare), cell)
    assert set(bare["time_s"]) <= set(run.trace["time_s"])
    assert run.trace["temp_c"].isna().all()
    assert run.faults.trips == []
    assert run.trace["soc_pct"].iloc[-1] == pytest.approx(100 + 20 * flight["net_ah"].iloc[-1], abs=8)
    assert "a weak one cannot show" in replay_page(run, summarise(run)).html()


@pytest.mark.filterwarnings("error")
def test_one_step_is_enough_for_a_report(flight, cell):
    run = replay_log(Log(flight[:1], "log", 4), cell)
    summary = summarise(run)
    assert (summary["steps"], summary["soc_error"], summary["voltage_error"]) == (1, None, None)
    assert "State of charge" in replay_page(run, summary).html()


def test_a_counter_that_does_not_start_from_full_is_no_reference(flight, cell):
    late = flight[300:].assign(net_ah=flight["net_ah"] - flight["net_ah"][300] - 3)
    run = replay_log(log_from_frame(late), cell)
    assert run.reference_pct is None
    assert any("not scored" in warning for warning in summarise(run)["warnings"])


def test_a_pack_too_small_for_the_log_is_pointed_out(flight, cell):
    run = replay_log(log_from_frame(flight), replace(cell, capacity_ah=1.0))
    assert "check --capacity-ah and --parallel" in summarise(run)["warnings"][0]


def test_a_boards_calibration_is_not_applied_to_a_log(flight, cell):
    pack = PackFile("pack.toml", None, None, {"current_offset_ma": 900})
    log = log_from_frame(flight[:20])
    assert replay_log(log, cell, pack=pack).trace.equals(replay_log(log, cell).trace)


def test_trips_are_followed_across_blocks():
    hot, low = 1 << HOT, 1 << UNDER_VOLTAGE
    details = np.ones((6, len(TABLE)), int)
    telemetry = {
        "faults": np.array([0, hot, hot, low, low | hot, low | hot]),
        "new_faults": np.array([0, hot, 0, low, hot, 0]),
        "warnings": np.array([hot, hot, hot, 0, hot, 0]),
        "dt_ms": np.full(6, 500),
    } | dict.fromkeys(("fault_cell", "fault_value", "fault_limit"), details)
    history = FaultHistory()
    for rows in (slice(0, 3), slice(3, 6)):
        history.add(np.arange(6.0)[rows], {name: values[rows] for name, values in telemetry.items()})
    trips = [(trip.fault, trip.time_s, trip.cleared_s) for trip in history.trips]
    assert trips == [("hot", 1, 3), ("under_voltage", 3, None), ("hot", 4, None)]
    assert [(caution.fault, caution.first_s, caution.total_s) for caution in history.cautions] == [
        ("hot", 0, 2)
    ]


def test_a_replay_starts_from_what_an_earlier_one_learned(flight, cell):
    pack = flight[["time_s", "current_a", "voltage_v"]]
    log = log_from_frame(pack.assign(voltage_v=pack["voltage_v"] + 0.04 * pack["current_a"]), series=4)
    first = replay_log(log, cell)
    second = replay_log(log, cell, learned=first.learned).trace
    assert second["resistance_mohm"].iloc[0] > first.trace["resistance_mohm"].iloc[0] + 10
    assert second["soc_pct"].iloc[0] > 95
    other = replace(cell, capacity_ah=6.0)
    assert replay_log(log, other, learned=first.learned).trace.equals(replay_log(log, other).trace)
