"""Runs the estimator so that nothing depends on it: if it fails, plain counting takes over."""

from cellwarden_fw.estimate.formats import FULL_PPM
from cellwarden_fw.estimate.gauge import ASLEEP, DOUBT_CURRENT, DOUBT_VOLTAGE, Gauge
from cellwarden_fw.protect import faults
from cellwarden_fw.sense.readings import Readings
from cellwarden_fw.viper import const

_COUNTING_SIGMA_PPM = const(100_000)
# In mA x ms: a small integer still, and at least 1,000 ppm, so slices are few
_LARGEST_SLICE = const(0x3000_0000)


class Fallback:
    def __init__(self, gauge: Gauge, capacity_mah: int) -> None:
        self.gauge = gauge
        self.stepped = False  # the gauge's results are new
        self.counting = False  # in place of the estimator
        self.raised = False  # a gauge that has raised is not run again: exceptions allocate
        self._soc_ppm = 0  # the last to be trusted, counted on from there
        self._unusable_mah = 0  # what the cut-off would then have left in the pack
        self._ma_ms_per_ppm = capacity_mah * 18 // 5
        self._remainder = 0  # mA x ms, short of a whole ppm

    def step(
        self,
        readings: Readings,
        temp_cdeg: int,
        tripped: int,
        reached_full: int,
        dt_ms: int,
        second_ms: int,
        slept: int = 0,
    ) -> None:
        gauge = self.gauge
        self.stepped = self.counting = False
        if not readings.pack_mv:
            return  # nothing has been read yet
        if not self.raised:
            doubt = DOUBT_VOLTAGE if readings.doubtful or tripped >> faults.VOLTAGE_SENSOR & 1 else 0
            if readings.current_absent or tripped >> faults.CURRENT_SENSOR & 1:
                doubt |= DOUBT_CURRENT
            if slept:
                doubt |= ASLEEP
            try:
                self.stepped = gauge.step(dt_ms, readings.current_ma, readings.cell_uv, temp_cdeg, doubt)
                if reached_full:
                    gauge.anchor_full()
            except Exception:
                self.raised = True
        if self.raised or gauge.failed or not 0 <= gauge.soc_ppm <= FULL_PPM:
            self._count(
                FULL_PPM if reached_full else self._soc_ppm, readings.current_ma, 0 if slept else dt_ms
            )
            self.stepped, self.counting = second_ms > 0, True
        elif self.stepped:
            self._unusable_mah = max(self._held_mah() - gauge.usable_mah, 0)
        self._soc_ppm = gauge.soc_ppm

    def _count(self, soc_ppm: int, current_ma: int, dt_ms: int) -> None:
        most_ms = _LARGEST_SLICE // (abs(current_ma) + 1)
        while dt_ms and 0 <= soc_ppm <= FULL_PPM:
            slice_ms = min(dt_ms, most_ms)
            dt_ms -= slice_ms
            self._remainder += current_ma * slice_ms
            soc_ppm += self._remainder // self._ma_ms_per_ppm
            self._remainder %= self._ma_ms_per_ppm
        gauge = self.gauge
        gauge.soc_ppm = min(max(soc_ppm, 0), FULL_PPM)
        gauge.soc_sigma_ppm = _COUNTING_SIGMA_PPM
        gauge.time_left_s = gauge.time_left_low_s = -1
        gauge.usable_mah = max(self._held_mah() - self._unusable_mah, 0)

    def _held_mah(self) -> int:
        return self.gauge.soc_ppm // 1000 * self.gauge.capacity_mah // 1000
