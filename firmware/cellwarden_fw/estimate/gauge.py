"""The fuel gauge: samples in; SOC, health and endurance out."""

from array import array

from cellwarden_fw.estimate import endurance, health
from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.arithmetic import clamp, wipe
from cellwarden_fw.estimate.cell_model import (
    IMAGE_VERSION,
    IMAGE_WORDS,
    RESISTANCE_SIGMA,
    TYPICAL_SIGMA,
    voltage,
)
from cellwarden_fw.estimate.cell_spread import follow, report
from cellwarden_fw.estimate.counting import close, gather
from cellwarden_fw.estimate.kalman import NOISE, SENSITIVITIES, correct
from cellwarden_fw.estimate.pgils import regress
from cellwarden_fw.estimate.rp_ukf import advance, predict
from cellwarden_fw.estimate.start import observe_soc, start
from cellwarden_fw.estimate.vcr import reconstruct
from cellwarden_fw.viper import const, micropython, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

DOUBT_VOLTAGE = const(1)  # readings are disturbed, or a wire is open: count only
DOUBT_CURRENT = const(2)  # the current sensor has failed: go on from voltage alone

_SERIES = const(0)
_TRUSTED = const(10)
_UKF = const(119)
_PGILS = const(131)

_STEP_MS = const(900)  # so that rows a second apart, give or take, each make a step
_LONGEST_MS = const(62_000)
_PATIENCE_MS = const(30_000)
_FULL = const(1 << 26)
_PROVISIONAL = const(1)  # started from a voltage that was in doubt
_SURE = const(2)


@micropython.viper
def estimate(state: object, model: object, soc_ppm: object, sigma_ppm: object) -> object:
    """One estimator step, on the means that `counting.close` left."""
    s = ptr32(state)
    advance(state, model)
    predict(state, model)
    if s[_TRUSTED]:
        if int(regress(state)):
            correct(state, _PGILS)
        correct(state, _UKF)
    if s[_SERIES] > 1:
        follow(state, model)
    report(state, soc_ppm, sigma_ppm)


class Gauge:
    """Results are the public attributes. `memory` is what the board stores: see `restore`."""

    def __init__(
        self, cell_model: bytes, series: int, parallel: int, cutoff_mv: int, max_discharge_ma: int
    ) -> None:
        m = self.model = array("H", bytes(cell_model))
        if len(m) != IMAGE_WORDS or m[0] != IMAGE_VERSION:
            raise ValueError("cell_model")
        s = self.state = array("i", bytes(4 * (at.CELLS + 4 * series)))
        self.memory = memoryview(s)[at.MEMORY :]
        self.estimate: Callable[..., object] = estimate  # an optional method puts its own here
        self.forced_doubt = self.turn = self.failed = self.weak_cell = self.soc_ppm = 0
        self.voltage_pred_uv = self.voltage_uv = self.current_ma = self.offset_ma = self.sob_ppb = 0
        self.resistance_uohm = self.polarisation_uohm = self.energy_left_mwh = 0
        self.guess_ppm = self.time_left_s = self.time_left_low_s = -1
        self.soc_sigma_ppm = 500_000
        self.current_2s_ma = self.current_30s_ma = self.last_error = 0
        self.outlook = array(
            "i", (cutoff_mv, max_discharge_ma, 0, 0, 0, 0, max_discharge_ma, max_discharge_ma)
        )
        self.rated_mah = self.capacity_mah = s[at.CAPACITY_MAH] = (m[1] | m[2] << 16) * parallel
        self.bleed_ma, self.cell_soc_ppm, self.cell_sigma_ppm, self.cell_resistance_uohm = [
            array("i", [0] * series) for _ in range(4)
        ]
        self.cell_capacity_mah = array("i", [self.rated_mah] * series)
        self.fingerprint = sum(m) + (parallel << 4) + series
        s[at.SERIES] = series
        s[at.CELL_SIGMA] = 1024
        s[at.TRIAL] = 1 << 18
        s[at.FAST_SCALE] = s[at.SLOW_SCALE] = 4096
        # PGILS's noise is 32 times the fit's error, from 60 to 250 mV; less where resistances are rough.
        noise = clamp(m[TYPICAL_SIGMA] - 32768, 0, 1000) * 838_860 // (m[RESISTANCE_SIGMA] + 1)
        s[at.PGILS + NOISE] = clamp(noise, 3750, 15_625)
        s[at.SPREAD + SENSITIVITIES + 3] = 256
        for first, words in (
            (at.TAUS_MS, (3000, 12_000, 50_000, 220_000, 1_000_000, 50_000)),
            (at.UKF, (6, 1, at.SOC, at.UKF_P, at.INNOVATION)),
            (at.PGILS, (2, 1, at.THETA, at.PGILS_P, at.FIT_ERROR)),
            (at.SPREAD, (4, series, at.CELLS, at.SPREAD_P, at.RESIDUALS)),
        ):
            s[first : first + len(words)] = array("i", words)
        self.restore(False)

    def restore(self, continuing: bool) -> bool:
        """Take up what was written into `memory`, or start afresh if it is of another pack.

        After a mere reset (`continuing`) everything is kept. After a power loss the pack may have been
        charged, so only capacity, resistances and offsets are.
        """
        s = self.state
        known = s[at.MEMORY] == at.MEMORY_VERSION and s[at.FINGERPRINT] == self.fingerprint
        if not known:
            wipe(s, at.MEMORY, len(self.memory), 0)
            s[at.MEMORY], s[at.FINGERPRINT] = at.MEMORY_VERSION, self.fingerprint
            s[at.UKF_P + 21] = 0xF00_0000  # offset: 0.03C
            rough = s[at.UKF_P + 35] = clamp(self.model[RESISTANCE_SIGMA], 4, 29_491) ** 2
            s[at.UKF_P + 28] = 0x1680_0000 + (rough >> 2) * 3  # capacity: 8 %, up to 12 % for a rough file
            s[at.PGILS_P] = s[at.PGILS_P + 3] = 0x3300_0000  # 45 %
            s[at.SPREAD_P + 5] = 0x1000_0000  # capacity: 6 %
            s[at.SPREAD_P + 10] = 0x0A00_0000  # resistance: 20 %
            s[at.SPREAD_P + 15] = 0x1000_0000  # offset: 2 mV
        if not continuing:
            s[at.STARTED] = 0
            if s[at.UKF_P + 21] < 0x100_0000:  # the offset may have moved by 0.008C while the power was off
                s[at.UKF_P + 21] += 0x100_0000
        self.turn = 0
        return known

    def guess(self, soc_ppm: int) -> None:
        """Offer a SOC for the start. It counts for much only where the voltage says little."""
        self.guess_ppm = soc_ppm
        self.state[at.STARTED] = 0

    def anchor_full(self) -> None:
        """A CC-CV charge has ended: the highest cell is full."""
        s = self.state
        if self.turn:
            before = s[at.SOC]
            observe_soc(s, _FULL - s[at.HIGHEST], _FULL >> 6)
            s[at.TOP] = clamp(s[at.HIGHEST] + s[at.SOC] - before, _FULL // 10 * 9, _FULL // 16 * 17)
            self.soc_ppm = 1_000_000

    def step(self, dt_ms: int, current_ma: int, cell_uv: "array[int]", temp_cdeg: int, doubt: int) -> bool:
        """Take one sample. True when an estimator step ran: at the first sample, then about each second."""
        s, m = self.state, self.model
        started = s[at.STARTED]
        doubt |= self.forced_doubt
        if dt_ms > _LONGEST_MS:
            dt_ms = self._cross_gap(dt_ms, current_ma, cell_uv, doubt) if started else _LONGEST_MS
        weight = 0 if doubt & DOUBT_VOLTAGE and started else dt_ms + 1 if dt_ms < 2048 else 2048
        if not self.turn:
            dt_ms = dt_ms or 1
        if gather(s, cell_uv, self.bleed_ma, dt_ms, current_ma, weight) < _STEP_MS and self.turn:
            if s[at.WEIGHT] < 3000:
                return False
        close(s)
        s[at.TEMP_CDEG] = clamp(temp_cdeg, -4000, 8500)
        if s[at.LOST_MS] >= _PATIENCE_MS:
            # Start again from the voltage, unless it is above any that the cell can give.
            s[at.LOST_MS] = _PATIENCE_MS
            self.failed = int(s[at.VOLTAGE] > voltage(s, m, _FULL, at.INPUTS) + 9375)
            if s[at.TRUSTED] and not self.failed and (self.soc_ppm or s[at.INNOVATION] > 0):
                started = 0
        else:
            self.failed = 0
        if not started or (started == _PROVISIONAL and s[at.TRUSTED]):
            self._start(doubt)
        elif doubt & DOUBT_CURRENT and self.turn:
            reconstruct(s, m)
        self.estimate(s, m, self.cell_soc_ppm, self.cell_sigma_ppm)
        self._publish(s, m)
        return True

    def _cross_gap(self, dt_ms: int, current_ma: int, cell_uv: "array[int]", doubt: int) -> int:
        """Count all but the end of a long gap, which is where its voltage belongs. Returns what is left."""
        s = self.state
        if doubt & DOUBT_CURRENT:
            current_ma = 0
        light = abs(current_ma) < self.rated_mah >> 2  # then five minutes at a time cannot overflow
        while dt_ms > _LONGEST_MS:
            part_ms = 300_000 if light and dt_ms > 330_000 else 60_000
            dt_ms -= part_ms
            gather(s, cell_uv, self.bleed_ma, part_ms, current_ma, 0)
            close(s)
            self.estimate(s, self.model, self.cell_soc_ppm, self.cell_sigma_ppm)
        return dt_ms

    def _start(self, doubt: int) -> None:
        s = self.state
        if doubt & DOUBT_CURRENT:
            s[at.C_RATE] = 0
        start(s, self.model)
        s[at.STARTED] = _PROVISIONAL if doubt & DOUBT_VOLTAGE else _SURE
        s[at.DT_MS] = 1  # what flowed before the start is in the voltage already
        if self.guess_ppm >= 0:
            observe_soc(s, (self.guess_ppm << 10) // 15_625 * 1024 - s[at.SOC], _FULL * 3 // 10)
            self.guess_ppm = -1

    def _publish(self, s: "array[int]", m: "array[int]") -> None:
        self.soc_ppm = s[at.SOC_PPM]
        self.soc_sigma_ppm = self.cell_sigma_ppm[0]
        # The model's error changes slowly, so most of the last step's belongs in this one's prediction.
        self.voltage_pred_uv = (s[at.PREDICTED] << 4) + self.last_error * 14
        self.last_error = s[at.INNOVATION] if s[at.TRUSTED] else 0
        self.voltage_uv = s[at.VOLTAGE] << 4
        self.current_ma = s[at.CURRENT_MA]
        self.sob_ppb = s[at.SOB_PPB]
        # Four slow jobs take turns. The first step does them all.
        turn, outlook = self.turn, self.outlook
        self.turn = (turn & 3) + 1
        if not turn & 3:
            self.weak_cell = health.assess(
                s, self.cell_capacity_mah, self.cell_resistance_uohm, self.weak_cell
            )
            self.capacity_mah = s[health.SMALLEST_MAH]
            self.resistance_uohm = s[health.FAST_UOHM]
            self.polarisation_uohm = s[health.SLOW_UOHM]
            self.offset_ma = s[health.OFFSET_MA]
            outlook[endurance.SETTLED] = s[health.SETTLED]
        endurance.look_ahead(s, m, outlook, turn)
        self.time_left_s = outlook[endurance.TIME_LEFT_S]
        self.time_left_low_s = outlook[endurance.TIME_LEFT_LOW_S]
        self.energy_left_mwh = outlook[endurance.ENERGY_LEFT_MWH]
        self.current_2s_ma = outlook[endurance.CURRENT_2S_MA]
        self.current_30s_ma = outlook[endurance.CURRENT_30S_MA]
