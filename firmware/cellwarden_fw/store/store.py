"""When to save what, and where.

Every tick goes to backup RAM, which outlasts a reset: two slots written in turn, each a check word, a
sequence number, the history's three marks and a STATE payload; the history's ring follows them. The payload
also goes to the flash journal when it matters.

STATE: series and the three lengths, then counters, `Bms.memory` and the gauge's memory.
TRIP: series, number of counters, words a row and number of trips, then the counters, three words a trip
(fault | cell << 8, value, limit) and history rows. CONFIG: its length in bytes, then the bytes.
"""

from array import array

from cellwarden_fw.protect.faults import UNDER_VOLTAGE
from cellwarden_fw.sample import ABSENT, STALE
from cellwarden_fw.store import counters as names
from cellwarden_fw.store.history import CLOCK_MS, UNWRITTEN, History
from cellwarden_fw.store.journal import CONFIG, FORMAT, MAX_WORDS, SEED, STATE, TRIP, Journal, copy_words
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from cellwarden_fw.bms import Bms
    from cellwarden_fw.sample import Sample

FRESH = const(0)
POWER_UP = const(1)
RESET = const(2)

# The write budget, which the firmware enforces: 10 years allow 7,805 erases of each sector.
ERASES_AT_FIRST = const(1000)
SECONDS_PER_ERASE = const(21600)

_BACKUP_WORDS = const(1023)  # the last word of the 4 KB is the board's
_PAYLOAD = const(5)  # where it begins in a slot
_LONGEST_MS = const(500_000_000)
_SHORT_MS = const(500)
_REST_S = const(10)
_SAVE_GAP_S = const(10)
_DAY_S = const(86400)
_SOC_MOVE_PPM = const(20000)
_MAMS_PER_MAH = const(3600000)
_COUNTER_MAX = const(0x3FFFFFFF)


class Store:
    def __init__(self, flash: "Any", backup: "Any") -> None:
        self.journal = Journal(flash)
        self.journal.format_blank()
        self.backup = backup
        self.counters = array("i", bytes(4 * names.COUNT))
        self.failed = self.journal.version != FORMAT
        self.worn = False
        self.flying = 0

    def load_config(self) -> "bytes | None":
        newest = [(at, count) for kind, at, count in self.journal.records() if kind == CONFIG][-1:]
        for at, count in newest:
            words = array("i", bytes(4 * count))
            copy_words(words, 0, self.journal.flash.words, at, count, 0)
            return bytes(words)[4 : 4 + words[0]]
        return None

    def save_config(self, blob: bytes) -> bool:
        padded = len(blob).to_bytes(4, "little") + bytes(blob) + bytes(-len(blob) % 4)
        words = array("i", padded)
        count = len(words)
        if self.flying or count > MAX_WORDS:
            return False
        journal = self.journal
        return journal.append(CONFIG, words, 0, count) or (
            journal.compact() and journal.append(CONFIG, words, 0, count)
        )

    def attach(self, bms: "Bms") -> int:
        """Restore what was last stored into a new Bms, and keep it from now on. Returns what was found."""
        memory, kept = self.memory, self.kept = bms.gauge.memory, bms.memory
        series = bms.config.series
        self.rest_ma = bms.rest_ma
        # What a slot holds between its check word and the counters.
        self.head = array("i", (0, 0, 0, 0, series, names.COUNT, len(kept), len(memory)))
        self.state_words = 4 + names.COUNT + len(kept) + len(memory)
        ring = 2 * (_PAYLOAD + self.state_words)
        self.history = History(series, self.journal, self.backup, ring, _BACKUP_WORDS, self.head)
        self.part_mams = self.rest_s = 0
        self.saved_ppm = -1
        self.unsaved_s = _SAVE_GAP_S
        self.save_due = self.tend_due = True  # what a reset caught unsaved is saved now
        found = self._resume() or self._load()
        self._count(names.RESETS if found == RESET else names.POWER_UPS, 1)
        if found:
            bms.gauge.restore(found == RESET)
            bms.restore(found == RESET)
        self.flying = bms.flying
        if not self.flying:
            self.counters[names.NODE_ID] = 0
        bms.store = self
        bms.outputs.append(self)
        return found

    def _resume(self) -> int:
        head = self.head
        stored = array("i", bytes(36))
        size = _PAYLOAD + self.state_words
        newest = -1
        for slot in (0, size):
            copy_words(stored, 0, self.backup, slot, 9, 0)
            check = copy_words(stored, -1, self.backup, slot + 1, size - 1, SEED)
            if stored[:1] == array("i", [check]) and stored[_PAYLOAD:] == head[4:]:
                if newest < 0 or (stored[1] - head[0]) & 0xFFFF == 1:
                    newest = slot
                    copy_words(head, 0, stored, 1, 4, 0)
        if newest < 0:
            return FRESH
        self._restore(self.backup, newest + _PAYLOAD)
        return RESET

    def _load(self) -> int:
        journal = self.journal
        state = counted = 0
        for kind, at, _ in journal.records():
            if kind == STATE:
                state = at
            if kind in (STATE, TRIP):
                counted = at
        found = self._restore(journal.flash.words, state) if state else FRESH
        if counted:
            count = min(names.COUNT, journal.word(counted + 1))
            copy_words(self.counters, 0, journal.flash.words, counted + 4, count, 0)
        return found

    def _restore(self, source: "Any", at: int) -> int:
        stored = array("i", bytes(16))
        copy_words(stored, 0, source, at, 4, 0)
        series, counters, kept, memory = stored
        copy_words(self.counters, 0, source, at + 4, min(counters, names.COUNT), 0)
        if series != self.head[4] or memory != len(self.memory):
            return FRESH
        at += 4 + counters
        if kept == len(self.kept):
            copy_words(self.kept, 0, source, at, kept, 0)
        copy_words(self.memory, 0, source, at + kept, memory, 0)
        return POWER_UP

    def step(self, bms: "Bms", sample: "Sample") -> None:
        soc_ppm = max(0, bms.gauge.soc_ppm)
        switches = bms.charge_on | bms.discharge_on << 1 | bms.precharge_on << 2 | bms.heater_on << 3
        status = soc_ppm // 100 | bms.state << 14 | switches << 18 | (sample.flags & 0xFF) << 22
        dt_ms = min(max(sample.dt_ms, 0), _LONGEST_MS)
        self.history.add(sample, dt_ms, status, bms.new_faults)
        current_ma = ABSENT if sample.flags & STALE else bms.current_ma
        if self._tally(dt_ms, current_ma, bms.flying):
            self.tend_due = True
        if bms.new_faults:
            self._write_trips(bms)
        slot = self._checkpoint()
        # Housekeeping waits for a light tick, if ticks are short.
        if self.tend_due and not bms.new_faults and (dt_ms >= _SHORT_MS or not bms.stepped):
            self.tend_due = False
            self._tend_flash(slot, soc_ppm)

    def _count(self, name: int, amount: int) -> None:
        self.counters[name] += min(amount, _COUNTER_MAX - self.counters[name])

    def _tally(self, dt_ms: int, current_ma: int, flying: int) -> int:
        """Advance the counters; returns the whole seconds that went by."""
        if flying != self.flying:
            self.flying = flying
            self.save_due = True
            self._count(names.FLIGHTS, flying)
        seconds = ((self.head[CLOCK_MS] - dt_ms) % 1000 + dt_ms) // 1000
        if seconds:
            self._count(names.UPTIME_S, seconds)
            self.unsaved_s = min(self.unsaved_s + seconds, _DAY_S)
            self.rest_s = min(self.rest_s + seconds, _REST_S)
            if flying:
                self._count(names.FLIGHT_S, seconds)
        if flying or current_ma == ABSENT:
            self.rest_s = 0
        # A sensor's offset at rest would add up to cycles that never were.
        if current_ma != ABSENT and abs(current_ma) > self.rest_ma:
            self.rest_s = 0
            size_ma = min(abs(current_ma), 500000)
            if dt_ms > 2000:
                mas = size_ma * min(dt_ms // 1000, _COUNTER_MAX // size_ma)
                self.part_mams += mas % 3600 * 1000 + size_ma * (dt_ms % 1000)
                mah = mas // 3600
            else:
                self.part_mams += size_ma * dt_ms
                mah = 0
            mah += self.part_mams // _MAMS_PER_MAH
            self.part_mams %= _MAMS_PER_MAH
            if mah:
                self._count(names.CHARGED_MAH if current_ma > 0 else names.DISCHARGED_MAH, mah)
        return seconds

    def _checkpoint(self) -> int:
        backup, head, cell = self.backup, self.head, self.journal.cell
        head[0] = (head[0] + 1) & 0xFFFF
        slot = (head[0] & 1) * (_PAYLOAD + self.state_words)
        at = slot + 9 + names.COUNT
        cell[0] = -1  # no check is negative: the slot is void until it is whole
        copy_words(backup, slot, cell, 0, 1, 0)
        check = copy_words(backup, slot + 1, head, 0, 8, SEED)
        check = copy_words(backup, slot + 9, self.counters, 0, names.COUNT, check)
        check = copy_words(backup, at, self.kept, 0, head[6], check)
        cell[0] = copy_words(backup, at + head[6], self.memory, 0, head[7], check)
        copy_words(backup, slot, cell, 0, 1, 0)
        return slot

    def _write_trips(self, bms: "Bms") -> None:
        journal, history, cell = self.journal, self.history, self.journal.cell
        tripped = bms.new_faults
        trips = 0
        while tripped:
            tripped &= tripped - 1
            trips += 1
        self._count(names.TRIPS, trips)
        self._count(names.OVER_DISCHARGES, bms.new_faults >> UNDER_VOLTAGE & 1)
        self.save_due = True
        # A journal that is nearly full keeps its last words for reasons, each with the sample that tripped.
        rows = self.head[UNWRITTEN] if journal.free() > 1024 + (journal.size >> 5) else 1
        if not journal.begin(TRIP, 4 + names.COUNT + 3 * trips + rows * history.width):
            self._count(names.UNRECORDED_TRIPS, trips)
            self.failed = True
            return
        journal.write(self.head, 4, 2)
        cell[0] = history.width
        cell[1] = trips
        journal.write(cell, 0, 2)
        journal.write(self.counters, 0, names.COUNT)
        tripped, fault = bms.new_faults, 0
        while tripped:
            if tripped & 1:
                cell[0] = fault | bms.fault_cell[fault] << 8
                cell[1] = bms.fault_value[fault]
                cell[2] = bms.fault_limit[fault]
                journal.write(cell, 0, 3)
            tripped >>= 1
            fault += 1
        history.write(rows)
        self.failed = not journal.commit()

    def _tend_flash(self, slot: int, soc_ppm: int) -> None:
        journal = self.journal
        resting = self.rest_s == _REST_S
        if self.unsaved_s < _SAVE_GAP_S:
            return
        if resting and journal.free() < journal.size >> 2:
            # Flash that will not erase is tried once a day, not worn through.
            allowed = ERASES_AT_FIRST + self.counters[names.UPTIME_S] // SECONDS_PER_ERASE
            if journal.generation < allowed and (not self.worn or self.unsaved_s == _DAY_S):
                self.failed = self.worn = not journal.compact()
                self.unsaved_s = 0
                return
        if self.unsaved_s == _DAY_S or (resting and abs(soc_ppm - self.saved_ppm) >= _SOC_MOVE_PPM):
            self.save_due = True
        if self.save_due and journal.free() > self.state_words + (journal.size >> 5):
            self.failed = not journal.append(STATE, self.backup, slot + _PAYLOAD, self.state_words)
            self.save_due = False
            self.saved_ppm = soc_ppm
            self.unsaved_s = 0
