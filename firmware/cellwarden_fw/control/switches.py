"""The charge, discharge and precharge switches."""

from cellwarden_fw.config import FLIGHT_HOLD, Config
from cellwarden_fw.flight import DOWN, Flight
from cellwarden_fw.protect import faults
from cellwarden_fw.protect.protection import Protection
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.sense.load import NO_LOAD_MA
from cellwarden_fw.viper import const

_SELF_CHECK_MS = const(500)
_LEAST_PRECHARGE_MS = const(300)
_LONGEST_CLOSING_MS = const(100_000)
_FILLED_TENTHS = const(9)  # of the pack's voltage, at the load
_LEAK_RESTS = const(4)  # times `rest_ma`


class Switches:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.charge_on = self.discharge_on = self.precharge_on = 0
        self.cut = 0  # the faults that hold the discharge path open
        self.barred = 0  # those that would hold either path open on the ground
        self.precharge_failed = False  # for one tick
        self.moving = False  # one has just moved, or is about to
        self.started = False  # something has been measured
        self._closing_ms = 0
        # The faults that open each path: [0] on the ground, [1] in flight.
        places = (faults.ON_THE_GROUND, faults.IN_FLIGHT)
        self._open_charge = [faults.having(place, faults.OPEN_CHARGE) for place in places]
        self._open_discharge = [faults.having(place, faults.OPEN_DISCHARGE) for place in places]

    def resume(self, discharge_on: int) -> None:
        self.discharge_on = discharge_on

    def start(self, load_ma: int, load_mv: int, pack_mv: int) -> None:
        """On the first readings. A load that has power means a restart in the air, remembered or not."""
        self.started = True
        live = load_ma > NO_LOAD_MA and _filled(load_mv, pack_mv)
        if live or load_ma >= min(self.config.flight_ma, _LEAK_RESTS * self.config.rest_ma):
            self.discharge_on = 1

    def leaks(self, current_ma: int, drawing: int) -> bool:
        """Does this current flow through an open switch? `drawing`: the pack has a load of its own."""
        if abs(current_ma) <= _LEAK_RESTS * self.config.rest_ma:
            return False
        return not (self.charge_on if current_ma > 0 else self.discharge_on or self.precharge_on or drawing)

    def decide(
        self,
        protection: Protection,
        flight: Flight,
        no_charge: int,
        shed: int,
        load_mv: int,
        pack_mv: int,
        dt_ms: int,
    ) -> None:
        tripped = protection.faults
        up = flight.state != DOWN
        # An open charge path drops no aircraft, so it is held only for a flight that is reported.
        hold = 0 if self.config.guards_off & FLIGHT_HOLD else 1
        self.barred = tripped & (self._open_charge[0] | self._open_discharge[0])
        self.cut = tripped & self._open_discharge[hold if up else 0]
        self.precharge_failed = False
        if self.cut or shed:
            self.discharge_on = self.precharge_on = self._closing_ms = 0
        elif up:
            self.discharge_on, self.precharge_on = 1, 0
        elif self.precharge_on:
            self._fill_the_load(load_mv == ABSENT or _filled(load_mv, pack_mv), dt_ms)
        elif not self.discharge_on:
            self._check_the_pack(protection.pending & self._open_discharge[0], dt_ms)
        # An open path is not closed onto a fault that is still within its delay.
        against = tripped if self.charge_on else tripped | protection.pending
        opened = no_charge or against & self._open_charge[hold & flight.flying] or not self.started
        charge_on = 0 if opened else 1
        self.moving = charge_on != self.charge_on or not (self.discharge_on or self.cut or shed)
        self.charge_on = charge_on

    def _check_the_pack(self, doubted: int, dt_ms: int) -> None:
        self._closing_ms = min(self._closing_ms + dt_ms, _LONGEST_CLOSING_MS)
        if self._closing_ms >= _SELF_CHECK_MS and not doubted:
            self.precharge_on, self._closing_ms = 1, 0

    def _fill_the_load(self, filled: bool, dt_ms: int) -> None:
        """Its capacitors fill through the resistor, and only then does the main switch close."""
        limit_ms = self.config.precharge_ms
        overdue = self._closing_ms > limit_ms  # and no trip came of it, so that guard is off
        self._closing_ms = min(self._closing_ms + dt_ms, _LONGEST_CLOSING_MS)
        if overdue or (filled and self._closing_ms >= _LEAST_PRECHARGE_MS):
            self.discharge_on, self.precharge_on, self._closing_ms = 1, 0, 0
        else:
            self.precharge_failed = self._closing_ms > limit_ms and not filled


def _filled(load_mv: int, pack_mv: int) -> bool:
    return load_mv >= pack_mv * _FILLED_TENTHS // 10
