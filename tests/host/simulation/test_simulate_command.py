import os
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from cellwarden import simulation
from cellwarden.commands import main, simulate
from cellwarden.simulation.fitted_cell import fit_simulated_cell
from cellwarden_hil.scenarios import SCENARIOS

EXAMPLE = Path(simulation.__file__).with_name("example.toml")
STEP = "version = 1\n[[step]]\nseconds = 1\n"
CHECKED = STEP + "end.faults = []\n"


def run_file(tmp_path, text, *options):
    (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
    return main(["simulate", str(tmp_path / "mine.toml"), "--out", str(tmp_path / "out"), *options])


def test_without_a_scenario_it_lists_them(capsys):
    assert main(["simulate"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines() if line[0] != " "] == list(
        SCENARIOS
    )


def test_a_named_scenario_leaves_a_report_a_black_box_and_the_buses(tmp_path):
    out = tmp_path / "out"
    assert main(["simulate", "short-circuit", "--record-bus", "--out", str(out)]) == 0
    assert "short-circuited" in (out / "report.html").read_text(encoding="utf-8")
    assert "short_circuit" in set(pd.read_csv(out / "trace.csv")["faults"])
    assert " can0 " in (out / "can.log").read_text()
    assert (out / "mavlink.bin").read_bytes()[0] == 0xFD
    assert main(["blackbox", str(out / "storage.bin"), "--out", str(tmp_path / "box")]) == 0


def test_all_writes_junit_with_passes_failures_and_skips(tmp_path, monkeypatch, capsys):
    def doomed(bench):
        bench.equal("It flies <unaided>", bench.rig().run(1)[-1].state_name, "flight")

    chosen = {
        "calibration": SCENARIOS["calibration"],
        "doomed": replace(SCENARIOS["calibration"], name="doomed", script=doomed),
        "year-of-use": SCENARIOS["year-of-use"],
    }
    monkeypatch.setattr(simulate, "SCENARIOS", chosen)
    assert main(["simulate", "--all", "--target", "qemu", "--out", str(tmp_path)]) == 1
    suite = ElementTree.parse(tmp_path / "junit.xml").find("testsuite")
    assert [suite.get(name) for name in ("tests", "failures", "skipped")] == ["3", "1", "1"]
    assert suite.find("testcase[@name='doomed']/failure").get("message").startswith("It flies <unaided>")
    assert "./doomed/report.html" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "doomed" / "report.html").is_file()
    assert "1 failed, 1 passed, 1 skipped" in capsys.readouterr().out


def test_the_example_passes_and_is_the_one_in_the_manual(tmp_path):
    assert main(["simulate", str(EXAMPLE), "--out", str(tmp_path)]) == 0
    assert EXAMPLE.read_text() in (Path(__file__).parents[3] / "docs" / "simulator.md").read_text(
        encoding="utf-8"
    )


def test_every_key_of_version_1_still_works(tmp_path):
    assert main(["simulate", str(Path(__file__).with_name("version_1.toml")), "--out", str(tmp_path)]) == 0


def test_a_failed_check_gives_status_1_and_says_what_was_found(tmp_path, capsys):
    assert run_file(tmp_path, STEP + "always.soc_pct = [0, 50]") == 1
    assert "All through step 1, soc_pct is from 0 to 50 (found: " in capsys.readouterr().out
    assert ElementTree.parse(tmp_path / "out" / "junit.xml").getroot().get("failures") == "1"


def test_a_pack_file_gives_the_size_and_the_limits(tmp_path):
    (tmp_path / "pack.toml").write_text(
        "series = 4\ncapacity_ah = 2.2\n[limits]\nover_current_warn_a = 5\nover_current_trip_a = 8\n"
    )
    text = 'pack = "pack.toml"\n' + STEP.replace("seconds = 1", "seconds = 4")
    assert run_file(tmp_path, text + 'load_a = 10\nend.faults = ["over_current"]') == 0
    last = pd.read_csv(tmp_path / "out" / "trace.csv").iloc[-1]
    assert (last["capacity_ah"], last["voltage_v"]) == pytest.approx((2.2, 16.4), abs=0.2)


@pytest.mark.parametrize(("chemistry", "full_v"), [("li-ion", 4.19), ("lihv", 4.34), ("lfp", 3.6)])
def test_a_pack_file_of_another_chemistry_flies_on_cells_of_its_kind(tmp_path, chemistry, full_v):
    (tmp_path / "pack.toml").write_text(f'cell = "generic-{chemistry}"\ncapacity_ah = 4\nseries = 4\n')
    text = f'pack = "pack.toml"\nbattery.chemistry = "{chemistry}"\n' + CHECKED
    text += f"end.highest_cell_v = [{full_v - 0.02}, {full_v + 0.02}]\n[[step]]\nseconds = 600\ntick_s = 2\n"
    assert run_file(tmp_path, text + "hover_c = 2\nalways.faults = []\nend.soc_error_pct = [-3, 3]") == 0


def test_users_text_stays_text(tmp_path):
    assert run_file(tmp_path, 'description = "<script>x</script>"\n' + CHECKED) == 0
    assert "<script>x" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CHECKED.replace("version = 1", ""), "needs the line version = 1"),
        (CHECKED.replace("version = 1", "version = 2"), "newer"),
        ("version = 1", "at least one [[step]]"),
        (STEP, "checks nothing"),
        (CHECKED + "hoover_c = 2", "step 1: unknown key 'hoover_c'; did you mean hover_c?"),
        (CHECKED + "load_a = nan", "load_a must be a number from 0 to 2000"),
        (CHECKED + "load_a = 1\ncharger_a = 1", "cannot be plugged in together"),
        (CHECKED + "cell = 7\ncell_v = 3", "cell must be a whole number from 1 to 6"),
        (CHECKED + "cell_v = 3", "cell = N goes together"),
        (CHECKED + "[[step]]\nseconds = 1e6\ntick_s = 0.1", "limit is 200,000"),
        (CHECKED + "[[step]]\nseconds = 1e7\nload_a = 1", "over 30 days"),
        (CHECKED + "[[step]]\nload_a = 1", "step 2: seconds is missing"),
        (CHECKED + "[battery]\nseries = 17", "battery: series must be"),
        (STEP + 'end.faults = ["warm"]', "end.faults must be one of"),
        (CHECKED + "[battery]\nparallel = 41", "0.5 to 200 Ah"),
        (STEP + "end.soc_pct = 50", "must be a range"),
        (STEP + 'end.fan_on = "yes"', "true or false"),
        (STEP + "end = 3", "must be a table"),
        ('pack = "absent.toml"\n' + CHECKED, "absent.toml"),
        (CHECKED + 'armed = "yes"', "step 1: armed must be true or false"),
        (CHECKED + "gusts = 0.2", "gusts goes together"),
        (CHECKED + '[battery]\nchemistry = "nimh"', "chemistry must be one of lipo, li-ion, lihv, lfp"),
        ('judge = ["cells"]\n' + CHECKED, "judge needs a step with airborne = true"),
        (CHECKED + "airborne = true\n[pilot]\nlands_at_soc = 3", "did you mean lands_at_soc_pct?"),
        ("version = ", "TOML"),
    ],
)
def test_a_bad_file_is_refused_in_one_line(tmp_path, capsys, text, cause):
    assert run_file(tmp_path, text) == 2
    error = capsys.readouterr().err
    assert "mine.toml" in error and cause in error and error.count("\n") == 1
    assert os.listdir(tmp_path) == ["mine.toml"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["heeter"], "did you mean heater?"), (["heater"], "--out DIR"), (["heater", "--all"], "not allowed")],
)
def test_bad_arguments_are_refused(capsys, arguments, cause):
    assert main(["simulate", *arguments]) == 2
    assert cause in capsys.readouterr().err


def test_the_demo_flies_in_qemu_and_gives_the_trace_that_cpython_does(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path / "qemu")]) == 0
    assert "Mean SOC error" in capsys.readouterr().out
    assert "emulated STM32F405" in (tmp_path / "qemu" / "report.html").read_text(encoding="utf-8")
    assert main(["demo", "--target", "host", "--out", str(tmp_path / "host")]) == 0
    assert (tmp_path / "qemu" / "trace.csv").read_bytes() == (tmp_path / "host" / "trace.csv").read_bytes()


def test_the_shipped_cell_file_is_what_fit_makes_of_the_virtual_cycler():
    shipped, fitted, socs = simulation.simulated_cell(), fit_simulated_cell(), np.linspace(0.05, 1, 20)
    advice = "run tools/fit_simulated_cell.py"
    assert shipped.ocv(socs) == pytest.approx(fitted.ocv(socs), abs=0.002), advice
    assert shipped.resistance(0.5, 10, 30) == pytest.approx(fitted.resistance(0.5, 10, 30), rel=0.02), advice
