"""What the pilot is told of the charge: the low-time warning under load, and the verdict before flight."""

from cellwarden_fw import status
from cellwarden_fw.config import Config
from cellwarden_fw.estimate.gauge import Gauge
from cellwarden_fw.protect.protection import Protection
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.sense.temperatures import Temperatures
from cellwarden_fw.viper import const

_LOW_TIME_MS = const(5000)
_RECHARGED_PPM = const(50_000)  # more than a windmilling descent gives


class Advice:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.low_time = 0
        self.verdict = status.GO
        self._low_ms = self._warned_ppm = 0

    def resume(self, low_time: int) -> None:
        self.low_time = low_time

    def watch_reserve(self, gauge: Gauge, loaded: int, charging: int, down: int, second_ms: int) -> None:
        """The warning never steps back before a charge, so gusts cannot make it flicker."""
        if charging and (down or gauge.soc_ppm > self._warned_ppm + _RECHARGED_PPM):
            self.low_time = self._low_ms = 0
        elif loaded and second_ms:
            config, halvings = self.config, self.low_time
            short_of_time = 0 <= gauge.time_left_low_s < config.reserve_s >> halvings
            if short_of_time or gauge.soc_ppm < config.reserve_soc_ppm >> halvings:
                self._low_ms = min(self._low_ms + second_ms, _LOW_TIME_MS)
                if self._low_ms == _LOW_TIME_MS and self.low_time < status.AT_HALF_RESERVE:
                    self.low_time += 1
                    self._low_ms, self._warned_ppm = 0, gauge.soc_ppm
            elif self._low_ms:
                self._low_ms = max(self._low_ms - second_ms, 0)

    def judge(
        self,
        protection: Protection,
        temperatures: Temperatures,
        gauge: Gauge,
        discharge_on: int,
        charging: int,
    ) -> None:
        config = self.config
        if protection.faults:
            self.verdict = status.NO_GO_FAULT
        elif protection.warnings:
            self.verdict = status.NO_GO_WARNING
        elif not discharge_on:
            self.verdict = status.NO_GO_STARTING
        elif charging:
            self.verdict = status.NO_GO_CHARGING
        elif self.low_time or gauge.soc_ppm < config.takeoff_soc_ppm:
            self.verdict = status.NO_GO_LOW_CHARGE
        elif ABSENT < temperatures.coldest_cdeg < config.takeoff_min_cdeg:
            self.verdict = status.NO_GO_TOO_COLD
        elif temperatures.hottest_cdeg > config.takeoff_max_cdeg:
            self.verdict = status.NO_GO_TOO_HOT
        else:
            self.verdict = status.NO_GO_WEAK_CELL if gauge.weak_cell else status.GO
