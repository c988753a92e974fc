"""From reset to the loop, and from the loop to the next reset."""

import sys

import machine
import stm
from wiring import BACKUP_RAM, Pyboard, on_usb_power

from cellwarden_fw.drivers.loop import run

# The watchdog stops only at a reset. So the way to a quiet REPL is a reset with this mark left behind,
# in the last word of backup RAM.
_MARK_ADDRESS = BACKUP_RAM + 4092
_STAY_AT_REPL = 0x05709CE1


def start() -> None:
    stm.mem32[stm.RCC + stm.RCC_APB1ENR] |= 1 << 28  # PWREN
    stm.mem32[stm.PWR + stm.PWR_CR] |= 1 << 8  # DBP: allow writes to the backup domain
    stm.mem32[stm.RCC + stm.RCC_AHB1ENR] |= 1 << 18  # BKPSRAMEN
    stay = stm.mem32[_MARK_ADDRESS] == _STAY_AT_REPL and machine.reset_cause() != machine.PWRON_RESET
    stm.mem32[_MARK_ADDRESS] = 0
    if stay:
        return
    try:
        stay = run(Pyboard())
    except Exception as error:
        sys.print_exception(error)
        stay = on_usb_power()  # on the desk, stop where `cellwarden flash` can mend it; in the air, try again
    if stay:
        stm.mem32[_MARK_ADDRESS] = _STAY_AT_REPL
    machine.reset()
