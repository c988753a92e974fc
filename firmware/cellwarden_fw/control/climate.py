"""The heater and the fan."""

from cellwarden_fw.config import Config
from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.sense.temperatures import Temperatures
from cellwarden_fw.viper import const

_COLD = const(1 << faults.COLD | 1 << faults.COLD_CHARGE)


class Climate:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.heater_on = self.fan_on = 0
        self._spent = False  # it has taken the pack to its floor, from which a cell springs back at once

    def regulate(
        self,
        temperatures: Temperatures,
        doubts: int,
        flying: int,
        charging: int,
        plugged_in: int,
        idle_s: int,
        low_mv: int,
    ) -> None:
        """`doubts` has the faults still within their delay too, so that they stop the heater at once."""
        config, hottest = self.config, temperatures.hottest_cdeg
        hot = hottest > (config.fan_off_cdeg if self.fan_on else config.fan_on_cdeg)
        self.fan_on = config.fan if hot else 0
        warm_cdeg = config.heater_off_cdeg if self.heater_on else config.heater_on_cdeg
        at_floor = low_mv <= config.bleed_floor_mv
        self._spent = not (charging or flying) and (self._spent or bool(self.heater_on and at_floor))
        self.heater_on = 0
        if not flying and ABSENT < temperatures.coldest_cdeg < warm_cdeg and hottest < config.fan_off_cdeg:
            # Until a charge flows, the heater spends the pack's own: for a purpose, and never the last of it.
            waiting = (plugged_in or idle_s < config.preheat_s) and not (at_floor or self._spent)
            if (charging or waiting) and not doubts & ~_COLD:
                self.heater_on = config.heater
