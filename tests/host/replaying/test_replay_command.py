import json

import can
import pandas as pd
import pytest

from cellwarden.commands import main
from cellwarden_hil.simulator import PackSpec, flight_log

PROMISED_COLUMNS = "time_s,soc_pct,soc_sigma_pct,voltage_pred_v,capacity_ah,sob,time_left_s"
VERSION_1_KEYS = {
    "": "version cellwarden log pack target estimator identifier seed initial_soc_pct steps final soc_error "
    "voltage_error trips cautions warnings",
    "log": "source rows duration_s notes warnings",
    "pack": "cell chemistry rough series parallel capacity_ah",
    "final": "soc_pct soc_sigma_pct capacity_ah resistance_mohm weak_cell",
    "soc_error": "after_s mae_pct rmse_pct max_error_pct median_sigma_pct within_2_sigma",
    "voltage_error": "rmse_mv max_mv persistence_rmse_mv",
}


def read_summary(folder):
    return json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)


def test_the_three_files_agree_with_each_other_and_with_the_log(replay_command, flight):
    status, out = replay_command(flight, name="<b>log.csv")
    assert status == 0
    assert sorted(file.name for file in out.iterdir()) == ["report.html", "summary.json", "trace.csv"]
    assert (out / "trace.csv").read_text().startswith(PROMISED_COLUMNS + ",")

    trace, summary = pd.read_csv(out / "trace.csv"), read_summary(out)
    assert summary["version"] == 1
    for part, keys in VERSION_1_KEYS.items():
        assert set(keys.split()) <= set(summary[part] if part else summary)
    assert summary["pack"]["series"] == 4
    assert trace["time_s"].tolist() == flight["time_s"].tolist()
    assert trace["voltage_v"].to_numpy() == pytest.approx(flight["voltage_v"].to_numpy(), abs=0.1)
    error = (trace["soc_pct"] - 100 * (1 + flight["net_ah"] / 5))[trace["time_s"] >= 301]
    assert summary["soc_error"]["mae_pct"] == pytest.approx(error.abs().mean(), abs=1e-3)
    miss_mv = 1000 * (trace["voltage_pred_v"] - trace["voltage_v"])[1:]
    assert summary["voltage_error"]["rmse_mv"] == pytest.approx((miss_mv**2).mean() ** 0.5, abs=1e-3)
    persistence_mv = 1000 * (trace["voltage_v"].diff() ** 2).mean() ** 0.5
    assert summary["voltage_error"]["persistence_rmse_mv"] == pytest.approx(persistence_mv, abs=1e-3)

    page = (out / "report.html").read_text()
    assert "&lt;b&gt;log.csv" in page and "<b>" not in page
    for title in ("State of charge", "Reference", "Pack voltage", "Time left", "Pack resistance", "Cell 4"):
        assert title in page


def test_the_firmware_never_sees_the_reference(replay_command, flight):
    _, scored = replay_command(flight, out="with")
    _, blind = replay_command(flight.drop(columns="net_ah"), out="without")
    assert (scored / "trace.csv").read_bytes() == (blind / "trace.csv").read_bytes()
    assert read_summary(blind)["soc_error"] is None


def test_a_14s_pack_gives_the_same_trace_in_qemu(replay_command):
    pack = pd.DataFrame(flight_log(PackSpec(series=14), seconds=60, dt_ms=100))
    _, host = replay_command(pack, out="host")
    _, emulated = replay_command(pack, "--target", "qemu", out="qemu")
    assert (host / "trace.csv").read_bytes() == (emulated / "trace.csv").read_bytes()
    assert read_summary(emulated)["target"] == "qemu"


def test_a_real_cell_gives_the_same_trace_in_qemu_and_recovers_from_a_bad_guess(data_dir, tmp_path):
    log = str(data_dir / "lg_18650hg2" / "25C_US06.csv")
    for target in ("host", "qemu"):
        options = ["--cell", "lg-hg2", "--initial-soc", "70", "--target", target]
        assert main(["replay", log, *options, "--out", str(tmp_path / target)]) == 0
    assert (tmp_path / "host/trace.csv").read_bytes() == (tmp_path / "qemu/trace.csv").read_bytes()
    assert read_summary(tmp_path / "qemu")["soc_error"]["mae_pct"] < 1


def test_a_trip_is_put_in_words_and_the_log_goes_on(replay_command, flight):
    hot = flight.assign(temp_c=flight["temp_c"] + (flight["time_s"] / 5).clip(upper=55))
    status, out = replay_command(hot)
    trip = next(trip for trip in read_summary(out)["trips"] if trip["fault"] == "hot")
    assert status == 0
    assert "too hot" in trip["description"]
    assert "The pack is too hot to use" in (out / "report.html").read_text()
    trace = pd.read_csv(out / "trace.csv")
    assert len(trace) == len(flight)
    assert trace["time_s"][trace["faults"].str.contains(r"\bhot\b", na=False)].iloc[0] == trip["time_s"]


def test_a_pack_file_can_name_the_cell_the_size_and_the_method(replay_command, flight, tmp_path):
    pack = tmp_path / "pack.toml"
    pack.write_text('cell = "generic-lipo"\ncapacity_ah = 2.5\nseries = 4\nparallel = 2\n')
    _, out = replay_command(flight, "--pack", pack, "--estimator", "pf", "--seed", 7)
    summary = read_summary(out)
    assert (summary["pack"]["parallel"], summary["pack"]["capacity_ah"]) == (2, 5)
    assert (summary["estimator"], summary["seed"], summary["trips"]) == ("pf", 7, None)
    assert (out / "trace.csv").read_text().startswith(PROMISED_COLUMNS + ",")


def test_recorded_buses_are_on_the_logs_clock(replay_command, flight):
    _, out = replay_command(flight[:30].assign(time_s=flight["time_s"] + 1000), "--record-bus")
    frames = list(can.CanutilsLogReader(out / "can.log"))
    assert {frame.is_extended_id for frame in frames} == {True, False}
    assert all(1001 <= frame.timestamp <= 1030 for frame in frames)
    assert (out / "mavlink.bin").read_bytes()[0] == 0xFD


def test_an_earlier_runs_buses_are_kept_and_pointed_out(replay_command, flight, capsys):
    _, out = replay_command(flight[:30], "--record-bus")
    recorded = (out / "can.log").read_bytes()
    assert "not from this run" not in capsys.readouterr().err
    replay_command(flight[:40])
    assert (
        "not from this run, and left alone: can.log, mavlink.bin, cellwarden.dbc" in capsys.readouterr().err
    )
    assert (out / "can.log").read_bytes() == recorded


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda log: log[["time_s", "current_a", "voltage_v"]], ["--series", 6], "--series"),
        (lambda log: log[["time_s", "voltage_v"]], [], "current"),
        (lambda log: log, ["--cell", "absent.toml"], "absent.toml"),
        (lambda log: log, ["--initial-soc", "nan"], "0 to 100"),
        (lambda log: log, ["--estimator", "magic"], "rp-ukf"),
        (lambda log: log, ["--estimator", "ekf", "--target", "qemu"], "float reference"),
        (lambda log: log, ["--target", "no-such-port"], "no-such-port"),
        (lambda log: log, ["--parallel", 100], "200 Ah"),
    ],
)
def test_bad_input_gets_one_line_and_no_output(replay_command, flight, capsys, change, options, cause):
    status, out = replay_command(change(flight), *options)
    (line,) = capsys.readouterr().err.splitlines()
    assert status == 2
    assert cause in line
    assert [file.name for file in out.parent.iterdir()] == ["log.csv"]


def test_a_log_named_like_an_output_is_not_overwritten(replay_command, flight):
    status, out = replay_command(flight, name="trace.csv", out=".")
    assert status == 2
    assert "net_ah" in (out / "trace.csv").read_text()
