"""`cellwarden flash`, with real mpremote, against MicroPython in QEMU."""

import shutil
from types import SimpleNamespace

import pytest
from mpremote.transport_serial import SerialTransport

from cellwarden.commands import main
from cellwarden.device.fitness import MicroPython
from cellwarden.device.install import install
from cellwarden.device.repl import raw_repl, stop_firmware
from cellwarden.errors import InputError
from cellwarden.pack import load_pack
from cellwarden_hil.boards import board_folder
from cellwarden_hil.builder.bundle import firmware_files
from cellwarden_hil.emulator import Emulator
from cellwarden_hil.emulator.machine import PYBOARD_FLASH_BYTES
from cellwarden_hil.simulator import Pack, PackSpec, loads
from cellwarden_hil.standins.pyboard import WATCHDOG_RESET
from cellwarden_hil.standins.rig import BOARD, BoardRig
from cellwarden_hil.storage_image import read_image
from cellwarden_hil.targets import open_target

OWN_MAIN = b"while True: pass  # the user's own\n"
FACTORY = {"boot.py": b"import pyb\n", "README.txt": b"x" * 530, "pybcdc.inf": b"x" * 2600}


@pytest.fixture(autouse=True)
def kept(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_data_path", lambda *name, **options: tmp_path)
    return tmp_path


@pytest.fixture
def flash(capsys, monkeypatch):
    def run(rig, *words):
        board = SimpleNamespace(device=rig.port, vid=0xF055)
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [board])
        with rig.running():
            status = main(["flash", *map(str, words)])
        out, err = capsys.readouterr()
        return status, out + err

    return run


def storage(rig):
    with rig.running() as port, open_target(port) as target:
        return read_image(target.read_storage())


def test_a_new_board_is_flashed_though_the_first_try_is_cut_short(flash, pack_file, kept, monkeypatch):
    files = FACTORY | {"main.py": OWN_MAIN}
    with BoardRig(None, Pack(PackSpec(soc=0.8)), "qemu", files=files) as rig:
        write, calls = SerialTransport.raw_paste_write, []

        def pulled_cable(transport, command):
            calls.append(command)
            if sum(call.startswith(b"w(") for call in calls) == 5:
                transport.serial.write(command[:40])
                raise OSError("device disconnected")
            return write(transport, command)

        with monkeypatch.context() as patch:
            patch.setattr(SerialTransport, "raw_paste_write", pulled_cable)
            status, said = flash(rig, "--pack", pack_file)
        assert status == 2 and "run it again" in said

        status, said = flash(rig, "--pack", pack_file)
        assert status == 0, said
        rig.run(5)
        assert rig.chip.discharge
        assert storage(rig).config == load_pack(pack_file).to_blob()
        assert [path.read_bytes() for path in kept.glob("replaced-*/main.py")] == [OWN_MAIN]


def test_running_firmware_is_updated_on_the_ground_only_and_keeps_what_it_knows(flash, pack_file):
    pack_file.write_text(pack_file.read_text() + "[board]\ndisplay = true\n")
    config = load_pack(pack_file)
    older = firmware_files(BOARD) | {"cellwarden_fw/dropped.mpy": b"M"}
    with BoardRig(config, Pack(PackSpec(soc=0.8)), "qemu", files=older) as rig:
        rig.run(4)
        rig.pack.plug(loads.constant_current(20))
        rig.run(2)
        status, said = flash(rig)
        assert status == 2 and "in flight" in said
        assert rig.harness.openings_s == [] and len(rig.hardware.resets) == 1

        rig.pack.plug(None)
        rig.run(33)
        before = rig.telemetry()
        status, said = flash(rig)
        assert status == 0 and "2 had to be written" in said, said
        assert WATCHDOG_RESET not in rig.hardware.resets
        rig.run(12)
        assert rig.hardware.screen and rig.chip.discharge
        assert rig.telemetry().soc_ppm == pytest.approx(before.soc_ppm, abs=10_000)
        image = storage(rig)
        assert image.config == config.to_blob() and image.counters["flights"] == 1


def test_another_board_is_only_another_folder(flash, pack_file, tmp_path):
    folder = shutil.copytree(board_folder(BOARD), tmp_path / "my board")
    wiring = folder / "wiring.py"
    wiring.write_text(wiring.read_text().replace('"X5"', '"Y8"'))
    with BoardRig(load_pack(pack_file), Pack(PackSpec(soc=0.8)), "qemu") as rig:
        rig.run(1)
        status, said = flash(rig, "--board", folder)
        assert status == 0, said
        rig.run(4)
        assert "Y8" in rig.hardware.pins and rig.chip.discharge


def test_a_micropython_that_reaches_into_the_journal_is_refused(flash):
    with BoardRig(None, Pack(PackSpec()), "qemu", files=FACTORY) as rig:
        rig.hardware.words[0x080BFFFC] = 0x1234
        status, said = flash(rig)
        assert status == 2 and "reaches into the flash" in said


def test_files_are_checked_for_room_and_for_damage(monkeypatch):
    files = {"main.py": b"pass\n", "cellwarden_fw/a.mpy": b"a" * 600}
    with Emulator({"mine.txt": b"x" * 90_000}, flash_bytes=PYBOARD_FLASH_BYTES) as board:
        stop_firmware(board.port)
        with raw_repl(board.port) as transport:
            with pytest.raises(InputError, match="/flash lacks"):
                install(transport, files | {"cellwarden_fw/big.mpy": bytes(9000)})
            assert [entry.name for entry in transport.fs_listdir("/flash")] == ["mine.txt"]

            write = transport.fs_writefile
            with monkeypatch.context() as patch, pytest.raises(RuntimeError, match="damaged"):
                patch.setattr(
                    transport, "fs_writefile", lambda path, data, **_: write(path, data[:-1] + b"?")
                )
                install(transport, files)
            assert not transport.fs_exists("/flash/main.py")
            assert [install(transport, files) for _ in range(2)] == [2, 0]


def test_the_firmware_fits_a_pyboards_flash_with_the_display():
    files = firmware_files(BOARD, ["cellwarden_fw.drivers.display"]) | {"lib/ssd1306.mpy": bytes(1500)}
    with Emulator(
        {path + "_": data for path, data in files.items()}, flash_bytes=PYBOARD_FLASH_BYTES
    ) as board:
        stop_firmware(board.port)
        with raw_repl(board.port) as transport:
            assert all(
                transport.fs_stat(f"/flash/{path}_").st_size == len(data) for path, data in files.items()
            )


@pytest.mark.parametrize(
    "version, mpy, cause",
    [
        ((1, 22, 2), 7 << 10 | 2 << 8 | 6, "too old"),
        ((1, 31, 0), 7 << 10 | 0 << 8 | 7, r"loads \.mpy 7\.0"),
        ((1, 25, 0), 7 << 10 | 2 << 8 | 6, "ours are 6.3"),
        ((1, 25, 0), 4 << 10 | 3 << 8 | 6, "Cortex-M3"),
    ],
)
def test_a_micropython_that_cannot_load_the_files_is_refused(version, mpy, cause):
    with pytest.raises(InputError, match=cause):
        MicroPython(version, "PYBv1.1 with STM32F405RG", mpy).check_loads(firmware_files(BOARD))


@pytest.mark.parametrize(
    "option, cause", [("--pack", "cannot read"), ("--board", "main.py"), ("--port", "no such")]
)
def test_bad_arguments_are_named_in_one_line(option, cause, tmp_path, capsys):
    assert main(["flash", option, str(tmp_path / "absent")]) == 2
    said = capsys.readouterr().err
    assert cause in said and said.count("\n") == 1
