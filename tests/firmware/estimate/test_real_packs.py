"""Real packs that no cell file describes. The truth is what their logs go on to show."""

from dataclasses import replace

import numpy as np

from cellwarden.fitting import fit_cell
from cellwarden.logs import read_log
from cellwarden.replaying import replay_log
from tests.firmware.estimate.flying import generic


def test_a_large_resistance_is_not_an_empty_pack(data_dir):
    """It sags 0.1 V for each amp, and gives 0.23 Ah of its 20."""
    trace = replay_log(read_log(data_dir / "flight_logs/arducopter_3_6_4s.bin"), generic("lipo", 20)).trace
    assert trace["soc_pct"].iloc[-1] > 70
    assert trace["soc_pct"].diff().abs().max() < 5


def test_a_pack_that_contradicts_its_file_is_reported_and_never_read_as_surely_empty(data_dir):
    """The charger calls it a LiPo, but its curve is a Li-ion's."""
    log = read_log(data_dir / "flight_logs/icharger_6s_discharge.txt")
    run = replay_log(replace(log, frame=log.frame.drop(columns="net_ah")), generic("lipo", 13))
    trace = run.trace
    net_ah = np.interp(trace["time_s"], log.frame["time_s"], log.frame["net_ah"])
    true_pct = 100 * (1 - net_ah / net_ah[-1])
    assert ((trace["soc_pct"] - true_pct).abs() < 2 * trace["soc_sigma_pct"]).mean() > 0.95
    with_a_fifth_to_go = trace.iloc[np.argmax(true_pct < 20)]
    assert with_a_fifth_to_go["soc_sigma_pct"] > 5
    assert with_a_fifth_to_go["contradicted"] and "estimator" in [c.fault for c in run.faults.cautions]
    assert with_a_fifth_to_go["time_left_low_s"] < trace["time_s"].iloc[-1] - with_a_fifth_to_go["time_s"]


def test_a_flight_that_ends_at_the_knee_is_shown_nearly_empty_despite_its_label(data_dir):
    log = read_log(data_dir / "flights/amovfly_r_payload400.csv")
    last = replay_log(log, fit_cell([log], capacity_ah=4.5)).trace.iloc[-1]
    assert last["soc_pct"] < 20 and last["time_left_s"] < 120
