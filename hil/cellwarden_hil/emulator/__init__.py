"""Real MicroPython on QEMU's STM32F405."""

from cellwarden_hil.emulator.machine import PYBOARD_FLASH_BYTES, PYBOARD_HEAP_BYTES, Emulator

__all__ = ["PYBOARD_FLASH_BYTES", "PYBOARD_HEAP_BYTES", "Emulator"]
