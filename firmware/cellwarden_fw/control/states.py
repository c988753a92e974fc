"""Whether the aircraft is flying, what the switches do, and the state that sums it up."""

from cellwarden_fw.protect import faults
from cellwarden_fw.protect.current_watch import CALM_MS
from cellwarden_fw.sample import ABSENT, REPLAYED, STALE
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.bms import Bms
    from cellwarden_fw.sample import Sample

IDLE = const(0)
PRECHARGE = const(1)
READY = const(2)
FLIGHT = const(3)
CHARGE = const(4)
STORAGE = const(5)
FAULT = const(6)

_TAKEOFF_MS = const(300)
_SPIN_UP_MS = const(150)
_SELF_CHECK_MS = const(500)
_LEAST_PRECHARGE_MS = const(300)
_DOUBTS = (
    1 << faults.OPEN_WIRE
    | 1 << faults.CELL_COUNT
    | 1 << faults.CELL_SUM
    | 1 << faults.VOLTAGE_SENSOR
    | 1 << faults.CURRENT_SENSOR
    | 1 << faults.CHARGE_SURGE
)


class States:
    def __init__(self, bms: "Bms") -> None:
        self.bms = bms
        self.started = False
        self.takeoff_ms = self.landing_ms = self.closing_ms = 0

    def recognise_flight(self, sample: "Sample", dt_ms: int) -> None:
        bms, flags = self.bms, sample.flags
        if flags & STALE:
            return
        config, load_ma = bms.config, -bms.current_ma
        if not self.started:
            self.started = True
            # Waking under load means a reset in the air, even if nothing was remembered.
            if load_ma >= config.flight_ma:
                bms.flying = bms.discharge_on = 1
        if bms.faults >> faults.CURRENT_SENSOR & 1:
            lifting, loaded = bms.current_watch.calm_ms < CALM_MS, False
        else:
            # A load that goes from rest straight past the trip level is an overload on the ground.
            # A step can leave one reading on the way there; two are motors spinning up.
            lifting = load_ma >= config.flight_ma and (
                load_ma <= config.over_current_trip_ma or self.takeoff_ms > _SPIN_UP_MS
            )
            loaded = load_ma > config.flight_ma >> 1
        if bms.flying:
            self.takeoff_ms = 0
            # Charging hard through an open switch is a broken sensor's reading, and says nothing of landing.
            if loaded or (not bms.charge_on and -load_ma > 4 * bms.rest_ma and not flags & REPLAYED):
                self.landing_ms = 0
            else:
                self._land(dt_ms)
        elif lifting and (bms.discharge_on or flags & REPLAYED):
            self.landing_ms = 0
            self.takeoff_ms += dt_ms or 1
            if self.takeoff_ms >= _TAKEOFF_MS:
                bms.flying = 1
        else:
            self.takeoff_ms = 0

    def _land(self, dt_ms: int) -> None:
        """The voltage must bear a landing out, and for longer when a sensor is in doubt."""
        bms = self.bms
        landed_ms = bms.config.landed_s * 1000
        calm_ms = CALM_MS if bms.faults & _DOUBTS else min(landed_ms - (landed_ms >> 2), CALM_MS)
        self.landing_ms = min(self.landing_ms + dt_ms, landed_ms)
        if self.landing_ms == landed_ms and bms.current_watch.calm_ms >= calm_ms:
            bms.flying = 0

    def set_switches(self, sample: "Sample", dt_ms: int) -> None:
        bms = self.bms
        protection = bms.protection
        if not sample.flags & (REPLAYED | STALE):
            self._check_switches()
        airborne = 1 if (bms.flying or self.takeoff_ms) and not bms.guards_off & faults.FLIGHT_HOLD else 0
        tripped = bms.faults
        if tripped & protection.open_discharge[airborne]:
            bms.discharge_on = bms.precharge_on = self.closing_ms = 0
            if not sample.flags & REPLAYED:
                bms.flying = 0
        elif bms.flying:
            bms.discharge_on, bms.precharge_on = 1, 0
        elif not bms.discharge_on:
            self._close_gently(sample, dt_ms)
        # An open path is not closed onto a fault that is still within its delay.
        against = tripped if bms.charge_on else tripped | protection.pending
        bms.charge_on = 0 if bms.full or against & protection.open_charge[airborne] or not self.started else 1

        if bms.flying:
            bms.state = FLIGHT
        elif bms.charging.active:
            bms.state = CHARGE
        elif tripped & (protection.open_charge[0] | protection.open_discharge[0]):
            bms.state = FAULT
        elif not bms.discharge_on:
            bms.state = PRECHARGE if bms.precharge_on else IDLE
        else:
            bms.state = STORAGE if 0 < bms.config.storage_days <= bms.idle_s // 86_400 else READY

    def _check_switches(self) -> None:
        bms = self.bms
        if bms.current_ma > 0:
            shut_off = not bms.charge_on
        else:
            shut_off = not (bms.discharge_on or bms.precharge_on or bms.heater_on)
        if shut_off and abs(bms.current_ma) > 4 * bms.rest_ma and not bms.current_watch.failed:
            bms.protection.flag(faults.SWITCH, bms.current_ma)

    def _close_gently(self, sample: "Sample", dt_ms: int) -> None:
        """Check the pack, then fill the load's capacitors through the resistor, then close."""
        bms = self.bms
        protection, limit_ms = bms.protection, bms.config.precharge_ms
        overdue = self.closing_ms > limit_ms  # and no trip came of it, so that guard is off
        self.closing_ms = min(self.closing_ms + dt_ms, 100_000)
        if not bms.precharge_on:
            doubted = protection.pending & protection.open_discharge[0]
            if self.closing_ms >= _SELF_CHECK_MS and not doubted:
                bms.precharge_on, self.closing_ms = 1, 0
            return
        filled = sample.load_mv == ABSENT or sample.load_mv >= bms.pack_mv * 9 // 10
        if overdue or (filled and self.closing_ms >= _LEAST_PRECHARGE_MS):
            bms.discharge_on, bms.precharge_on, self.closing_ms = 1, 0, 0
        elif self.closing_ms > limit_ms and not filled:
            protection.flag(faults.PRECHARGE, sample.load_mv)
