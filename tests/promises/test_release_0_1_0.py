"""What users stored with release 0.1.0 (commit 277e421) opens whole, and their boards go on after `flash`.

The folder beside this file must never be written again. That release saved cell.toml and pack.toml, passed
scenario.toml, and built flash.zip. Its firmware wrote storage.bin over two flights of a worn simulated pack
and an overheating, and its `blackbox` made the CSV files. known.json is what it knew at its next power-up.
"""

import json
import tomllib
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from cellwarden.cell import load_cell
from cellwarden.commands import main
from cellwarden.pack import load_pack, pack_toml
from cellwarden_fw.config import Config
from cellwarden_hil.simulator import Pack, PackSpec, loads
from cellwarden_hil.standins.rig import BoardRig
from cellwarden_hil.storage_image import read_image
from cellwarden_hil.targets import open_target

STORED = Path(__file__).with_name("release_0_1_0")
KNOWN = json.loads((STORED / "known.json").read_text())
STORAGE = (STORED / "storage.bin").read_bytes()


def assert_keeps(new, old, place=""):
    """Keys may have been added."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert_keeps(new[key], value, f"{place}.{key}")
    else:
        assert (list(new) if isinstance(old, list) else new) == old, place


def test_a_cell_file_loses_nothing(tmp_path):
    load_cell(STORED / "cell.toml").save(tmp_path / "again.toml")
    old = tomllib.loads((STORED / "cell.toml").read_text())
    del old["version"]
    assert_keeps(tomllib.loads((tmp_path / "again.toml").read_text()), old)


def test_a_pack_file_means_what_it_meant():
    config = load_pack(STORED / "pack.toml")
    assert_keeps(config.settings(), KNOWN["settings"])
    old = tomllib.loads((STORED / "pack.toml").read_text())
    del old["version"], old["cell"]
    assert_keeps(tomllib.loads(pack_toml(config)), old)


def test_a_scenario_file_still_passes(tmp_path):
    assert main(["simulate", str(STORED / "scenario.toml"), "--out", str(tmp_path)]) == 0


def test_a_storage_image_gives_the_same_settings_counters_and_black_box(tmp_path):
    image = read_image(STORAGE)
    assert_keeps(Config.from_blob(image.config).settings(), KNOWN["settings"])
    assert_keeps(image.counters, KNOWN["counters"])
    assert main(["blackbox", str(STORED / "storage.bin"), "--out", str(tmp_path)]) == 0
    for name in ("trips.csv", "blackbox.csv"):
        old = pd.read_csv(STORED / name).drop(columns="reason", errors="ignore")  # wording may change
        assert len(old)
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name)[old.columns], old)


class ReleasedBoard(BoardRig):
    def __init__(self):
        with zipfile.ZipFile(STORED / "flash.zip") as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        pack = Pack(PackSpec(series=6, soc=KNOWN["true_soc"], cycles=400))
        super().__init__(None, pack, "qemu", files=files)

    def _flash_image(self, sector_words):
        assert len(STORAGE) == 2 * 4 * sector_words
        return STORAGE


def test_a_board_goes_on_after_flash_with_what_it_had_learned(monkeypatch, tmp_path, capsys):
    assert KNOWN["capacity_mah"] < 0.85 * KNOWN["rated_mah"], "a fresh gauge could pass for it"
    monkeypatch.setattr("platformdirs.user_data_path", lambda *name, **options: tmp_path)
    with ReleasedBoard() as rig:
        rig.run(3)
        usb = SimpleNamespace(device=rig.port, vid=0xF055)
        monkeypatch.setattr("serial.tools.list_ports.comports", lambda: [usb])
        with rig.running():
            assert main(["flash"]) == 0
        said = capsys.readouterr().out
        assert "settings that it had" in said and "; 0 had to be written" not in said

        rig.run(5)
        now = rig.telemetry()
        assert now.capacity_mah == pytest.approx(KNOWN["capacity_mah"], rel=0.01)
        assert list(now.cell_capacity_mah) == pytest.approx(KNOWN["cell_capacity_mah"], rel=0.01)
        assert now.soc_ppm / 1e6 == pytest.approx(rig.pack.soc, abs=0.02)
        with rig.running() as port, open_target(port) as target:
            before, after = read_image(STORAGE), read_image(target.read_storage())
        # The released driver adds trips of its own, since the chip's model sets it traps.
        assert (after.config, after.trips[: len(before.trips)]) == (before.config, before.trips)
        assert after.counters["flights"] == KNOWN["counters"]["flights"]

        rig.pack.plug(loads.constant_current(15))
        rig.run(3)
        now = rig.telemetry()
        assert now.flying and not now.faults and rig.pack.current_a == pytest.approx(-15, abs=0.5)
