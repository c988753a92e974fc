"""Runs the estimator so that nothing depends on it: if it fails, plain counting takes over."""

from cellwarden_fw.estimate.gauge import DOUBT_CURRENT, DOUBT_VOLTAGE
from cellwarden_fw.protect import faults
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.bms import Bms

_FULL_PPM = const(1_000_000)
_COUNTING_SIGMA_PPM = const(100_000)


class GaugeWatch:
    def __init__(self, bms: "Bms") -> None:
        self.bms = bms
        self.raised = False  # a gauge that has raised is not run again: exceptions allocate
        self.soc_ppm = 0  # the last to be trusted, counted on from there
        self.remainder = 0  # mA x ms, short of a whole ppm

    def step(self, dt_ms: int, second_ms: int) -> bool:
        """True when the gauge's results are new."""
        bms = self.bms
        gauge, stepped = bms.gauge, False
        if not bms.pack_mv:
            return False  # nothing has been read yet
        if not self.raised:
            doubt = DOUBT_VOLTAGE if bms.readings.doubtful or bms.faults >> faults.VOLTAGE_SENSOR & 1 else 0
            if bms.faults >> faults.CURRENT_SENSOR & 1 or bms.readings.current_absent:
                doubt |= DOUBT_CURRENT
            try:
                stepped = gauge.step(dt_ms, bms.current_ma, bms.cell_uv, bms.temperatures.mean_cdeg, doubt)
                if bms.charging.reached_full:
                    gauge.anchor_full()
            except Exception:
                self.raised = True
        if self.raised or gauge.failed or not 0 <= gauge.soc_ppm <= _FULL_PPM:
            bms.protection.flag(faults.ESTIMATOR)
            self._count(dt_ms)
            return second_ms > 0
        self.soc_ppm = gauge.soc_ppm
        return stepped

    def _count(self, dt_ms: int) -> None:
        bms = self.bms
        gauge, current_ma = bms.gauge, bms.current_ma
        per_ppm = bms.config.capacity_mah * 18 // 5
        soc_ppm = _FULL_PPM if bms.charging.reached_full else self.soc_ppm
        # In slices that keep the product a small int; each is at least 1,000 ppm, so they are few.
        most_ms = 0x3000_0000 // (abs(current_ma) + 1)
        while dt_ms and 0 <= soc_ppm <= _FULL_PPM:
            slice_ms = min(dt_ms, most_ms)
            dt_ms -= slice_ms
            self.remainder += current_ma * slice_ms
            soc_ppm += self.remainder // per_ppm
            self.remainder %= per_ppm
        gauge.soc_ppm = self.soc_ppm = min(max(soc_ppm, 0), _FULL_PPM)
        gauge.soc_sigma_ppm = _COUNTING_SIGMA_PPM
        gauge.time_left_s = gauge.time_left_low_s = -1
