import pandas as pd
import pytest

from cellwarden.cell import load_cell
from cellwarden.commands import main
from cellwarden.comparison.device_cost import read_instructions
from cellwarden.comparison.disturbances import CASES
from cellwarden.comparison.running import every_method
from cellwarden.methods import profiles
from cellwarden.methods.models.circuit import Circuit, simulate
from cellwarden.methods.models.elements import CellFileElements


def write_log(path, seconds):
    cell = load_cell("lg-hg2")
    current_a = 3 * profiles.dst(peak_c=1)[:seconds] - 4.5
    current_a[0] = 0
    simulate(Circuit(cell.ocv, 3), CellFileElements(cell, (20, 400)), current_a).to_csv(path, index=False)
    return str(path)


def compare(tmp_path, log, *options):
    return main(["compare", log, "--cell", "lg-hg2", "--out", str(tmp_path / "out"), *options])


def test_every_method_is_ranked_under_every_case(tmp_path, capsys):
    assert compare(tmp_path, write_log(tmp_path / "<b>&run.csv", 1020)) == 0
    results = pd.read_csv(tmp_path / "out" / "results.csv")
    labels = [method.label for method in every_method()]
    assert sorted(zip(results["method"], results["case"], strict=True)) == sorted(
        (label, case) for label in labels for case in CASES
    )
    assert results["mae_pct"].between(0, 35).all()
    best = results.groupby("method")["mae_pct"].mean().idxmin()
    assert capsys.readouterr().out.partition("SOC:\n")[2].split()[1] == best
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert f"{read_instructions()['rp-akf']:,}" in page
    assert "<b>&run" not in page
    assert "&lt;b&gt;&amp;run" in page


def test_a_shallow_log_leaves_out_the_boot_case(tmp_path, capsys):
    log = write_log(tmp_path / "run.csv", 400)
    assert compare(tmp_path, log, "--method", "ekf+ffrls", "--method", "pf", "--method", "pf") == 0
    results = pd.read_csv(tmp_path / "out" / "results.csv")
    assert results["method"].tolist() == ["ekf+ffrls", "pf"] * 3
    assert "'boot', which is left out" in capsys.readouterr().err


@pytest.mark.parametrize(
    "seconds, options, words",
    [
        (200, [], "too short"),
        (400, ["--method", "kalman"], "choose from"),
        (400, ["--method", "vcr+mils"], "cannot"),
    ],
)
def test_bad_input_is_refused_with_nothing_written(seconds, options, words, tmp_path, capsys):
    assert compare(tmp_path, write_log(tmp_path / "run.csv", seconds), *options) == 2
    assert words in capsys.readouterr().err.splitlines()[-1]
    assert not (tmp_path / "out").exists()
