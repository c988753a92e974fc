import random
from array import array

import pytest

from cellwarden_fw.store.journal import CONFIG, STATE, TRIP, Journal
from cellwarden_fw.store.ram_flash import PowerCut, RamFlash, blank_flash
from cellwarden_fw.store.store import Store

SECTOR = 128


def contents(flash):
    return [(kind, list(flash.words[at : at + count])) for kind, at, count in Journal(flash).records()]


def clone(flash):
    return RamFlash(array("i", flash.words), flash.sector_words)


def add(journal, kind, *words):
    return journal.append(kind, array("i", words), 0, len(words))


def opened(flash):
    journal = Journal(flash)
    journal.format_blank()
    return journal


def cuts(flash, action):
    """The flash as a cut at each byte of `action` leaves it, and last as the whole action does."""
    for allowed in range(100_000):
        torn = clone(flash)
        torn.cut_after_bytes = allowed
        try:
            action(torn)
        except PowerCut:
            yield torn
        else:
            torn.cut_after_bytes = -1
            yield torn
            return


def test_a_cut_at_any_byte_of_any_configuration_write_leaves_the_old_or_the_new():
    flash = blank_flash(SECTOR)
    old = None
    for number in range(14):
        new = bytes([number, 255, 255, 255, 255, 0]) * 15 + bytes(number % 4)
        for torn in cuts(flash, lambda torn, new=new: Store(torn, None).save_config(new)):
            after = clone(torn)
            assert Store(after, None).load_config() in (old, new)
            assert Store(after, None).save_config(b"next")
            assert Store(after, None).load_config() == b"next"
        flash, old = torn, new
        assert Store(flash, None).load_config() == new
    assert Journal(flash).generation >= 4  # the cuts fell in erases and moves too


def test_a_cut_at_any_byte_of_a_move_keeps_every_kind():
    flash = blank_flash(SECTOR)
    journal = opened(flash)
    journal.compact()
    for number in range(6):
        for kind in (CONFIG, STATE, TRIP):
            assert add(journal, kind, number, -1, kind)
    before = contents(flash)
    after = [record for record in before if record[0] == TRIP or record[1][0] == 5]
    seen = [contents(torn) for torn in cuts(flash, lambda torn: Journal(torn).compact())]
    assert all(found in (before, after) for found in seen)
    assert seen[0] == before and seen[-1] == after


def test_a_word_left_with_any_of_its_bits_unprogrammed_never_counts():
    """Real flash tears by the bit, and a torn erase leaves noise."""
    draw = random.Random(1)
    flash = blank_flash(SECTOR)
    journal = opened(flash)
    add(journal, STATE, 1, 2, 3)
    start = journal.end
    add(journal, STATE, 4, 5, 6)
    for _ in range(500):
        torn = clone(flash)
        at = draw.randrange(start, journal.end)
        torn.words[at] |= draw.getrandbits(32) - 2**31 | 1 << 30
        torn.words[at + 1 : SECTOR] = array("i", [-1] * (SECTOR - at - 1))
        torn.words[SECTOR:] = array("i", draw.randbytes(4 * SECTOR))
        assert add(Journal(torn), STATE, 7)
        assert contents(torn) == [(STATE, [1, 2, 3]), (STATE, [7])]


def test_a_flipped_bit_costs_only_its_own_record():
    flash = blank_flash(SECTOR)
    journal = opened(flash)
    add(journal, STATE, 1, 2, 3)
    add(journal, STATE, 4)
    for at in range(6, 10):
        for bit in range(32):
            damaged = clone(flash)
            damaged.words[at] ^= 1 << bit if bit < 31 else -(2**31)
            assert contents(damaged) == [(STATE, [4])]


def test_a_move_keeps_the_newest_trips_and_kinds_from_later_releases():
    flash = blank_flash(SECTOR)
    journal = opened(flash)
    add(journal, 9, 99)
    for number in range(20):
        add(journal, TRIP, number, 0)
    assert journal.compact()
    assert contents(flash) == [(9, [99])] + [(TRIP, [number, 0]) for number in range(12, 20)]


def test_a_newer_format_is_neither_read_nor_overwritten(monkeypatch):
    flash = blank_flash(SECTOR)
    with monkeypatch.context() as patch:
        patch.setattr("cellwarden_fw.store.journal.FORMAT", 2)
        add(opened(flash), CONFIG, 1, 2)
    before = bytes(flash.words)
    store = Store(flash, None)
    assert store.failed and store.load_config() is None and not store.save_config(b"new")
    assert bytes(flash.words) == before


@pytest.mark.parametrize(
    "noise", [bytes(8 * SECTOR), random.Random(2).randbytes(8 * SECTOR)], ids=["0", "noise"]
)
def test_flash_that_held_something_else_is_taken_over(noise):
    flash = RamFlash(array("i", noise), SECTOR)
    assert Store(flash, None).load_config() is None
    assert Store(flash, None).save_config(b"mine")
    assert Store(flash, None).load_config() == b"mine"


def test_flash_that_takes_no_more_writes_keeps_the_old_configuration():
    flash = blank_flash(SECTOR)
    store = Store(flash, None)
    store.save_config(b"old")
    flash.program = lambda *_: None
    assert not store.save_config(b"new")
    assert Store(flash, None).load_config() == b"old"
