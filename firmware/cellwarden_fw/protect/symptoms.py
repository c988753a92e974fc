"""What each fault is judged by, gathered from the stages that sense it."""

from array import array

from cellwarden_fw.config import Config
from cellwarden_fw.protect import faults
from cellwarden_fw.protect.stall import Stall
from cellwarden_fw.sample import ABSENT, BACKSTOP, CHARGER, STALE
from cellwarden_fw.sense.cell_watch import CellWatch
from cellwarden_fw.sense.current_watch import CurrentWatch
from cellwarden_fw.sense.readings import Readings
from cellwarden_fw.sense.scan import WIRING_CELL, WIRING_VALUE
from cellwarden_fw.sense.temperatures import Temperatures
from cellwarden_fw.sense.wiring import SOUND, WIRE_OPEN
from cellwarden_fw.viper import const

_CHARGE_TEMPERATURES = const(1 << faults.COLD_CHARGE | 1 << faults.HOT_CHARGE)


class Symptoms:
    """A fault with levels has a `measure`, which stands until the next. Any other is flagged on each tick."""

    def __init__(self, config: Config) -> None:
        self.measure = array("i", [ABSENT * row[faults.SIGN] for row in faults.TABLE])
        self.where = bytearray(faults.COUNT)  # the cell or thermistor, from 1
        self.flagged = 0
        self.cautions = 0  # a mask of warnings that have no level
        self._trip_ma = config.over_current_trip_ma
        self._trickle_ma = config.rest_ma + config.capacity_mah // 32

    def flag(self, fault: int, value: int = 0, where: int = 0) -> None:
        self.flagged |= 1 << fault
        self.measure[fault] = value
        self.where[fault] = where

    def take_flagged(self) -> int:
        flagged, self.flagged = self.flagged, 0
        return flagged

    def note_readings(self, readings: Readings, flags: int, stall: Stall) -> None:
        measure, where = self.measure, self.where
        measure[faults.SHORT_CIRCUIT] = readings.short_ma
        if flags & BACKSTOP:
            self.flag(faults.BACKSTOP)
        if flags & STALE:
            self.flag(faults.FRONT_END)
            return
        taking_off = stall.bursting and not stall.stalled  # which is worth a warning, but is no overload
        measure[faults.OVER_CURRENT] = self._trip_ma if taking_off else -readings.current_ma
        measure[faults.CHARGE_CURRENT] = measure[faults.CHARGE_SURGE] = readings.current_ma
        measure[faults.OVER_VOLTAGE] = readings.peak_mv
        where[faults.OVER_VOLTAGE] = readings.high_cell
        measure[faults.UNDER_VOLTAGE] = measure[faults.DEAD_CELL] = readings.low_mv
        where[faults.UNDER_VOLTAGE] = where[faults.DEAD_CELL] = readings.low_cell
        if readings.wiring != SOUND:  # the findings are in the order of their faults
            fault = faults.OPEN_WIRE + readings.wiring - WIRE_OPEN
            self.flag(fault, readings.scan[WIRING_VALUE], readings.scan[WIRING_CELL])

    def note_temperatures(
        self, temperatures: Temperatures, current_ma: int, flags: int, flying: int, tripped: int
    ) -> None:
        measure, where = self.measure, self.where
        measure[faults.RUNAWAY] = temperatures.rise_cdeg_per_s
        where[faults.RUNAWAY] = temperatures.rising_sensor
        if flags & STALE:
            return
        if temperatures.failed_sensor:
            self.flag(faults.TEMP_SENSOR, 0, temperatures.failed_sensor)
        hottest = measure[faults.HOT] = temperatures.hottest_cdeg
        coldest = measure[faults.COLD] = -ABSENT if hottest == ABSENT else temperatures.coldest_cdeg
        where[faults.HOT] = where[faults.HOT_CHARGE] = temperatures.hottest_sensor
        where[faults.COLD] = where[faults.COLD_CHARGE] = temperatures.coldest_sensor
        # A cold or hot pack is at fault only once something tries to charge it at more than a trickle.
        tried = not flying and (
            flags & CHARGER or current_ma > self._trickle_ma or tripped & _CHARGE_TEMPERATURES
        )
        measure[faults.HOT_CHARGE] = hottest if tried else ABSENT
        measure[faults.COLD_CHARGE] = coldest if tried else -ABSENT

    def note_estimate(self, failed: int, contradicted: int) -> None:
        """Neither opens a switch."""
        if failed:
            self.flag(faults.ESTIMATOR)
        self.cautions = 1 << faults.ESTIMATOR if contradicted else 0

    def note_watches(self, readings: Readings, current_watch: CurrentWatch, cell_watch: CellWatch) -> None:
        measure, where = self.measure, self.where
        measure[faults.IMBALANCE], where[faults.IMBALANCE] = cell_watch.imbalance_sob, cell_watch.lowest_cell
        measure[faults.SELF_DRAIN], where[faults.SELF_DRAIN] = cell_watch.drained_mv, cell_watch.draining_cell
        if current_watch.failed:
            self.flag(faults.CURRENT_SENSOR, readings.current_ma)
        if cell_watch.stuck_cell:
            self.flag(faults.VOLTAGE_SENSOR, cell_watch.stuck_mv, cell_watch.stuck_cell)
        elif current_watch.cells_frozen:
            self.flag(faults.VOLTAGE_SENSOR, readings.low_mv)
