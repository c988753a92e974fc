"""The figures that the protocols want and the status does not have."""

from array import array

from cellwarden_fw.config import Config
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.status import Status
from cellwarden_fw.store import counters


class Figures:
    def __init__(self, status: Status, config: Config, counted: "array[int]") -> None:
        self.status, self.config = status, config
        self.nominal_mv = (3700, 3600, 3800, 3200)[config.chemistry] * config.series
        self.counters = counted
        self.powers_mw = array("i", bytes(40))  # one for each of the last ten seconds
        self.seconds = self.peak_ma = self.discharge_ma = self.used_mah = self.used_mwh = self.full_mwh = 0
        self.cycles = self.flights = self.trips = self.power_mw = 0

    def step(self, seconds: int) -> None:
        status = self.status
        # Autopilots count discharge as positive.
        self.discharge_ma = 0 if status.current_ma == ABSENT else -status.current_ma
        if self.discharge_ma > self.peak_ma:
            self.peak_ma = self.discharge_ma
        gauge = status.gauge
        if status.stepped:
            # ArduPilot divides the difference of the two energies by the nominal voltage to get mAh.
            self.used_mah = gauge.capacity_mah * ((1000000 - gauge.soc_ppm + 250) // 500) // 2000
            self.used_mwh = self.used_mah * (self.nominal_mv // 100) // 10
            self.full_mwh = gauge.capacity_mah * (self.nominal_mv // 100) // 10
        if seconds or not self.seconds:
            power_mw = max(0, status.pack_mv) // 10 * max(-99999, min(99999, -gauge.current_ma // 10)) // 10
            for _ in range(min(seconds, 10) if self.seconds else 10):
                self.seconds = self.seconds % 10 + 1
                self.powers_mw[self.seconds - 1] = power_mw
            self.power_mw = sum(self.powers_mw) // 10
            self.cycles = self.counters[counters.DISCHARGED_MAH] // gauge.rated_mah
            self.flights = self.counters[counters.FLIGHTS]
            self.trips = self.counters[counters.TRIPS]
