"""The most that a pack file can ask for, on a Pyboard's heap and in its /flash."""

import pytest

from cellwarden.device.settings import optional_modules
from cellwarden.pack import build_config
from cellwarden.simulation import simulated_cell
from cellwarden_hil.builder.bundle import firmware_files
from cellwarden_hil.emulator import PYBOARD_FLASH_BYTES
from cellwarden_hil.emulator.remote import run_on_device
from cellwarden_hil.simulator import Pack, PackSpec, loads
from cellwarden_hil.standins.rig import BOARD, BoardRig

SSD1306_BYTES = 1800  # MicroPython's own driver for the display, as an .mpy file


def fullest_config():
    buses = {"dronecan": 1, "node_id": 100, "mavlink": 1, "plain_can": 1}
    return build_config(simulated_cell(), 16, **buses, display=1, estimator="rp-akf", identifier="f-mils")


def test_it_starts_and_flies():
    config = fullest_config()
    files = firmware_files(BOARD, optional_modules(config))
    with BoardRig(config, Pack(PackSpec(series=16, soc=0.8)), "qemu", files=files) as rig:
        rig.run(4)
        rig.pack.plug(loads.constant_current(15))
        rig.run(4)
        now = rig.telemetry()
        assert now.flying and not (now.faults or now.warnings or now.failed)
        assert now.soc_ppm / 1e6 == pytest.approx(rig.pack.soc, abs=0.03)
        assert rig.hardware.screen and rig.hardware.can.sent and rig.hardware.serial
        assert len(rig.hardware.resets) == 1 and rig.harness.openings_s == []


def free_flash_bytes():
    import os

    block_bytes, _, _, free_blocks = os.statvfs("/flash")[:4]
    return block_bytes * free_blocks


def test_its_files_fit():
    files = firmware_files(BOARD, optional_modules(fullest_config())) | {
        "lib/ssd1306.mpy": bytes(SSD1306_BYTES)
    }
    files = {f"{path}_": content for path, content in files.items()}  # so that they do not run
    assert run_on_device(free_flash_bytes, files=files, flash_bytes=PYBOARD_FLASH_BYTES) > 0
