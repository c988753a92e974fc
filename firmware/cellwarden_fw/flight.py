"""Whether the aircraft may be in the air.

Current alone cannot tell a glide from a landing. So any load makes the flight UNKNOWN, which keeps the power
on as AIRBORNE does, and it is DOWN again only on one of the proofs in `_is_down`.
"""

from cellwarden_fw.config import Config
from cellwarden_fw.sample import ARMED, BUTTON, DISARMED, STALE
from cellwarden_fw.sense.current_watch import CALM_MS
from cellwarden_fw.sense.load import LONGEST_STEADY_MS, Load
from cellwarden_fw.viper import const

DOWN = const(0)
UNKNOWN = const(1)
AIRBORNE = const(2)  # armed, or under a load that only flight draws

_TAKEOFF_MS = const(300)
_LONGEST_GLIDE_MS = const(3_600_000)  # without a servo's move to show for it
_DISARMED_MS = const(3000)

# For how long the load must be gone
_UNPLUGGED_MS = const(5000)  # longer than a loose plug's drop-out
_LANDED_MS = const(30_000)  # after a take-off, whatever `landed_s` says

# An autopilot that says "disarmed" is believed under a load that no aircraft cruises on,
_TRICKLE_DIVISOR = const(8)  # C/8,
_IDLE_DIVISOR = const(4)  # or under C/4,
_IDLE_MA = const(750)  # or this, if it is also
_IDLE_STEADY_MS = const(10_000)

# An empty cell ends a flight under a light load that has been steady for this long.
_SPENT_MS = const(30_000)
_SPENT_BY_VOLTAGE_MS = const(300_000)  # a smooth voltage proves less than a steady current
_PAST_CUT_OFF_MV = const(20)
_EMPTY_MV = const(2900)  # or that, if it is higher: any lower, self-discharge would ruin the cell in days
_SINKING_MV = const(50)  # from its highest under this load: after a flight, a cell first recovers
_LONG_STEADY_MS = const(1_800_000)  # after this, nearly empty is enough
_NEARLY_EMPTY_MV = const(400)  # above the cut-off: about 3 points, or a month of self-discharge
_LOWEST_NEARLY_EMPTY_MV = const(3000)  # for a cell whose cut-off is far down its knee
_EMPTY_MS = const(2000)


class Flight:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.nearly_empty_mv = max(config.under_voltage_warn_mv + _NEARLY_EMPTY_MV, _LOWEST_NEARLY_EMPTY_MV)
        self.state = DOWN
        self.flying = 0  # from a take-off until the signs of a landing. It is what the pack reports.
        self.flown = 0  # there has been a take-off since it was last DOWN
        self.spent = False  # for one tick: it has ended because a cell is empty
        self._takeoff_ms = self._landing_ms = self._gone_ms = self._empty_ms = self._disarmed_ms = 0
        self._crest_mv = 0

    def carry_on(self, up: int, flying: int, flown: int) -> None:
        self.state = UNKNOWN if up or flying else DOWN
        self.flying, self.flown = flying, flown | flying

    def end(self) -> None:
        self.state = DOWN
        self.spent = False
        self.flying = self.flown = self._takeoff_ms = self._gone_ms = 0

    def note_take_off(self, load: Load, flags: int, bursting: int, dt_ms: int) -> None:
        """A burst counts once it is over, since until then it may be a stalled load."""
        lifting = self.state != DOWN and (load.drawn if load.blind else load.now_ma >= self.config.flight_ma)
        if self.spent:
            return
        if bursting:
            self._takeoff_ms = _TAKEOFF_MS
        elif flags & ARMED or self._takeoff_ms + (dt_ms if lifting else 0) >= _TAKEOFF_MS:
            self.flying = self.flown = 1
            self._takeoff_ms = self._landing_ms = 0
        else:
            self._takeoff_ms = self._takeoff_ms + (dt_ms or 1) if lifting else 0

    def weigh_signs(self, load: Load, flags: int, low_mv: int, calm_ms: int, barred: int, dt_ms: int) -> None:
        """`barred`: the charge path is open, as it is when a sensor is in doubt."""
        self.spent = False
        if flags & DISARMED or self._disarmed_ms:
            self._hear_disarmed(load, flags, dt_ms)
        if flags & STALE:
            self.state = min(self.state, UNKNOWN)
        elif not (load.light or load.blind):
            self.state = AIRBORNE
            self._landing_ms = self._gone_ms = self._empty_ms = self._crest_mv = 0
        elif self.state != DOWN or flags & ARMED or (load.drawn and _stirs(load)):
            spent = self._is_spent(load, flags, low_mv, dt_ms)
            if spent or (not flags & ARMED and self._is_down(load, flags, calm_ms, barred, dt_ms)):
                self.end()
                self.spent = spent
            elif flags & ARMED:
                self.state = AIRBORNE
            else:
                self.state = UNKNOWN
                if self.flying and self._has_landed(load, calm_ms, barred, dt_ms):
                    self.flying = 0

    def _is_down(self, load: Load, flags: int, calm_ms: int, barred: int, dt_ms: int) -> bool:
        if flags & BUTTON or load.steady_ms >= _LONGEST_GLIDE_MS:
            return True
        idle_ma = max(self.config.capacity_mah // _IDLE_DIVISOR, _IDLE_MA)
        if self._disarmed_ms == _DISARMED_MS and load.mean_ma < idle_ma:
            return True
        wait_ms = max(self.config.landed_s * 1000, _LANDED_MS) if self.flown else _UNPLUGGED_MS
        if barred and self.flown:  # a windmilling propeller would look like no load at all
            wait_ms = max(wait_ms, CALM_MS)
        self._gone_ms = min(self._gone_ms + dt_ms, wait_ms) if load.gone else 0
        return self._gone_ms == wait_ms and _borne_out(calm_ms, wait_ms)

    def _hear_disarmed(self, load: Load, flags: int, dt_ms: int) -> None:
        """It counts only while the load bears it out, and never on one sample."""
        trickle = load.mean_ma < self.config.capacity_mah // _TRICKLE_DIVISOR
        if (
            flags & DISARMED
            and load.light
            and (trickle or load.steady_ms >= _IDLE_STEADY_MS or not self.flown)
        ):
            self._disarmed_ms = min(self._disarmed_ms + min(dt_ms, 1000), _DISARMED_MS)
        else:
            self._disarmed_ms = 0

    def _is_spent(self, load: Load, flags: int, low_mv: int, dt_ms: int) -> bool:
        config = self.config
        empty_mv = max(config.under_voltage_warn_mv - _PAST_CUT_OFF_MV, _EMPTY_MV)
        self._crest_mv = max(self._crest_mv, low_mv) if load.steady_ms else low_mv
        empty_mv = min(empty_mv, self._crest_mv - _SINKING_MV)
        if load.steady_ms >= _LONG_STEADY_MS and not flags & ARMED:
            empty_mv = self.nearly_empty_mv
        empty = low_mv < (config.under_voltage_trip_mv if load.blind else empty_mv)
        self._empty_ms = min(self._empty_ms + min(dt_ms, _EMPTY_MS // 2), _EMPTY_MS) if empty else 0
        # Even "armed" cannot be true for ever.
        needed_ms = LONGEST_STEADY_MS if flags & ARMED else _SPENT_BY_VOLTAGE_MS if load.blind else _SPENT_MS
        return self._empty_ms == _EMPTY_MS and load.steady_ms >= needed_ms and not load.gone

    def _has_landed(self, load: Load, calm_ms: int, barred: int, dt_ms: int) -> bool:
        """Enough to stop reporting a flight, so that a charge can begin; not enough to cut the power."""
        if self._disarmed_ms == _DISARMED_MS:
            return True
        wait_ms = self.config.landed_s * 1000
        self._landing_ms = min(self._landing_ms + dt_ms, wait_ms) if load.now_ma < self.config.rest_ma else 0
        return self._landing_ms == wait_ms and _borne_out(calm_ms, CALM_MS if barred else wait_ms)


def _stirs(load: Load) -> bool:
    """The voltage shows a load some seconds after it has begun."""
    return load.steady_ms <= (_SPENT_MS if load.blind else 0)


def _borne_out(calm_ms: int, wait_ms: int) -> bool:
    """A dead sensor reads no load too, so the voltage must have stopped sagging, for most of the wait."""
    return calm_ms >= min(wait_ms, CALM_MS) * 3 // 4
