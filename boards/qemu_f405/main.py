"""The emulated board. It has no front end, so it does nothing but serve the bench over its UART."""

import emulator
import machine
import micropython

from cellwarden_fw.link import bench  # noqa: F401  (a board with a pack loads it later, if ever)
from cellwarden_fw.link.server import RESTART, STOP, Link

micropython.kbd_intr(-1)  # byte 3 in a frame is not Ctrl-C
link = Link(emulator, None, None, emulator.spare_ram())
while link.mode != STOP:
    if link.mode == RESTART:
        machine.reset()
    if not link.poll():
        emulator.wait()
