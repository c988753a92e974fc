"""Keeps the code that sets a pack up off the heap while the pack runs, and the other way round.

    with SettingUp():
        bms = Bms(Config.from_blob(blob))

A Pyboard has no room for both. The linker works out which functions only such blocks can reach, and which
they cannot reach at all, and puts each group in a file of its own. Entering or leaving a block loads one
in place of the other, which allocates and takes a while: use it on the ground only, and never nest it.
Unlinked, as in CPython, it does nothing.
"""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LINKED = False  # the linker sets it


class SettingUp:
    def __enter__(self) -> None:
        _swap("running", "setting_up")

    def __exit__(self, *exception: object) -> None:
        _swap("setting_up", "running")


def _swap(old: str, new: str) -> None:
    if _LINKED:
        _unload(old)
        gc.collect()
        __import__("cellwarden_fw." + new)
        gc.collect()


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
