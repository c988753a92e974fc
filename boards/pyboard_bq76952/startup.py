"""From reset to the loop, and from the loop to the next reset."""

import sys

import low_power
import machine
import stm
from wiring import BACKUP_BYTES, BACKUP_RAM, Pyboard, attach_repl, on_usb_power

from cellwarden_fw.link.server import LINK_ONLY, RESTART, STOP
from cellwarden_fw.loop import Loop
from cellwarden_fw.overlay import SettingUp
from cellwarden_fw.pack_loop import STAND_BY
from cellwarden_fw.viper import const

# The watchdog stops, and the heap is whole again, only after a reset. So the firmware is left by way of
# one, with the mode to start in marked in the last word of backup RAM.
_MARK_ADDRESS = BACKUP_RAM + BACKUP_BYTES - 4
_MARK = const(0x05709CE0)

_POWER_CLOCK_ON = const(1 << 28)  # RCC_APB1ENR: PWREN
_BACKUP_WRITABLE = const(1 << 8)  # PWR_CR: DBP
_BACKUP_CLOCK_ON = const(1 << 18)  # RCC_AHB1ENR: BKPSRAMEN
_BACKUP_KEPT_IN_STANDBY = const(1 << 9)  # PWR_CSR: BRE


def start() -> None:
    link_only = False
    try:
        with SettingUp():
            occasion = _Occasion()
            if occasion.mode == STOP:
                return
            link_only = occasion.mode == LINK_ONLY
            loop = Loop(Pyboard(), link_only, occasion.slept_s)
        mode = loop.run()
    except Exception as error:
        attach_repl()
        sys.print_exception(error)
        # In the air, try again. On the desk, step back to where the settings or the files can be mended.
        mode = RESTART if not on_usb_power() else STOP if link_only else LINK_ONLY
    stm.mem32[_MARK_ADDRESS] = _MARK + mode
    machine.reset()


class _Occasion:
    """Why the board is starting. A pack that is shut down keeps its mark, and gets no further than this."""

    def __init__(self) -> None:
        _switch_backup_ram_on()
        marked = machine.reset_cause() != machine.PWRON_RESET
        self.mode = stm.mem32[_MARK_ADDRESS] - _MARK if marked else RESTART
        self.slept_s = None
        if self.mode == STAND_BY:
            if not (low_power.front_end_is_up() or on_usb_power()):
                low_power.stand_by()
            self.slept_s = low_power.leave_standby()
        stm.mem32[_MARK_ADDRESS] = 0


def _switch_backup_ram_on() -> None:
    stm.mem32[stm.RCC + stm.RCC_APB1ENR] |= _POWER_CLOCK_ON
    stm.mem32[stm.PWR + stm.PWR_CR] |= _BACKUP_WRITABLE
    stm.mem32[stm.RCC + stm.RCC_AHB1ENR] |= _BACKUP_CLOCK_ON
    stm.mem32[stm.PWR + stm.PWR_CSR] |= _BACKUP_KEPT_IN_STANDBY
