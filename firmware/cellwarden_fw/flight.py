"""Whether the aircraft is flying."""

from cellwarden_fw.config import Config
from cellwarden_fw.protect import faults
from cellwarden_fw.sample import REPLAYED, STALE
from cellwarden_fw.sense.current_watch import CALM_MS
from cellwarden_fw.viper import const

DOWN = const(0)
UNKNOWN = const(1)
AIRBORNE = const(2)

_TAKEOFF_MS = const(300)
_SPIN_UP_MS = const(150)
_DOUBTS = const(
    1 << faults.OPEN_WIRE
    | 1 << faults.CELL_COUNT
    | 1 << faults.CELL_SUM
    | 1 << faults.VOLTAGE_SENSOR
    | 1 << faults.CURRENT_SENSOR
    | 1 << faults.CHARGE_SURGE
)


class Flight:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.flying = 0
        self.takeoff_ms = 0  # a take-off has begun, but is not yet sure
        self.started = False  # something has been measured
        self._landing_ms = 0

    def resume(self, flying: int) -> None:
        self.flying = flying

    def end(self) -> None:
        """The power has been cut."""
        self.flying = 0

    def step(
        self,
        flags: int,
        load_ma: int,
        calm_ms: int,
        tripped: int,
        charge_on: int,
        discharge_on: int,
        dt_ms: int,
    ) -> None:
        if flags & STALE:
            return
        config = self.config
        if not self.started:
            self.started = True
            # Waking under load means a reset in the air, even if nothing was remembered.
            if load_ma >= config.flight_ma:
                self.flying = 1
        if tripped >> faults.CURRENT_SENSOR & 1:
            lifting, loaded = calm_ms < CALM_MS, False
        else:
            # A load that goes from rest straight past the trip level is an overload on the ground.
            # A step can leave one reading on the way there; two are motors spinning up.
            lifting = load_ma >= config.flight_ma and (
                load_ma <= config.over_current_trip_ma or self.takeoff_ms > _SPIN_UP_MS
            )
            loaded = load_ma > config.flight_ma >> 1
        if self.flying:
            self.takeoff_ms = 0
            # Charging hard through an open switch is a broken sensor's reading, and says nothing of landing.
            if loaded or (not charge_on and -load_ma > 4 * config.rest_ma and not flags & REPLAYED):
                self._landing_ms = 0
            else:
                self._land(calm_ms, tripped, dt_ms)
        elif lifting and (discharge_on or flags & REPLAYED):
            self._landing_ms = 0
            self.takeoff_ms += dt_ms or 1
            if self.takeoff_ms >= _TAKEOFF_MS:
                self.flying = 1
        else:
            self.takeoff_ms = 0

    def _land(self, calm_ms: int, tripped: int, dt_ms: int) -> None:
        """The voltage must bear a landing out, and for longer when a sensor is in doubt."""
        landed_ms = self.config.landed_s * 1000
        needed_ms = CALM_MS if tripped & _DOUBTS else min(landed_ms - (landed_ms >> 2), CALM_MS)
        self._landing_ms = min(self._landing_ms + dt_ms, landed_ms)
        if self._landing_ms == landed_ms and calm_ms >= needed_ms:
            self.flying = 0
