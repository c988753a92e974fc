"""The current and the voltage that a smart charger is asked to keep to."""

from cellwarden_fw.config import Config
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.sense.readings import Readings
from cellwarden_fw.sense.temperatures import Temperatures
from cellwarden_fw.viper import const

_NEAR_CDEG = const(500)  # to a temperature limit
_COOL_CDEG = const(1000)
_GENTLE_ENDS = const(2)  # times the end current, for a deeply discharged cell or a top-up in storage
_OVERSHOOT_MV = const(20)  # past `charge_mv`, where the current limit has fallen to nothing

_LEAD_BITS = const(4)
_LEAD_JUMP_MV = const(4)  # a cell: a larger rise is taken at once
_LEAD_SMOOTHING = const(8)  # ticks


class ChargeLimits:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.limit_ma = self.limit_mv = 0
        self._lead = 0  # series x the highest cell's lead over the mean, in mV with _LEAD_BITS more

    def set_limits(self, readings: Readings, temperatures: Temperatures, charge_on: int, parked: int) -> None:
        self._limit_voltage(readings)
        self.limit_ma = self._most_ma(readings, temperatures, parked) if charge_on else 0

    def _limit_voltage(self, readings: Readings) -> None:
        """The pack voltage at which the highest cell, not the mean one, is full.

        Smoothed, since a millivolt of noise a cell would swing the current by as much as the end current.
        """
        series = self.config.series
        change = ((series * readings.high_mv - readings.pack_mv) << _LEAD_BITS) - self._lead
        self._lead += change if change > series * (_LEAD_JUMP_MV << _LEAD_BITS) else change // _LEAD_SMOOTHING
        self.limit_mv = series * self.config.charge_mv - (max(self._lead, 0) >> _LEAD_BITS)

    def _most_ma(self, readings: Readings, temperatures: Temperatures, parked: int) -> int:
        config = self.config
        limit_ma: int = config.charge_ma
        if temperatures.coldest_cdeg != ABSENT:
            above_cold = temperatures.coldest_cdeg - config.cold_charge_trip_cdeg
            below_hot = config.hot_charge_warn_cdeg - temperatures.hottest_cdeg
            if above_cold < 0 or below_hot < 0:
                return 0
            if above_cold < _NEAR_CDEG:
                limit_ma //= 4
            elif above_cold < _COOL_CDEG or below_hot < _NEAR_CDEG:
                limit_ma //= 2
        if parked or readings.low_mv < config.under_voltage_warn_mv:
            limit_ma = min(limit_ma, _GENTLE_ENDS * config.charge_end_ma)
        excess_mv = readings.high_mv - config.charge_mv
        if excess_mv > 0:  # for a charger that follows only the current limit
            limit_ma = limit_ma * max(_OVERSHOOT_MV - excess_mv, 0) // _OVERSHOOT_MV
        return limit_ma
