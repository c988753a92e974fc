import random
import zlib
from array import array
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest

from cellwarden.cell import load_cell
from cellwarden.pack import build_config
from cellwarden_fw.bms import Bms
from cellwarden_fw.protect import faults
from cellwarden_fw.sample import REPLAYED, SHORTED, STALE, Sample
from cellwarden_fw.store import counters, store
from cellwarden_fw.store.ram_flash import RamFlash, blank_flash
from cellwarden_fw.store.store import FRESH, POWER_UP, RESET, Store
from cellwarden_fw.wording import guard_mask
from cellwarden_hil.checked import checked_arithmetic
from cellwarden_hil.storage_image import ImageError, read_image

# These readings jump as no real pack's do, which the sensor checks would rightly flag.
IGNORED = guard_mask("current_sensor", "voltage_sensor", "temp_sensor", "self_drain", "spike_filter")


class Board:
    """A Bms and its Store, on flash and backup RAM that outlast them."""

    def __init__(self, series=2, sector_words=2048, flash=None, backup=None):
        self.config = build_config(
            replace(load_cell("generic-lipo"), capacity_ah=10), series, guards_off=IGNORED
        )
        self.flash = flash or blank_flash(sector_words)
        self.backup = backup or array("i", random.Random(4).randbytes(4096))
        self.reset()

    def reset(self, power_loss=False):
        if power_loss:
            self.backup[:] = array("i", bytes(4096))
        self.bms = Bms(self.config)
        self.bms.current_watch.cross_check = lambda readings, second_ms: (
            None
        )  # or it would take over the load
        self.store = Store(self.flash, self.backup)
        self.found = self.bms.keep_in(self.store)
        return self.found

    def run(self, seconds, current_a=0, cell_v=3.9, dt_ms=100, temp_c=25, flags=REPLAYED):
        sample = Sample()
        sample.dt_ms, sample.current_ma, sample.flags = dt_ms, round(current_a * 1000), flags
        sample.temp_cdeg[0] = round(temp_c * 100)
        for cell in range(self.config.series):
            sample.cell_uv[cell] = round(cell_v * 1e6) + 1000 * cell
        for _ in range(round(seconds * 1000 / dt_ms)):
            self.bms.step(sample)

    def trip(self, current_a=0):
        self.run(3, current_a, 4.4, dt_ms=500)
        self.run(8, current_a, 3.9, dt_ms=1000)

    def count(self, name):
        return self.store.counters[name]

    def image(self):
        return read_image(bytes(self.flash.words))


def test_a_trip_is_stored_with_its_reason_and_the_ten_seconds_before():
    board = Board(series=3)
    board.run(15, -20, temp_c=-7.25)
    while not board.bms.status.faults:
        board.run(0.1, -21, 2.7, temp_c=-7.25)
    (trip,) = board.image().trips
    assert (trip.fault, trip.cell, trip.value) == (faults.UNDER_VOLTAGE, 1, 2700)
    assert trip.limit == board.config.under_voltage_trip_mv
    first, last = trip.rows[0], trip.rows[-1]
    assert 9.85 < last.time_s - first.time_s < 10.05 and 15 < last.time_s < 20
    assert (first.current_ma, first.cell_mv, first.pack_mv) == (-20_000, (3900, 3901, 3902), None)
    assert (last.current_ma, last.cell_mv) == (-21_000, (2700, 2701, 2702))
    assert last.temp_cdeg == (-725, None, None, None) and last.state == 3 and last.switches & 2
    assert board.count(counters.OVER_DISCHARGES) == 1


def test_the_seconds_before_outlast_a_reset():
    board = Board(series=16)
    board.run(12.3, -20)
    board.reset()
    board.run(3, -20, 4.4)
    times = [row.time_s for row in board.image().trips[0].rows]
    assert times[-1] - times[0] > 8 and all(0 < later - earlier < 0.21 for earlier, later in pairwise(times))


def test_trips_close_together_share_their_rows():
    board = Board()
    board.run(12)
    board.run(3, 0, 4.4)
    board.run(4, -5, 4.4, flags=REPLAYED | STALE)
    first, second = board.image().trips[:2]
    assert second.fault == faults.FRONT_END and first.rows[-1] in second.rows
    assert second.time_s - second.rows[0].time_s > 9.5
    assert second.rows[-1].current_ma is None and second.rows[-1].cell_mv == (None, None)


def test_a_reset_at_any_tick_keeps_soc_flight_counters_and_trips():
    board = Board()
    board.run(2)
    board.run(1, -30)
    for tick in range(60):
        board.run(0.1 * (1 + tick % 13 * 2), -30, 4.4 if 20 < tick < 39 else 3.8)
        before, soc_ppm, trips = list(board.store.counters), board.bms.gauge.soc_ppm, board.image().trips
        assert board.reset() == RESET
        before[counters.RESETS] += 1
        assert list(board.store.counters) == before and board.bms.status.flying
        board.run(0.1, -30, 4.4 if 20 < tick < 39 else 3.8)
        assert abs(board.bms.gauge.soc_ppm - soc_ppm) < 3000
        assert board.image().trips[: len(trips)] == trips
    assert board.count(counters.FLIGHTS) == 1 and board.count(counters.TRIPS) == len(trips) > 0


def test_a_reset_at_any_word_of_a_checkpoint_falls_back_to_the_tick_before():
    class Watched(list):
        def __setitem__(self, at, word):
            super().__setitem__(at, word)
            moments.append(array("i", self))

    board = Board()
    board.run(5, -30, dt_ms=1000)
    moments = []
    board.store.checkpoint.backup = board.store.history.backup = Watched(board.backup)
    board.run(1, -30, dt_ms=1000)
    seen = []
    for moment in moments:
        board.backup = moment
        seen.append((board.reset(), board.count(counters.UPTIME_S)))
    assert len(seen) > 100 and seen == [(RESET, 5)] * (len(moments) - 1) + [(RESET, 6)]


def test_a_power_loss_keeps_counters_latches_and_what_was_learned():
    board = Board()
    assert board.found == FRESH
    board.run(1, dt_ms=1000)
    fresh = list(board.bms.gauge.cell_resistance_uohm)
    board.run(360, -10, dt_ms=1000)
    board.run(60, 0, dt_ms=1000)
    board.run(720, 5, dt_ms=60_000)
    board.run(0.1, flags=SHORTED)
    board.run(30, dt_ms=1000)
    latched = board.bms.status.latched
    board.run(86_400, dt_ms=86_400_000)
    # Resistance is given at the present SOC, which a power loss has worked out afresh. So do that here too.
    board.bms.outputs.clear()
    board.bms.gauge.restore(False)
    board.run(0.1)
    learned = list(board.bms.gauge.cell_resistance_uohm)
    assert learned != pytest.approx(fresh, rel=0.1)
    assert board.reset(power_loss=True) == POWER_UP
    assert board.bms.status.latched == latched == 1 << faults.SHORT_CIRCUIT and not board.bms.status.flying
    board.run(0.1)
    assert list(board.bms.gauge.cell_resistance_uohm) == pytest.approx(learned, rel=0.01)
    stored = board.image().counters
    assert (stored["flights"], stored["uptime_s"], stored["power_ups"]) == (1, 87_571, 1)
    assert stored["charged_mah"] == 1000 and stored["discharged_mah"] == 1000
    assert board.count(counters.POWER_UPS) == 2


def test_counters_outlast_a_change_of_series_but_the_gauge_starts_afresh():
    board = Board()
    board.run(60, -10, dt_ms=1000)
    board.run(60, dt_ms=1000)
    other = Board(series=3, flash=board.flash, backup=board.backup)
    assert other.found == FRESH and other.count(counters.FLIGHTS) == 1


def test_a_cut_at_any_byte_of_a_trip_or_a_save_leaves_the_old_or_the_new():
    board = Board()
    board.store.save_config(b"settings")
    board.trip()
    board.run(20, dt_ms=1000)
    writes = []
    program = board.flash.program
    start = array("i", board.flash.words)

    def note(at, source, first, count):
        writes.append((at, array("i", source[first : first + count])))
        program(at, source, first, count)

    board.flash.program = note
    board.trip()
    board.run(20, dt_ms=1000)
    old, new = read_image(bytes(start)), board.image()
    words, found = bytearray(start), set()
    for at, data in writes:
        for offset, byte in enumerate(bytes(data)):
            words[4 * at + offset] = byte
            image = read_image(bytes(words))
            assert image.config == b"settings" and image.trips in (old.trips, new.trips)
            after = Store(RamFlash(array("i", words), 2048), array("i", bytes(4096)))
            assert Bms(board.config).keep_in(after) == POWER_UP
            found.add(after.counters[counters.TRIPS])
    assert found == {1, 2}


def test_nothing_is_erased_in_flight_however_full_the_flash():
    board = Board()
    for _ in range(80):
        board.trip(-20)
    assert board.bms.status.flying and board.flash.erases == 0 and not board.store.save_config(b"new")
    assert board.store.failed and board.count(counters.UNRECORDED_TRIPS) > 0
    assert len(board.image().trips) + board.count(counters.UNRECORDED_TRIPS) == board.count(counters.TRIPS)
    board.run(35, dt_ms=1000)
    assert board.flash.erases == 0
    board.run(30, dt_ms=1000)
    assert board.flash.erases == 1 and not board.store.failed and not board.bms.status.faults
    assert board.image().counters["unrecorded_trips"] > 0


@pytest.mark.parametrize(("current_a", "flags"), [(3, REPLAYED), (-1, REPLAYED), (0, STALE)])
def test_nothing_is_erased_unless_the_pack_is_known_to_rest(current_a, flags):
    board = Board()
    board.store.journal.end += 1700
    board.run(100, current_a, dt_ms=1000, flags=flags)
    assert board.flash.erases == 0


def test_no_storm_of_trips_can_pass_the_write_budget(monkeypatch):
    monkeypatch.setattr(store, "ERASES_AT_FIRST", 3)
    board = Board()
    for _ in range(300):
        board.trip()
    assert board.flash.erases == 2
    board.run(store.SECONDS_PER_ERASE, dt_ms=3_600_000)
    assert board.flash.erases == 3
    ten_years = 1000 + 3653 * 86_400 // store.SECONDS_PER_ERASE
    assert ten_years / 2 < 10_000


def test_flash_that_will_not_erase_is_reported_and_not_tried_to_death():
    board = Board()
    board.flash.words[2048:] = array("i", bytes(8192))
    attempts = []
    board.flash.erase = attempts.append
    board.store.journal.end += 1700
    board.run(3600, dt_ms=10_000)
    assert len(attempts) == 1 and board.bms.status.faults >> faults.INTERNAL & 1


def test_three_flights_a_day_and_a_trip_a_week_use_a_small_part_of_the_budget():
    board = Board(series=16, sector_words=32768)
    for day in range(7):
        for _ in range(3):
            board.run(900, -30, 3.8, dt_ms=300_000)
            board.run(600, 0, 3.7, dt_ms=200_000)
            board.run(2700, 10, 4.0, dt_ms=900_000)
            board.run(24_600, 0, 4.15, dt_ms=8_200_000)
        if day == 0:
            board.run(10)
            board.trip()
    assert board.count(counters.FLIGHTS) == 21
    usable_bytes = 4 * 32768 // 2  # a quarter may be trips carried over, and a quarter is kept spare
    erases = board.flash.programmed_bytes * 365 / 7 / usable_bytes
    print(board.flash.programmed_bytes, erases)
    assert erases < 200


def test_no_overflow_at_the_limits():
    draw = random.Random(5)
    with checked_arithmetic():
        board = Board(series=16)
        board.bms.gauge.step = lambda *_: True  # its limits have their own tests
        for _ in range(300):
            dt_ms = draw.choice([1, 100, 2000, 2001, 3_600_000, 500_000_000])
            current_a = draw.choice([-500, -0.3, 0, 500])
            board.run(dt_ms / 1000, current_a, draw.uniform(0, 5), dt_ms, draw.uniform(-40, 85))
    assert min(board.store.counters) >= 0 and board.image().trips


def test_format_1_stays_readable():
    image = read_image(zlib.decompress((Path(__file__).parent / "format_1.bin.z").read_bytes()))
    assert image.config == b"any bytes"
    assert (image.counters["flights"], image.counters["trips"], image.counters["discharged_mah"]) == (
        1,
        1,
        127,
    )
    (trip,) = image.trips
    assert (trip.fault, trip.cell, trip.value, trip.limit) == (faults.OVER_VOLTAGE, 2, 4401, 4250)
    assert (trip.rows[0].current_ma, trip.rows[0].cell_mv) == (-20_000, (3900, 3901))
    assert trip.rows[0].temp_cdeg == (2500, None, None, None)


def test_a_newer_format_is_refused_by_name(monkeypatch):
    flash = blank_flash(64)
    with monkeypatch.context() as patch:
        patch.setattr("cellwarden_fw.store.journal.FORMAT", 2)
        Store(flash, None)
    with pytest.raises(ImageError, match="format 2 is from a newer release"):
        read_image(bytes(flash.words))
