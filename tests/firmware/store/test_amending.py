from contextlib import suppress
from pathlib import Path

import pytest

from cellwarden_fw.config import Config
from cellwarden_fw.store.amending import amend_config
from cellwarden_fw.store.ram_flash import PowerCut, RamFlash
from cellwarden_fw.store.store import Store

RELEASED_BLOB = (Path(__file__).parents[1] / "config_v1.bin").read_bytes()
BEFORE = Config.from_blob(RELEASED_BLOB)


@pytest.fixture
def flash():
    flash = RamFlash([-1] * 4096, 2048)
    assert Store(flash, None).save_config(RELEASED_BLOB)
    return flash


def stored(flash):
    return Config.from_blob(Store(flash, None).load_config()).to_blob()


def test_changes_of_every_length_add_up_through_compactions_and_keep_the_cell_model(flash):
    journal, wanted = Store(flash, None).journal, BEFORE
    for changes in (
        *({"preheat_s": 10**digits} for digits in range(5)),
        {"takeoff_min_cdeg": -1250, "sleep": 0},
        {"self_drain_trip_mv": 30},  # the last line
    ):
        assert amend_config(journal, changes)
        wanted = wanted.replace(**changes)
        assert stored(flash) == wanted.to_blob()
    assert journal.generation > 1


@pytest.mark.parametrize("byte_count", [0, 5, 1000, 3000, 10**6])
def test_a_power_cut_leaves_the_old_configuration_or_the_new(flash, byte_count):
    flash.cut_after_bytes, wanted = byte_count, BEFORE
    with suppress(PowerCut):
        assert amend_config(Store(flash, None).journal, {"reserve_s": 200})
        wanted = BEFORE.replace(reserve_s=200)
    assert stored(flash) == wanted.to_blob() and (wanted is BEFORE) == (byte_count < len(RELEASED_BLOB))
