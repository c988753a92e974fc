"""Keeps the code that sets a pack up off the heap while the pack runs, and the other way round.

    with SettingUp():
        bms = Bms(Config.from_blob(blob))

A Pyboard has no room for both. The linker works out which functions only such blocks can reach, and which
they cannot reach at all, and puts each group in a file of its own. Entering or leaving a block loads one
in place of the other, which allocates and takes a while: use it on the ground only, and never nest it.
Unlinked, as in CPython, it does nothing.
"""

import sys

from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    gc: Any  # MicroPython's, which CPython's type stubs do not describe
else:
    import gc

_COLLECT_EVERY_BYTES = const(4096)  # or garbage would leave the heap in pieces too small to use
_FRAME_WORDS = const(256)
_LINKED = False  # the linker sets it


class SettingUp:
    def __enter__(self) -> None:
        _swap("running", "setting_up")

    def __exit__(self, *exception: object) -> None:
        _swap("setting_up", "running")
        settle_heap()


def _swap(old: str, new: str) -> None:
    if _LINKED:
        _unload(old)
        gc.collect()
        gc.threshold(_COLLECT_EVERY_BYTES)
        __import__("cellwarden_fw." + new)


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
        except MemoryError:
            return  # calls stay slow, which is no reason not to run
        while id(object()) < beyond:
            pass
        room.clear()


def _unload(name: str) -> None:
    module: Any = sys.modules.pop("cellwarden_fw." + name, None)
    if module:
        setattr(sys.modules["cellwarden_fw"], name, None)
        names = module.__dict__
        for owner in names.values():
            for method in dir(owner) if isinstance(owner, type) else ():
                if getattr(getattr(owner, method), "__globals__", None) is names:
                    setattr(owner, method, None)  # `del` would leave it where the collector sees it
        names.clear()
