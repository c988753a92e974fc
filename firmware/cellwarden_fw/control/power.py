"""How a pack that is left alone saves itself: it sheds its load, sleeps, and at last shuts down.

Asleep, the switches stay as they are, so a take-off has power at once. Shut down, they are open, and it takes
the button, or plugging something in, to wake the pack.
"""

from cellwarden_fw.clock import DAY_S
from cellwarden_fw.config import Config
from cellwarden_fw.sense.load import Load
from cellwarden_fw.viper import const

AWAKE = const(0)
ASLEEP = const(1)
SHUT_DOWN = const(2)

SLEEP_S = const(600)  # between looks at the cells

_HOUR_S = const(3600)
_SHELF_S = const(12 * DAY_S)  # asleep for longer, a half-full pack would not last the year
_GRACE_S = const(600)  # for the crew to fetch the logs from a pack that they have emptied
_SHORT_GRACE_S = const(60)  # once a cell is this far into the little that is left:
_LAST_RESERVE_MV = const(100)  # under nearly empty
_QUIET_MS = const(15_000)  # with nothing to do, before each sleep
_SURE_MS = const(5000)  # and two samples, so that a dip or a glitch sheds nothing
_LOW_PPM = const(350_000)  # enough for a year of self-discharge
_TRICKLE_DIVISOR = const(10)  # no aircraft flies on C/10


class Power:
    def __init__(self, config: Config, nearly_empty_mv: int) -> None:
        self.config = config
        self._nearly_empty_mv = nearly_empty_mv
        self.mode = AWAKE
        self.shed = 0  # the discharge path is held open until the user is back
        self._quiet_ms = self._draining_ms = 0
        self._driven = False

    def resume(self, shed: int) -> None:
        self.shed = shed

    def sees_a_charger(self, driven: bool) -> bool:
        """For a board that should be shut down but is running, as on USB power: was one just plugged in?"""
        plugged_in, self._driven = driven and not self._driven, driven
        return plugged_in and self.mode == SHUT_DOWN

    def wake(self) -> None:
        self.shed = 0
        self.stay_awake()

    def stay_awake(self) -> None:
        self._quiet_ms = 0
        self.mode = AWAKE

    def wind_down(
        self,
        load: Load,
        low_mv: int,
        soc_ppm: int,
        spent: int,
        idle_s: int,
        busy: int,
        parked: int,
        dt_ms: int,
    ) -> None:
        """Only for an aircraft that is known to be down. `busy`: there is work that a sleep would stop."""
        config = self.config
        grace_s = (
            _SHORT_GRACE_S if load.drawn and low_mv < self._nearly_empty_mv - _LAST_RESERVE_MV else _GRACE_S
        )
        left_alone = idle_s >= grace_s or (load.drawn and load.steady_ms >= 1000 * grace_s)
        nearly_empty = left_alone and low_mv < self._nearly_empty_mv
        under_floor = low_mv < config.bleed_floor_mv
        low = idle_s >= _HOUR_S and (under_floor or soc_ppm < _LOW_PPM)
        trickling = load.drawn and load.mean_ma < config.capacity_mah // _TRICKLE_DIVISOR
        # A load may be too small to measure, and a sleeping board is one.
        shelved = idle_s >= _SHELF_S and (low or self.shed or (config.sleep and not busy))
        forgotten = shelved or (under_floor and idle_s >= DAY_S)
        run_down = (nearly_empty or forgotten) and not parked
        draining = run_down or (low and trickling)
        self._draining_ms = min(self._draining_ms + min(dt_ms, _SURE_MS // 2), _SURE_MS) if draining else 0
        if spent or self._draining_ms == _SURE_MS:
            self.shed = 1
        if not self.shed and (busy or draining or idle_s < _HOUR_S or not config.sleep):
            self.stay_awake()
            return
        self._quiet_ms = min(self._quiet_ms + dt_ms, _QUIET_MS)
        if self._quiet_ms == _QUIET_MS:
            self.mode = SHUT_DOWN if run_down else ASLEEP
