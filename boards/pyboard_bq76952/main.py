import gc

import micropython

micropython.kbd_intr(-1)  # from the first moment, byte 3 on USB is data and not Ctrl-C
# MicroPython finds room for a large call frame by searching the heap from its start, so keep a gap there.
gap = [bytearray(2048)]
gc.threshold(2048)  # start-up's garbage would otherwise leave the heap in pieces too small to use

import startup  # noqa: E402

startup.start(gap)
