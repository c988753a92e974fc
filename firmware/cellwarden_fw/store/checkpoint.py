"""The state of every tick, in backup RAM, which outlasts a reset.

Two slots are written in turn, so that one is always whole. Each is a check word, the marks, and then the
payload of a STATE record.
"""

from array import array

from cellwarden_fw.store import counters as names
from cellwarden_fw.store import records
from cellwarden_fw.store.history import MARK_WORDS, SEQUENCE
from cellwarden_fw.store.journal import SEED, copy_words
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MARKS = const(1)
_PAYLOAD = const(_MARKS + MARK_WORDS)
_HEAD_WORDS = const(MARK_WORDS + records.HEAD_WORDS)
_SEQUENCE_MASK = const(0xFFFF)
_VOID = const(-1)  # no check word is negative


class Checkpoint:
    def __init__(self, backup: "Any", series: int, counters: "Any", kept: "Any", memory: "Any") -> None:
        self.backup, self.counters, self.kept, self.memory = backup, counters, kept, memory
        # The history's marks, then the head of the record.
        self.head = array("i", [0] * MARK_WORDS + [series, names.COUNT, len(kept), len(memory)])
        self.payload_words = records.HEAD_WORDS + names.COUNT + len(kept) + len(memory)
        self.slot_words = _PAYLOAD + self.payload_words
        self.payload_at = 0  # of the newest slot
        self._check = array("i", [0])

    def find_newest(self) -> bool:
        """Takes up the marks of the newest whole slot, if there is one of this pack."""
        head, size = self.head, self.slot_words
        stored = array("i", [0] * (_MARKS + _HEAD_WORDS))
        for slot in (0, size):
            copy_words(stored, 0, self.backup, slot, len(stored), 0)
            check = copy_words(stored, -1, self.backup, slot + _MARKS, size - _MARKS, SEED)
            if stored[:_MARKS] == array("i", [check]) and stored[_PAYLOAD:] == head[MARK_WORDS:]:
                if not self.payload_at or (stored[_MARKS + SEQUENCE] - head[SEQUENCE]) & _SEQUENCE_MASK == 1:
                    self.payload_at = slot + _PAYLOAD
                    copy_words(head, 0, stored, _MARKS, MARK_WORDS, 0)
        return self.payload_at > 0

    def write(self) -> None:
        backup, head, word = self.backup, self.head, self._check
        head[SEQUENCE] = (head[SEQUENCE] + 1) & _SEQUENCE_MASK
        slot = (head[SEQUENCE] & 1) * self.slot_words
        word[0] = _VOID
        copy_words(backup, slot, word, 0, 1, 0)
        at = slot + _MARKS
        check = copy_words(backup, at, head, 0, _HEAD_WORDS, SEED)
        at += _HEAD_WORDS
        check = copy_words(backup, at, self.counters, 0, names.COUNT, check)
        at += names.COUNT
        check = copy_words(backup, at, self.kept, 0, len(self.kept), check)
        word[0] = copy_words(backup, at + len(self.kept), self.memory, 0, len(self.memory), check)
        copy_words(backup, slot, word, 0, 1, 0)
        self.payload_at = slot + _PAYLOAD
