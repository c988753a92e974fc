"""One sleep of a board. control/power.py decides when; this does it, and watches for a reason to wake.

The processor naps with its RAM kept and its watchdog fed, and looks at the front end in between. That needs
no wire of its own, and leaves a closed switch under guard.
"""

from cellwarden_fw.sample import BUTTON, CHARGER, SLEPT
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LONGEST_SLEEP_S = const(500_000)  # what a sample's dt_ms can hold

# Short, since a take-off may be passing through the body diode of an open charge switch.
_NAP_MS = const(250)
_SHUTDOWN_NAPS = const(8)  # for the front end's supply to die away


class Sleep:
    def __init__(self, board: "Any", front_end: "Any") -> None:
        self._board = board
        self._doze = front_end.doze()
        self._naps = board.begin_naps()
        self._for_good = False

    def last_for(self, seconds: int) -> None:
        """Or until something happens."""
        while self._nap_is_quiet(seconds):
            pass

    def last_until_shutdown(self, wake_wire: int) -> bool:
        """Gives True once the front end is off and the board may stand by; False if something happens first.

        Only the wake wire could end that, so it must prove itself: high now, and low afterwards.
        """
        self._for_good = True
        naps = self._naps
        wired = wake_wire and naps.hears_front_end()
        while self._nap_is_quiet(LONGEST_SLEEP_S):
            if wired and self._doze.shut_chip_down():
                wired = False
                for _ in range(_SHUTDOWN_NAPS):
                    self._nap()
                    if not naps.hears_front_end():
                        return True
        return False

    def come_round(self) -> int:
        """Gives the seconds that it lasted."""
        self._naps.end_naps()
        return self._naps.slept_s()

    def ended_by_load(self) -> bool:
        return self._doze.loaded

    def waking_flags(self) -> int:
        """For the first sample, where CHARGER stands for any plug. Ask once the front end is awake."""
        if self._naps.plugged_in or self._doze.finds_charger():
            return SLEPT | CHARGER
        # With nothing plugged in, only its own button can have woken a front end that was shut down.
        return SLEPT | BUTTON if self._naps.pressed or (self._for_good and self._doze.revived) else SLEPT

    def _nap_is_quiet(self, longest_s: int) -> bool:
        self._nap()
        naps = self._naps
        return not (
            self._doze.is_disturbed()
            or naps.pressed
            or naps.plugged_in
            or self._board.on_usb_power()
            or naps.slept_s() >= longest_s
        )

    def _nap(self) -> None:
        self._board.feed_watchdog()
        self._naps.nap(_NAP_MS)
