"""The figures that the protocols want and the status does not have."""

from array import array

from cellwarden_fw.config import Config
from cellwarden_fw.flight import DOWN
from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.status import CHARGE, Status
from cellwarden_fw.store import counters as names
from cellwarden_fw.viper import const

_NOMINAL_CELL_MV = (3700, 3600, 3800, 3200)  # by chemistry
_FULL_PPM = const(1_000_000)
_SOC_STEP_PPM = const(500)  # coarse enough that a capacity in mAh times the steps is a small integer
_POWER_SECONDS = const(10)
_MOST_CENTIAMPS = const(99_999)


class Figures:
    """Autopilots are told `spent_mah` of `full_mah`, and `left_ppm`.

    They act on nothing else, so charge that is out of reach counts as spent, and full is the rated charge.
    With `send_usable` off these follow the SOC and the learned capacity instead.
    """

    def __init__(self, status: Status, config: Config, counters: "array[int]") -> None:
        self.status, self.config, self.counters = status, config, counters
        self.nominal_mv: int = _NOMINAL_CELL_MV[config.chemistry] * config.series
        self.used_mah = self.usable_mah = self.spent_mah = self.full_mah = self.left_ppm = 0
        self.discharge_ma = self.peak_ma = self.power_mw = 0
        self.charging = False
        self.cycles = self.flights = self.trips = 0
        self._powers_mw = array("i", [0] * _POWER_SECONDS)
        self._newest = -1

    def refresh(self, seconds: int) -> None:
        status = self.status
        # Autopilots count discharge as positive.
        self.discharge_ma = 0 if status.current_ma == ABSENT else -status.current_ma
        if self.discharge_ma > self.peak_ma:
            self.peak_ma = self.discharge_ma
        # Never of a windmilling propeller: PX4 drops its low-battery warning for a pack that says so.
        self.charging = status.state == CHARGE and status.flight == DOWN
        if status.stepped or status.new_faults:
            self._weigh_charge()
        if seconds or self._newest < 0:
            self._average_power(seconds)
            counters = self.counters
            self.cycles = counters[names.DISCHARGED_MAH] // status.gauge.rated_mah
            self.flights, self.trips = counters[names.FLIGHTS], counters[names.TRIPS]

    def energy_mwh(self, charge_mah: int) -> int:
        """At the nominal voltage, by which ArduPilot divides to get the charge back."""
        return charge_mah * (self.nominal_mv // 100) // 10

    def _weigh_charge(self) -> None:
        gauge = self.status.gauge
        steps = (_FULL_PPM - gauge.soc_ppm + _SOC_STEP_PPM // 2) // _SOC_STEP_PPM
        self.used_mah = gauge.capacity_mah * steps // (_FULL_PPM // _SOC_STEP_PPM)
        # An empty pack is the only "land now" that an autopilot obeys.
        self.usable_mah = 0 if self.status.faults & 1 << faults.RUNAWAY else gauge.usable_mah
        if self.config.send_usable:
            full_mah = self.full_mah = gauge.rated_mah
            left_mah = min(self.usable_mah, full_mah)
            self.spent_mah = full_mah - left_mah
            self.left_ppm = left_mah * (_FULL_PPM // _SOC_STEP_PPM) // full_mah * _SOC_STEP_PPM
        else:
            self.full_mah, self.spent_mah, self.left_ppm = gauge.capacity_mah, self.used_mah, gauge.soc_ppm

    def _average_power(self, seconds: int) -> None:
        """Over the last ten seconds. The first reading stands for all of them."""
        status = self.status
        centiamps = max(-_MOST_CENTIAMPS, min(_MOST_CENTIAMPS, -status.gauge.current_ma // 10))
        power_mw = max(0, status.pack_mv) // 10 * centiamps // 10
        for _ in range(_POWER_SECONDS if self._newest < 0 else min(seconds, _POWER_SECONDS)):
            self._newest = (self._newest + 1) % _POWER_SECONDS
            self._powers_mw[self._newest] = power_mw
        self.power_mw = sum(self._powers_mw) // _POWER_SECONDS
