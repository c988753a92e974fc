"""The board between samples: what it draws in each power mode, and what wakes it."""

from math import inf

from cellwarden_fw.config import Config
from cellwarden_hil.simulator.board_draw import Mode, board_draw_a
from cellwarden_hil.simulator.loads import Load
from cellwarden_hil.simulator.pack import Pack

_WAKING_UV = 50  # a change across the shunt
_ANOTHER_LOAD = 2  # times the last: a smaller change is the same aircraft, still on its plug
_MOST_DRAWN = 0.001  # of the capacity, by the board between two samples
_FIRST_AWAKE_MS = 10_000
_HEATED_MS = 10_000  # only a sample switches the heater off
_AWAKE_FOR_S = 2.5  # at each timed wake


class Slumber:
    def __init__(self, pack: Pack, config: Config) -> None:
        self.mode = Mode.AWAKE
        self.slept_ms = 0
        self._awake_ms = inf  # since it last slept
        self._pack = pack
        self._wake_wire = bool(config.wake_wire)
        self._waking_a = _WAKING_UV / config.shunt_uohm
        self._sleep_s = 0
        self._current_a = 0.0
        self._plugs: tuple[bool, Load | None, float]
        self.enter(Mode.AWAKE)

    def enter(self, mode: int, sleep_s: int = 0) -> None:
        """Do as the firmware asks. With no wake wire, a board that should shut down only sleeps."""
        pack, wake_wire = self._pack, self._wake_wire
        self.mode = Mode(mode if wake_wire else min(mode, Mode.ASLEEP))
        self.slept_ms, self._sleep_s = 0, sleep_s
        self._current_a = pack.current_a
        self._plugs = (pack.charger is not None, pack.load, pack.asked_a)
        pack_v = pack.voltage_v
        pack.board_a = board_draw_a(self.mode, pack_v, wake_wire)
        if self.mode == Mode.ASLEEP:  # a long tick has one timed wake, but pays for them all
            awake_share = _AWAKE_FOR_S / (_AWAKE_FOR_S + sleep_s)
            pack.board_a += awake_share * (board_draw_a(Mode.AWAKE, pack_v, wake_wire) - pack.board_a)

    def let_pass(self, dt_ms: int) -> None:
        self.slept_ms += dt_ms
        self._awake_ms = self._awake_ms + dt_ms if self.mode == Mode.AWAKE else 0

    @property
    def longest_awake_ms(self) -> int:
        """Between samples. A board takes a few to fall asleep, which must not cost it hours."""
        if self._pack.controls.heater:
            return _HEATED_MS
        draw_ms = _MOST_DRAWN * self._pack.spec.capacity_ah / self._pack.board_a * 3_600_000
        return round(min(draw_ms, max(self._awake_ms, _FIRST_AWAKE_MS)))

    def plug_arrived(self) -> bool:
        """Since this was last asked. Only the wake wire tells of a load's plug."""
        pack = self._pack
        had_charger, had_load, asked_a = self._plugs
        self._plugs = (pack.charger is not None, pack.load, pack.asked_a)
        is_another = pack.load is not had_load and pack.asked_a > _ANOTHER_LOAD * asked_a
        return (pack.charger is not None and not had_charger) or (is_another and self._wake_wire)

    @property
    def current_moved(self) -> bool:
        return self.mode == Mode.ASLEEP and abs(self._pack.current_a - self._current_a) >= self._waking_a

    @property
    def is_due(self) -> bool:
        return self.mode == Mode.ASLEEP and self.slept_ms >= 1000 * self._sleep_s
