"""`uctypes` in QEMU, whose STM32F405 has neither backup RAM nor flash that can be written.

Both are cut from the emulator's spare RAM, so the sectors are small; bench mode gets what is left.
Native code writes there unseen; `standins.flash` checks the controller's rules, in CPython.
"""

from struct import pack, unpack_from

import emulator
import uctypes

from cellwarden_fw.viper import kernel, ptr32
from cellwarden_hil.standins.device import calls
from cellwarden_hil.standins.device.channel import ask

_SECTOR_BYTES = ask(calls.SECTOR_BYTES)
_BENCH_AT = 4096 + 2 * _SECTOR_BYTES
_spare = uctypes.addressof(emulator.spare_ram())
_controller = bytearray(24)
_flash = uctypes.bytearray_at(_spare + 4096, 2 * _SECTOR_BYTES)
_regions = {
    0x080C0000: _flash,
    0x10000000: uctypes.bytearray_at(_spare + _BENCH_AT, 65536 - _BENCH_AT if _BENCH_AT <= 24576 else 0),
    0x40023C00: _controller,
    0x40024000: uctypes.bytearray_at(_spare, 4096),
}
sizeof = len

# The host answers with the sectors' first content, once.
emulator.call(pack("<4i", calls.FLASH_IMAGE, _SECTOR_BYTES, 0, 0), calls.REQUEST_HEADER, _flash)


def bytearray_at(address: int, size: int) -> bytearray:
    return _regions[address]


@kernel
def _erase(words: ptr32, start: int, count: int) -> int:
    for at in range(count):
        words[start + at] = -1
    return count


def finish_erase() -> None:
    """Carry out an erase that the driver has started."""
    if _controller[18] & 1:
        sector = (unpack_from("<H", _controller, 16)[0] >> 3 & 15) - 10
        _controller[18] = 0
        _erase(_flash, (0, _SECTOR_BYTES // 4)[sector], _SECTOR_BYTES // 4)
        ask(calls.FLASH_ERASE)
