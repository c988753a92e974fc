"""When to save what, and where: every tick to backup RAM, and to the flash journal when it matters."""

from array import array

from cellwarden_fw.clock import DAY_S, LONGEST_MS
from cellwarden_fw.config import Config
from cellwarden_fw.control.power import SHUT_DOWN
from cellwarden_fw.flight import DOWN
from cellwarden_fw.overlay import ground_code
from cellwarden_fw.protect.faults import UNDER_VOLTAGE
from cellwarden_fw.sample import STALE, Sample
from cellwarden_fw.status import Status
from cellwarden_fw.store import counters as names
from cellwarden_fw.store import records
from cellwarden_fw.store.checkpoint import Checkpoint
from cellwarden_fw.store.history import CLOCK_MS, UNWRITTEN, History
from cellwarden_fw.store.journal import CONFIG, FORMAT, MAX_WORDS, STATE, TRIP, Journal, copy_words
from cellwarden_fw.store.tally import Tally
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# What `load` found
FRESH = const(0)
POWER_UP = const(1)
RESET = const(2)

# The write budget, which the firmware enforces: 10 years allow 7,805 erases of each sector.
ERASES_AT_FIRST = const(1000)
SECONDS_PER_ERASE = const(21600)

_BACKUP_WORDS = const(1023)  # the last word of the 4 KB is the board's
_PIECE_BYTES = const(64)
_SHORT_MS = const(500)
_REST_S = const(10)
_SAVE_GAP_S = const(10)
_SOC_MOVE_PPM = const(20_000)
# Shares of a sector
_COMPACT_UNDER = const(4)  # with less than a quarter free
_KEPT_FOR_TRIPS = const(32)  # the last 32nd takes only reasons, each with the sample that tripped
_TRIP_WITH_HISTORY_WORDS = const(1024)


class Store:
    def __init__(self, flash: "Any", backup: "Any") -> None:
        self.journal = Journal(flash)
        self.journal.format_blank()
        self.backup = backup
        self.tally = Tally()
        self.counters = self.tally.counters
        self.failed = self.journal.version != FORMAT
        self._worn = False
        self._flying = 0

    def load_config(self) -> "bytes | None":
        newest = [(at, count) for kind, at, count in self.journal.records() if kind == CONFIG][-1:]
        for at, count in newest:
            size = min(self.journal.word(at), 4 * (count - 1))
            pieces = []  # since a used heap may have room for the whole only once
            for start in range(0, size, _PIECE_BYTES):
                pieces.append(self._read_bytes(at + 1 + start // 4, min(size - start, _PIECE_BYTES)))
            return b"".join(pieces)
        return None

    def _read_bytes(self, at: int, size: int) -> bytes:
        count = (size + 3) // 4
        words = array("i", bytes(4 * count))
        copy_words(words, 0, self.journal.flash.words, at, count, 0)
        return bytes(words)[:size]

    def save_config(self, blob: bytes) -> bool:
        if self._flying or len(blob) > 4 * (MAX_WORDS - 1):
            return False
        return self._append_config(blob) or (self.journal.compact() and self._append_config(blob))

    def _append_config(self, blob: bytes) -> bool:
        """In pieces, since the heap has no room for a second copy."""
        journal = self.journal
        at, count = journal.end, 1 + (len(blob) + 3) // 4
        if not journal.begin(CONFIG, count):
            return False
        journal.write(array("i", [len(blob)]), 0, 1)
        for start in range(0, len(blob), _PIECE_BYTES):
            piece = bytes(blob[start : start + _PIECE_BYTES])
            words = array("i", piece + bytes(-len(piece) % 4))
            journal.write(words, 0, len(words))
        journal.commit()
        return journal.intact(at, count)

    def load(self, config: Config, kept: "Any", memory: "Any", woke: bool) -> int:
        """Fill the Bms's and the gauge's memories with what was last stored, and keep them from now on."""
        checkpoint = self.checkpoint = Checkpoint(self.backup, config.series, self.counters, kept, memory)
        ring = 2 * checkpoint.slot_words
        self.history = History(config.series, self.journal, self.backup, ring, _BACKUP_WORDS, checkpoint.head)
        self._rest_ma = config.rest_ma
        self._rest_s = self._power = 0
        self._saved_ppm = -1
        self._unsaved_s = _SAVE_GAP_S
        self._save_due = self._tend_due = True  # what a reset caught unsaved is saved now
        if checkpoint.find_newest():
            self._restore(self.backup, checkpoint.payload_at)
            self.tally.add(names.POWER_UPS if woke else names.RESETS, 1)
            return RESET
        found = self._load_from_flash()
        self.tally.add(names.POWER_UPS, 1)
        return found

    def begin(self, status: Status) -> None:
        """Once the Bms has taken up what `load` found."""
        self._flying = status.flying
        if not status.flying:
            self.counters[names.NODE_ID] = 0

    def _load_from_flash(self) -> int:
        journal = self.journal
        state = counted = 0
        for kind, at, _ in journal.records():
            if kind == STATE:
                state = at
            if kind in (STATE, TRIP):
                counted = at
        found = self._restore(journal.flash.words, state) if state else FRESH
        if counted:
            count = min(names.COUNT, journal.word(counted + records.COUNTERS))
            copy_words(self.counters, 0, journal.flash.words, counted + records.HEAD_WORDS, count, 0)
        return found

    def _restore(self, source: "Any", at: int) -> int:
        checkpoint = self.checkpoint
        head = array("i", [0] * records.HEAD_WORDS)
        copy_words(head, 0, source, at, records.HEAD_WORDS, 0)
        series, counters, kept, memory = head
        at += records.HEAD_WORDS
        copy_words(self.counters, 0, source, at, min(counters, names.COUNT), 0)
        if series != self.history.series or memory != len(checkpoint.memory):
            return FRESH
        at += counters
        copy_words(checkpoint.kept, 0, source, at, min(kept, len(checkpoint.kept)), 0)
        copy_words(checkpoint.memory, 0, source, at + kept, memory, 0)
        return POWER_UP

    def step(self, status: Status, sample: Sample) -> None:
        dt_ms = min(max(sample.dt_ms, 0), LONGEST_MS)
        self.history.add(status, sample, dt_ms)
        if self._count(status, sample.flags & STALE, dt_ms):
            self._tend_due = True
        if status.new_faults:
            self._write_trips(status)
        self.checkpoint.write()
        # Housekeeping waits for a light tick, if ticks are short.
        if self._tend_due and not status.new_faults and (dt_ms >= _SHORT_MS or not status.stepped):
            self._tend_due = False
            self._tend_flash(status)

    def _count(self, status: Status, stale: int, dt_ms: int) -> int:
        """Advance the counters; returns the whole seconds that went by."""
        tally, flying = self.tally, status.flying
        if flying != self._flying:
            self._flying = flying
            self._save_due = True
            tally.add(names.FLIGHTS, flying)
        seconds = ((self.history.marks[CLOCK_MS] - dt_ms) % 1000 + dt_ms) // 1000
        if seconds:
            tally.add(names.UPTIME_S, seconds)
            self._unsaved_s = min(self._unsaved_s + seconds, DAY_S)
            self._rest_s = min(self._rest_s + seconds, _REST_S)
            if flying:
                tally.add(names.FLIGHT_S, seconds)
        if flying or stale:
            self._rest_s = 0
        # A sensor's offset at rest would add up to cycles that never were.
        if not stale and abs(status.current_ma) > self._rest_ma:
            self._rest_s = 0
            tally.add_charge(status.current_ma, dt_ms)
        return seconds

    def _write_trips(self, status: Status) -> None:
        journal, history, cell = self.journal, self.history, self.journal.cell
        tripped = status.new_faults
        trips = 0
        while tripped:
            tripped &= tripped - 1
            trips += 1
        self.tally.add(names.TRIPS, trips)
        self.tally.add(names.OVER_DISCHARGES, status.new_faults >> UNDER_VOLTAGE & 1)
        self._save_due = True
        roomy = journal.free() > _TRIP_WITH_HISTORY_WORDS + journal.size // _KEPT_FOR_TRIPS
        rows = history.marks[UNWRITTEN] if roomy else 1
        words = records.HEAD_WORDS + names.COUNT + records.TRIP_WORDS * trips + rows * history.width
        if not journal.begin(TRIP, words):
            self.tally.add(names.UNRECORDED_TRIPS, trips)
            self.failed = True
            return
        cell[records.SERIES], cell[records.COUNTERS] = history.series, names.COUNT
        cell[records.ROW_WORDS], cell[records.TRIP_COUNT] = history.width, trips
        journal.write(cell, 0, records.HEAD_WORDS)
        journal.write(self.counters, 0, names.COUNT)
        tripped, fault = status.new_faults, 0
        while tripped >> fault:
            if tripped >> fault & 1:
                cell[0] = fault | status.fault_cell[fault] << records.CELL_SHIFT
                cell[1] = status.fault_value[fault]
                cell[2] = status.fault_limit[fault]
                journal.write(cell, 0, records.TRIP_WORDS)
            fault += 1
        history.write(rows)
        self.failed = not journal.commit()

    def _tend_flash(self, status: Status) -> None:
        journal, checkpoint, soc_ppm = self.journal, self.checkpoint, status.gauge.soc_ppm
        if status.power != self._power:
            self._power = status.power
            self._save_due = self._save_due or status.power == SHUT_DOWN
        resting = self._rest_s == _REST_S
        if self._unsaved_s < _SAVE_GAP_S:
            return
        if resting and journal.free() < journal.size // _COMPACT_UNDER:
            # Flash that will not erase is tried once a day, not worn through.
            allowed = ERASES_AT_FIRST + self.counters[names.UPTIME_S] // SECONDS_PER_ERASE
            due = journal.generation < allowed and (not self._worn or self._unsaved_s == DAY_S)
            if due and ground_code("compaction", status.flight == DOWN):
                self.failed = self._worn = not journal.compact()
                self._unsaved_s = 0
                return
        if self._unsaved_s == DAY_S or (resting and abs(soc_ppm - self._saved_ppm) >= _SOC_MOVE_PPM):
            self._save_due = True
        if self._save_due and journal.free() > checkpoint.payload_words + journal.size // _KEPT_FOR_TRIPS:
            self.failed = not journal.append(
                STATE, self.backup, checkpoint.payload_at, checkpoint.payload_words
            )
            self._save_due = False
            self._saved_ppm = soc_ppm
            self._unsaved_s = 0
