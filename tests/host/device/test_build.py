"""`cellwarden build`, and its plain Python as the independent check of our linker and compiler."""

import subprocess
from dataclasses import replace

import mpy_cross
import pandas as pd
import pytest

from cellwarden.cell import load_cell
from cellwarden.commands import main
from cellwarden.logs import log_from_frame, read_log
from cellwarden.replaying import replay_log
from cellwarden.simulation import simulated_cell
from cellwarden_hil.boards import board_folder
from cellwarden_hil.builder.bundle import firmware_files
from cellwarden_hil.emulator import Emulator
from cellwarden_hil.emulator.image import build_image
from cellwarden_hil.simulator import PackSpec, flight_log
from cellwarden_hil.standins.rig import BOARD, DISPLAY_MODULE

ROWS = 500


def build(out, *words):
    return main(["build", "--out", str(out), *map(str, words)])


def test_it_writes_what_flash_installs_and_plain_python_that_the_stock_compiler_takes(pack_file, tmp_path):
    pack_file.write_text(pack_file.read_text() + "[board]\ndisplay = true\n")
    out = tmp_path / "out"
    assert build(out, "--pack", pack_file) == 0
    written = {path.relative_to(out).as_posix(): path for path in out.rglob("*") if path.is_file()}
    plain = {name: written.pop(name) for name in list(written) if name.startswith("plain/")}
    frozen = set()
    exec(
        written.pop("manifest.py").read_text(),
        {"module": lambda path, base_path: frozen.add(f"{base_path}/{path}")},
    )

    assert {name: path.read_bytes() for name, path in written.items()} == firmware_files(
        BOARD, [DISPLAY_MODULE]
    )
    assert frozen == plain.keys() >= {"plain/main.py", "plain/cellwarden_fw/drivers/display.py"}
    assert not [name for name in plain if "optional" in name]
    for path in plain.values():
        subprocess.run([mpy_cross.mpy_cross, "-march=armv7m", "-o", tmp_path / "out.mpy", path], check=True)


def test_a_kernel_that_cannot_be_compiled_is_one_line_and_nothing_is_written(tmp_path, capsys):
    (tmp_path / "main.py").write_text("from sums import half\nhalf(1)")
    (tmp_path / "sums.py").write_text("@kernel\ndef half(value: int) -> int:\n    return value / 2")
    assert build(tmp_path / "out", "--board", tmp_path) == 2
    said = capsys.readouterr().err
    assert '"sums.py", line 3' in said and said.count("\n") == 1 and not (tmp_path / "out").exists()


def test_a_boards_own_scripts_are_not_overwritten(tmp_path, capsys):
    (tmp_path / "main.py").write_text("print(1)  # mine")
    assert build(tmp_path, "--board", tmp_path) == 2
    assert "would be overwritten" in capsys.readouterr().err
    assert (tmp_path / "main.py").read_text() == "print(1)  # mine"


@pytest.fixture(scope="module")
def frozen_image(tmp_path_factory):
    out = tmp_path_factory.mktemp("frozen")
    assert build(out, "--board", board_folder("qemu_f405")) == 0
    build_image(out / "image.elf", out / "manifest.py")
    return out / "image.elf"


def check_all_three_agree(frozen_image, log, cell):
    log = replace(log, frame=log.frame[:ROWS])
    with Emulator({}, image=frozen_image) as board:
        targets = ("host", "qemu", board.port)
        cpython, *devices = (replay_log(log, cell, target=target, record_bus=True) for target in targets)
    assert cpython.trace["soc_pct"].nunique() > 30 and cpython.bus.frames
    for run in devices:
        pd.testing.assert_frame_equal(run.trace, cpython.trace, check_exact=True)
        assert vars(run.bus) == vars(cpython.bus)


def test_frozen_linked_and_cpython_give_the_same_bytes_on_a_real_flight(data_dir, frozen_image):
    log = read_log(data_dir / "flights/amovfly_r_payload400.csv")
    check_all_three_agree(frozen_image, log, replace(load_cell("generic-lipo"), capacity_ah=3.6))


def test_they_do_on_a_simulated_flight_too(frozen_image):
    frame = pd.DataFrame(flight_log(PackSpec(series=6, soc=0.6, soc_spread=0.02)))
    check_all_three_agree(frozen_image, log_from_frame(frame, series=6), simulated_cell())
