"""`os`: the emulator's own, and the REPL's hold on USB."""

import pyb
from uos import *  # type: ignore[import-not-found]  # noqa: F403


def dupterm(stream: object, slot: int = 0) -> None:
    if slot == 1:
        pyb.USB_VCP.has_repl = stream is not None
