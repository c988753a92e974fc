import json
import os

import pandas as pd
import pytest

from cellwarden.commands import main
from cellwarden_fw.bms import Bms

PACK = 'cell = "generic-lihv"\ncapacity_ah = 1.5\nseries = 3\n'


def fly(tmp_path, count, *options):
    status = main(["simulate", "--campaign", str(count), "--out", str(tmp_path / "out"), *options])
    return status, json.loads((tmp_path / "out" / "summary.json").read_text())


def test_a_mission_of_each_aircraft_passes(tmp_path, capsys):
    status, summary = fly(tmp_path, 6, "--jobs", "2")
    assert (status, summary["passed"], summary["saved"]) == (0, True, [])
    missions = pd.read_csv(tmp_path / "out" / "missions.csv")
    assert missions["aircraft"].nunique() == 6 and missions["airborne_s"].min() > 30
    assert "passed  No cut in the air: 0 of 6 failed" in capsys.readouterr().out


def test_a_firmware_that_cuts_fails_and_its_saved_mission_fails_alike(tmp_path, monkeypatch, capsys):
    step = Bms.step

    def cutting(bms, sample):
        step(bms, sample)
        bms.status.discharge_on &= bms.status.uptime_s < 40

    monkeypatch.setattr(Bms, "step", cutting)
    pack = tmp_path / "<b>mine.toml"
    pack.write_text(PACK)
    status, summary = fly(tmp_path, 1, "--jobs", "1", "--seed", "3", "--pack", str(pack))
    assert (status, summary["saved"]) == (1, ["failed/seed-3-mission-1.toml"])
    row = pd.read_csv(tmp_path / "out" / "missions.csv").iloc[0]
    assert (row["chemistry"], row["series"], row["capacity_ah"]) == ("lihv", 3, 1.5)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<b>mine" not in page and "./failed/seed-3-mission-1.toml" in page

    pack.unlink()
    capsys.readouterr()
    assert (
        main(["simulate", str(tmp_path / "out" / summary["saved"][0]), "--out", str(tmp_path / "again")]) == 1
    )
    failure = capsys.readouterr().out.splitlines()[1].strip()
    assert failure.startswith("No cut in the air (found: at 4") and failure in page


@pytest.mark.parametrize(
    ("arguments", "pack", "cause"),
    [
        (["--campaign", "0"], None, "whole number from 1"),
        (["--campaign", "2", "--target", "qemu"], None, "runs on the host"),
        (["heater", "--seed", "1"], None, "--seed goes with --campaign"),
        (["--campaign", "2"], "series = 4\n", "cell is missing"),
        (["--campaign", "2"], PACK.replace("generic-lihv", "absent"), "pack.toml: cell:"),
        (["--campaign", "2"], PACK + "parallel = 400\n", "0.5 to 200 Ah"),
    ],
)
def test_bad_input_is_refused_in_one_line(tmp_path, capsys, arguments, pack, cause):
    if pack:
        (tmp_path / "pack.toml").write_text(pack)
        arguments = [*arguments, "--pack", str(tmp_path / "pack.toml")]
    assert main(["simulate", *arguments, "--out", str(tmp_path / "out")]) == 2
    error = capsys.readouterr().err
    assert cause in error and error.count("\n") == 1
    assert "out" not in os.listdir(tmp_path)
