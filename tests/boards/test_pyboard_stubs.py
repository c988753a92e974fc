"""The board's code against the published type stubs of a Pyboard v1.1."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
STUBS = "micropython-stm32-pybv11-stubs==1.25.*"


@pytest.fixture(scope="module")
def check():
    """The stubs replace the standard library's, so they get a folder of their own."""
    stubs = ROOT / "build" / "pyboard-stubs"
    if not (stubs / "pyb.pyi").exists():
        command = [sys.executable, "-m", "pip", "install", "--quiet", "--upgrade", "--target", stubs, STUBS]
        if subprocess.run(command, capture_output=True).returncode:
            pytest.skip(f"pip could not install {STUBS}")

    def run(*paths):
        options = [
            "--config-file=",
            "--follow-imports=silent",
            "--disallow-untyped-defs",
            "--warn-unused-ignores",
        ]
        options += ["--no-warn-no-return"]  # viper kernels cannot say -> None
        options += ["--no-site-packages", "--custom-typeshed-dir", stubs, "--cache-dir", stubs / "mypy-cache"]
        environment = os.environ | {"MYPYPATH": os.pathsep.join([str(stubs), str(ROOT / "firmware")])}
        command = [sys.executable, "-m", "mypy", *options, *paths]
        report = subprocess.run(command, env=environment, capture_output=True, text=True).stdout
        assert "source file" in report and "prevented further checking" not in report, report
        return "\n".join(line for line in report.splitlines() if ".py:" in line)  # the stubs have flaws too

    return run


def test_the_board_uses_only_what_a_pyboard_has(check):
    folders = [ROOT / "boards" / "pyboard_bq76952", ROOT / "firmware" / "cellwarden_fw" / "drivers"]
    assert check(*(path for folder in folders for path in folder.glob("*.py"))) == ""


def test_the_check_catches_a_wrong_call(check, tmp_path):
    wrong = tmp_path / "wrong.py"
    wrong.write_text("import pyb, time\npyb.CAN(1).transmit()\ntime.monotonic()\n")
    report = check(wrong)
    assert "transmit" in report and "monotonic" in report
