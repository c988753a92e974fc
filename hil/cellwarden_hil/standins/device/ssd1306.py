"""The interface of micropython-lib's SSD1306 driver. The host keeps the text that is drawn."""

import sys

from cellwarden_hil.standins.device import calls
from cellwarden_hil.standins.device.channel import ask

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CPYTHON = sys.implementation.name == "cpython"  # MicroPython reads a str as bytes, without allocating


class SSD1306_I2C:
    def __init__(self, width: int, height: int, i2c: "Any", addr: int = 0x3C) -> None:
        self._bus = i2c.bus
        # The original's picture, and a guess at the heap that its code takes beyond this file's.
        self._ballast = [bytearray(width * height // 8)] + [bytearray(200) for _ in range(7)]
        self.fill(0)
        self.show()

    def poweroff(self) -> None:
        ask(calls.SCREEN_POWER, self._bus, 0)

    def poweron(self) -> None:
        ask(calls.SCREEN_POWER, self._bus, 1)

    def fill(self, colour: int) -> None:
        ask(calls.SCREEN_CLEAR)

    def text(self, text: str, x: int, y: int, colour: int = 1) -> None:
        ask(calls.SCREEN_TEXT, x, y, text.encode() if _CPYTHON else text)

    def show(self) -> None:
        ask(calls.SCREEN_SHOW, self._bus)
