"""The board between samples: what it draws in each power mode, and what wakes it."""

from cellwarden_fw.config import Config
from cellwarden_hil.simulator.board_draw import Mode, board_draw_a
from cellwarden_hil.simulator.pack import Pack

_WAKING_UV = 50  # a change across the shunt
_AWAKE_FOR_S = 2.5  # at each timed wake


class Slumber:
    def __init__(self, pack: Pack, config: Config) -> None:
        self.mode = Mode.AWAKE
        self.slept_ms = 0
        self._pack = pack
        self._wake_wire = bool(config.wake_wire)
        self._waking_a = _WAKING_UV / config.shunt_uohm
        self._sleep_s = 0
        self._current_a = 0.0
        self._had_charger = False
        self.enter(Mode.AWAKE)

    def enter(self, mode: int, sleep_s: int = 0) -> None:
        """Do as the firmware asks. With no wake wire, a board that should shut down only sleeps."""
        pack, wake_wire = self._pack, self._wake_wire
        self.mode = Mode(mode if wake_wire else min(mode, Mode.ASLEEP))
        self.slept_ms, self._sleep_s = 0, sleep_s
        self._current_a, self._had_charger = pack.current_a, pack.charger is not None
        pack_v = pack.voltage_v
        pack.board_a = board_draw_a(self.mode, pack_v, wake_wire)
        if self.mode == Mode.ASLEEP:  # a long tick has one timed wake, but pays for them all
            awake_share = _AWAKE_FOR_S / (_AWAKE_FOR_S + sleep_s)
            pack.board_a += awake_share * (board_draw_a(Mode.AWAKE, pack_v, wake_wire) - pack.board_a)

    def charger_arrived(self) -> bool:
        """Since this was last asked."""
        had_charger, self._had_charger = self._had_charger, self._pack.charger is not None
        return self._had_charger and not had_charger

    @property
    def current_moved(self) -> bool:
        return self.mode == Mode.ASLEEP and abs(self._pack.current_a - self._current_a) >= self._waking_a

    @property
    def is_due(self) -> bool:
        return self.mode == Mode.ASLEEP and self.slept_ms >= 1000 * self._sleep_s
