"""Keeps code off the heap while it is not needed, since a Pyboard has no room for all of it.

The linker follows the calls, and gives each kind of code a file of its own:

    with SettingUp():  # what only such blocks reach takes turns with what only a running pack needs
        bms = Bms(Config.from_blob(blob))

    if due and ground_code("compaction", on_ground):  # loaded on first use, and let go at take-off
        self.journal.compact()

    if config.mavlink:  # never loaded unless this line runs
        from cellwarden_fw.wire.mavlink import Mavlink

Loading allocates and takes a while, so all of it is for the ground. What a flight needs is loaded by the end
of set-up, and stays. Unlinked, as in CPython or a frozen image, nothing here loads anything.
"""

import sys

from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    gc: Any  # MicroPython's, which CPython's type stubs do not describe
else:
    import gc

_COLLECT_EVERY_BYTES = const(4096)  # or garbage would leave the heap in pieces too small to use
_FRAME_WORDS = const(256)
_SETTING_UP_BYTES = const(36_000)  # about what loading that file takes
_BALLAST_BYTES = const(1024)
_BLOB_BYTES = const(4200)  # a configuration, which needs its room in one piece
_LINKED = False  # the linker sets it

_setting_up = False
_ground_methods: "dict[str, Any]" = {}  # kind of ground work -> its methods, or None once it is let go
_ground_loaded = False
_running_files = ["running"]  # and each feature that has been asked for


class SettingUp:
    """Never nest it."""

    def __enter__(self) -> None:
        global _setting_up
        _setting_up = True
        self.interrupted = [work for work in _ground_methods if _ground_methods[work] is not None]
        drop_ground_code()
        if _LINKED:
            for file in _running_files:
                _unload(file)
            _load_at_the_top("setting_up")

    def __exit__(self, *exception: object) -> None:
        global _setting_up
        _setting_up = False
        if _LINKED:
            _unload("setting_up")
            for file in _running_files:
                _load(file)
        for work in self.interrupted:
            _load_ground_code(work)
        settle_heap()


def ground_code(work: str, on_ground: object) -> bool:
    """Whether the `if` that asks may do its work: on the ground, and if the heap has room for the code.

    `work` is a literal that names the file. Only the call that loads it allocates.
    """
    if on_ground and _LINKED and not _setting_up and _ground_methods.get(work) is None:
        on_ground = _load_ground_code(work)
        settle_heap()
    return bool(on_ground)


def drop_ground_code() -> None:
    """Call it on every tick that may be in the air. It allocates nothing."""
    global _ground_loaded
    if _ground_loaded:
        _ground_loaded = False
        for work in _ground_methods:
            _forget(_ground_methods[work] or ())
            _ground_methods[work] = None


def load_feature(file: str) -> None:
    """The linker puts this in place of an import in a function. Set-up has no room for the running code."""
    if file not in _running_files:
        _running_files.append(file)
    if not _setting_up:
        __import__("cellwarden_fw." + file)


def settle_heap() -> None:
    """Make calls cheap. Leaving a block does this; do it again after anything else that allocates.

    A call with many variables borrows its frame from the heap, and the search for room starts at the lowest
    free block. Plugging the small holes with garbage saves thousands of instructions a call.
    """
    if _LINKED:
        gc.threshold(-1)
        gc.collect()
        try:
            room = [0] * _FRAME_WORDS
            beyond = id((0,) * len(room))
            while id(object()) < beyond:
                pass
        except MemoryError:
            return  # calls stay slow, which is no reason not to run
        room.clear()


def _unload(file: str) -> None:
    names = _detach(file)
    _forget(_methods(names))
    names.clear()


def _load_at_the_top(file: str) -> None:
    """The heap is given out from the bottom. So what set-up makes then lies below this code, and not in the
    gaps of it, and unloading the code leaves one large space."""
    gc.collect()
    ballast = []
    try:
        ballast.append(bytearray(_BLOB_BYTES))
        while gc.mem_free() > _SETTING_UP_BYTES:
            ballast.append(bytearray(_BALLAST_BYTES))
        _load(file)
    except MemoryError:
        ballast.clear()
        _load(file)
    ballast.clear()
    gc.collect()


def _load_ground_code(work: str) -> bool:
    global _ground_loaded
    try:
        _load("ground_" + work)
        _ground_methods[work] = list(_methods(_detach("ground_" + work)))
    except MemoryError:
        return False
    _ground_loaded = True
    return True


def _load(file: str) -> None:
    gc.collect()
    gc.threshold(_COLLECT_EVERY_BYTES)
    __import__("cellwarden_fw." + file)
    _detach("tables")  # those that several files share, which go when their users do


def _detach(file: str) -> "dict[str, Any]":
    """A loaded file's globals. From now on only its methods keep it on the heap."""
    module = sys.modules.pop("cellwarden_fw." + file, None)
    setattr(sys.modules["cellwarden_fw"], file, None)
    return module.__dict__ if module else {}


def _methods(names: "dict[str, Any]") -> "Iterator[tuple[type, str]]":
    """The class and name of each method that the file with these globals has brought."""
    for owner in names.values():
        for name in dir(owner) if isinstance(owner, type) else ():
            if getattr(getattr(owner, name), "__globals__", None) is names:
                yield owner, name


def _forget(methods: "Any") -> None:
    for owner, name in methods:
        setattr(owner, name, None)  # `del` would leave it where the collector sees it
