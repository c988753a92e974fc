from array import array

import pytest

from cellwarden_fw.drivers.stm32_flash import Stm32Flash
from cellwarden_fw.store.store import Store
from cellwarden_hil.standins.flash import SECTOR_WORDS, FlashController

SIZE = 8 * SECTOR_WORDS


def flash_and_controller(events):
    controller = FlashController(b"\xff" * SIZE, lambda: events.append("erase"))
    return Stm32Flash(controller.words, SIZE, controller, lambda: events.append("feed")), controller


def test_programming_leaves_the_flash_locked():
    flash, _ = flash_and_controller([])
    flash.program(5, array("i", [1, -2, 3]), 1, 2)
    assert list(flash.words[4:8]) == [-1, -2, 3, -1]
    with pytest.raises(AssertionError):
        flash.words[9] = 0


@pytest.mark.parametrize("sector", [0, 1])
def test_an_erase_clears_one_sector_and_the_cache_between_two_feeds_of_the_watchdog(sector):
    events = []
    flash, controller = flash_and_controller(events)
    flash.program(SECTOR_WORDS - 1, array("i", [0, 0]), 0, 2)
    flash.erase(sector)
    assert list(flash.words[SECTOR_WORDS - 1 : SECTOR_WORDS + 1]) == [sector - 1, -sector]
    assert events == ["feed", "erase", "feed"]
    assert not controller.cache_stale


def test_the_store_wears_through_both_sectors():
    events = []
    flash, _ = flash_and_controller(events)
    for number in range(50):
        assert Store(flash, None).save_config(bytes([number]) * 7000)
    assert events.count("erase") >= 2
    assert Store(flash, None).load_config() == bytes([49]) * 7000
