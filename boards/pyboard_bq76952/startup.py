"""From reset to the loop, and from the loop to the next reset."""

import sys

import machine
import stm
from wiring import BACKUP_RAM, Pyboard, on_usb_power

from cellwarden_fw.link.server import LINK_ONLY, RESTART, STOP
from cellwarden_fw.loop import run

# The watchdog stops, and the heap is whole again, only after a reset. So the firmware is left by way of
# one, with the mode to start in marked in the last word of backup RAM.
_MARK_ADDRESS = BACKUP_RAM + 4092
_MARK = 0x05709CE0


def start() -> None:
    stm.mem32[stm.RCC + stm.RCC_APB1ENR] |= 1 << 28  # PWREN
    stm.mem32[stm.PWR + stm.PWR_CR] |= 1 << 8  # DBP: allow writes to the backup domain
    stm.mem32[stm.RCC + stm.RCC_AHB1ENR] |= 1 << 18  # BKPSRAMEN
    mode = stm.mem32[_MARK_ADDRESS] - _MARK if machine.reset_cause() != machine.PWRON_RESET else RESTART
    stm.mem32[_MARK_ADDRESS] = 0
    if mode == STOP:
        return
    link_only = mode == LINK_ONLY
    try:
        mode = run(Pyboard(), link_only)
    except Exception as error:
        sys.print_exception(error)
        # In the air, try again. On the desk, step back to where the settings or the files can be mended.
        mode = RESTART if not on_usb_power() else STOP if link_only else LINK_ONLY
    stm.mem32[_MARK_ADDRESS] = _MARK + mode
    machine.reset()
