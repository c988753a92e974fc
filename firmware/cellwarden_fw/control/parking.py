"""A pack left on its charger: it is let down to the storage level, and held there.

With the charge path closed, a charger that has finished cannot be seen. So the path opens when storage
begins, and a charger shows by holding the terminals up while the cells are bled.
"""

from cellwarden_fw.config import Config
from cellwarden_fw.sense.readings import Readings
from cellwarden_fw.viper import const

_SEEN_MV = const(50)  # a cell: by then a charger would show
_BAND_PPM = const(30_000)  # under the storage level, where a top-up begins
_NO_CHARGE_MS = const(10_000)


class Parking:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.parked = False  # in storage, and on a charger for all that is known
        self.holding = False  # the charge path is to be open
        self._storing = False
        self._waited_ms = self._began_mv = 0

    def hold_level(self, storing: bool, readings: Readings, soc_ppm: int, dt_ms: int) -> None:
        level_ppm = self.config.storage_soc_ppm
        if storing != self._storing:
            self._storing, self._began_mv = storing, readings.high_mv
            self.parked = self.holding = storing and soc_ppm > level_ppm + _BAND_PPM
        elif self.holding:
            would_show = readings.high_mv < self._began_mv - _SEEN_MV or soc_ppm <= level_ppm + _BAND_PPM
            if would_show and not readings.driven:
                self.parked = self.holding = False
            elif soc_ppm < level_ppm - _BAND_PPM:
                self.holding, self._waited_ms = False, 0
        elif self.parked:
            charging = readings.current_ma > self.config.rest_ma
            self._waited_ms = 0 if charging else self._waited_ms + min(dt_ms, _NO_CHARGE_MS // 2)
            self.holding = soc_ppm >= level_ppm
            if self._waited_ms >= _NO_CHARGE_MS:
                self.parked = self.holding = False
