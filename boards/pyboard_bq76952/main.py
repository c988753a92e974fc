import gc

import micropython

micropython.kbd_intr(-1)  # from the first moment, byte 3 on USB is data and not Ctrl-C
gc.threshold(2048)  # start-up's garbage would otherwise leave the heap in pieces too small to use

import startup  # noqa: E402

startup.start()
