"""Stores the configuration again with some settings changed, while the pack runs.

A running pack's heap has no room for the blob in one piece, so this streams it from flash to flash.
"""

from array import array

from cellwarden_fw.store.journal import CONFIG, Journal, copy_words
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_WORD_BYTES = const(4)
_BLOB_HEAD_BYTES = const(3)  # "CW" and the version
_NEWLINE = const(ord("\n"))


def amend_config(journal: Journal, changes: "dict[str, int]") -> bool:
    """The changes must have been checked. If it fails, the configuration stored before still stands."""
    size = sum(1 for _ in _amended_bytes(journal, changes))
    count = 1 + (size + _WORD_BYTES - 1) // _WORD_BYTES  # a CONFIG record is the size, then the bytes
    if count > journal.free() and not journal.compact():
        return False
    blob = _amended_bytes(journal, changes)
    word = bytearray((next(blob),))  # this finds the old record, which is best done before a new one is open
    at = journal.end
    if not journal.begin(CONFIG, count):
        return False
    journal.write(array("i", (size,)), 0, 1)
    for byte in blob:
        if len(word) == _WORD_BYTES:
            journal.write(array("i", word), 0, 1)
            word = bytearray()
        word.append(byte)
    journal.write(array("i", word + bytes(_WORD_BYTES - len(word))), 0, 1)
    journal.commit()
    return journal.intact(at, count)


def _amended_bytes(journal: Journal, changes: "dict[str, int]") -> "Iterator[int]":
    """The new lines, the old ones that still hold, and from the empty line on the cell model as it is."""
    stored = _stored_bytes(journal)
    for _ in range(_BLOB_HEAD_BYTES):
        yield next(stored)
    for name in changes:
        yield from f"{name}={changes[name]}\n".encode()
    line = bytearray()
    for byte in stored:
        line.append(byte)
        if byte == _NEWLINE:
            if bytes(line).decode().split("=")[0] not in changes:
                yield from line
            if len(line) == 1:
                break
            line = bytearray()
    yield from stored


def _stored_bytes(journal: Journal) -> "Iterator[int]":
    at = [at for kind, at, _ in journal.records() if kind == CONFIG][-1]
    word = array("i", (0,))
    size = journal.word(at)
    for offset in range(0, size, _WORD_BYTES):
        at += 1
        copy_words(word, 0, journal.flash.words, at, 1, 0)
        yield from bytes(word)[: size - offset]
