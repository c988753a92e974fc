"""The fuel gauge: samples in; SOC, health and the outlook out."""

from array import array

from cellwarden_fw.estimate import cell_image as image
from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate import tuning
from cellwarden_fw.estimate.cell_image import Image
from cellwarden_fw.estimate.cell_model import is_readable, voltage
from cellwarden_fw.estimate.cell_spread import follow
from cellwarden_fw.estimate.counting import close, gather
from cellwarden_fw.estimate.drift import sleep
from cellwarden_fw.estimate.formats import FULL, FULL_PPM, to_uv
from cellwarden_fw.estimate.health import assess, capacity_sigma_mah
from cellwarden_fw.estimate.honesty import weigh_evidence
from cellwarden_fw.estimate.kalman import correct
from cellwarden_fw.estimate.label import believe_capacities
from cellwarden_fw.estimate.layout import State
from cellwarden_fw.estimate.memory import new_state, take_up
from cellwarden_fw.estimate.outlook import layout as ahead
from cellwarden_fw.estimate.outlook.looking import look_ahead, new_outlook
from cellwarden_fw.estimate.pgils import regress
from cellwarden_fw.estimate.reporting import UNKNOWN_SIGMA_PPM, report
from cellwarden_fw.estimate.rp_ukf import advance, predict, set_noise
from cellwarden_fw.estimate.start import observe_soc, start
from cellwarden_fw.estimate.vcr import reconstruct
from cellwarden_fw.fixed_point import clamp
from cellwarden_fw.viper import const, kernel, ptr32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

DOUBT_VOLTAGE = const(1)  # readings are disturbed, or a wire is open: count only
DOUBT_CURRENT = const(2)  # the current sensor has failed: go on from voltage alone
ASLEEP = const(4)  # for all of dt_ms, so no charge has flowed, and the readings are of this moment only

# STARTED
_PROVISIONAL = const(1)  # from a voltage that was in doubt
_SURE = const(2)

# What the number formats allow
_LONGEST_MS = const(62_000)
_PART_MS = const(60_000)  # of a longer gap
_LIGHT_PART_MS = const(300_000)  # under C/4
_SAMPLE_WEIGHT = const(2048)
_STEP_WEIGHT = const(3000)
_COLDEST_CDEG = const(-4000)
_HOTTEST_CDEG = const(8500)

_TURNS = const(4)  # slow jobs share the steps: the outlook has turns 1 to 3, and health the last
_LASTING_ERROR_UV = const(14)  # of each 16: the model's error changes slowly, so most of it will recur


@kernel
def estimate(s: State, m: Image, soc_ppm: ptr32, sigma_ppm: ptr32) -> None:
    """One estimator step, on the means that `counting.close` left."""
    advance(s, m)
    predict(s, m)
    counted = s[at.SOC]
    if s[at.MEASURED] and regress(s):
        correct(s, at.PGILS)
    if s[at.TRUSTED]:
        set_noise(s)
        correct(s, at.UKF)
    conclude(s, m, counted, soc_ppm, sigma_ppm)


@kernel
def conclude(s: State, m: Image, counted: int, soc_ppm: ptr32, sigma_ppm: ptr32) -> None:
    """What follows the mean cell's correction, whichever method made it. `counted` is the SOC before it."""
    weigh_evidence(s, s[at.SOC] - counted)
    if s[at.SERIES] > 1:
        follow(s, m)
    report(s, soc_ppm, sigma_ppm)


class Gauge:
    """Results are the public attributes. `memory` is what the board stores: see `restore`."""

    def __init__(
        self, cell_model: bytes, series: int, parallel: int, cutoff_mv: int, max_discharge_ma: int
    ) -> None:
        m = self.model = array("H", bytes(cell_model))
        if not is_readable(m):
            raise ValueError("cell_model")
        self.rated_mah = self.capacity_mah = (m[image.CAPACITY_LOW] | m[image.CAPACITY_HIGH] << 16) * parallel
        self.fingerprint = sum(m) + (parallel << 4) + series
        self.state = new_state(m, series, self.rated_mah)
        self.memory = memoryview(self.state)[at.MEMORY :]
        self.outlook = new_outlook(cutoff_mv, max_discharge_ma)
        self.estimate: Callable[..., object] = estimate  # an optional method puts its own here
        self.turn = 0  # until the first step, which does every slow job
        self.capacity_sigma_mah = self.contradicted = 0
        self.forced_doubt = self.failed = self.weak_cell = self.soc_ppm = 0
        self.voltage_pred_uv = self.voltage_uv = self.current_ma = self.offset_ma = self.sob_ppb = 0
        self.resistance_uohm = self.polarisation_uohm = self.energy_left_mwh = self.usable_mah = 0
        self.guess_ppm = self.time_left_s = self.time_left_low_s = -1
        self.soc_sigma_ppm = UNKNOWN_SIGMA_PPM
        self.current_2s_ma = self.current_30s_ma = self.last_error = 0
        self.bleed_ma, self.cell_soc_ppm, self.cell_sigma_ppm, self.cell_resistance_uohm = [
            array("i", [0] * series) for _ in range(4)
        ]
        self.cell_capacity_mah = array("i", [self.rated_mah] * series)
        self.restore(False)

    def restore(self, continuing: bool) -> bool:
        """Take up what was written into `memory`, or start afresh if it is of another pack.

        After a mere reset (`continuing`) everything is kept. After a power loss the pack may have been
        charged, so only capacity, resistances and offsets are.
        """
        self.turn = 0
        return take_up(self.state, self.model, self.fingerprint, continuing)

    def guess(self, soc_ppm: int) -> None:
        """Offer a SOC for the start. It counts for much only where the voltage says little."""
        self.guess_ppm = soc_ppm
        self.state[at.STARTED] = 0

    def anchor_full(self) -> None:
        """A CC-CV charge has ended: the highest cell is full."""
        s = self.state
        if self.turn:
            before = s[at.SOC]
            observe_soc(s, FULL - s[at.HIGHEST], tuning.FULL_CHARGE_SIGMA)
            s[at.TOP] = clamp(s[at.HIGHEST] + s[at.SOC] - before, tuning.LOWEST_TOP, tuning.HIGHEST_TOP)
            believe_capacities(s)
            self.soc_ppm = FULL_PPM

    def step(self, dt_ms: int, current_ma: int, cell_uv: "array[int]", temp_cdeg: int, doubt: int) -> bool:
        """Take one sample. True when an estimator step ran: at the first sample, then about each second."""
        s, m = self.state, self.model
        doubt |= self.forced_doubt
        if doubt & ASLEEP:
            dt_ms = self._cross_sleep(dt_ms)
        started = s[at.STARTED]
        if dt_ms > _LONGEST_MS:
            dt_ms = self._cross_gap(dt_ms, current_ma, cell_uv, doubt) if started else _LONGEST_MS
        weight = 0 if doubt & DOUBT_VOLTAGE and started else min(dt_ms + 1, _SAMPLE_WEIGHT)
        if not self.turn:
            dt_ms = dt_ms or 1
        gathered_ms = gather(s, cell_uv, self.bleed_ma, dt_ms, current_ma, weight)
        if self.turn and gathered_ms < tuning.STEP_MS and s[at.WEIGHT] < _STEP_WEIGHT and not doubt & ASLEEP:
            return False
        close(s)
        s[at.TEMP_CDEG] = clamp(temp_cdeg, _COLDEST_CDEG, _HOTTEST_CDEG)
        if self._must_start_again() or not started or (started == _PROVISIONAL and s[at.TRUSTED]):
            self._start(doubt)
        elif doubt & DOUBT_CURRENT and self.turn:
            reconstruct(s, m)
        self.estimate(s, m, self.cell_soc_ppm, self.cell_sigma_ppm)
        self._publish()
        return True

    def _cross_sleep(self, dt_ms: int) -> int:
        """Close the step that the sleep cut short, and rest. Returns the length of the waking moment."""
        s = self.state
        if s[at.STARTED]:
            if s[at.GATHERED_MS]:
                close(s)
                self.estimate(s, self.model, self.cell_soc_ppm, self.cell_sigma_ppm)
            if s[at.LOST_MS]:
                s[at.LOST_MS] = tuning.PATIENCE_MS  # a second senseless voltage, so much later, is no glitch
            sleep(s, max(dt_ms, 1))
            if dt_ms > tuning.FORGOTTEN_MS:
                self.guess(clamp(s[at.SOC] // (FULL // FULL_PPM), 0, FULL_PPM))
        return 1

    def _cross_gap(self, dt_ms: int, current_ma: int, cell_uv: "array[int]", doubt: int) -> int:
        """Count all but the end of a long gap, which is where its voltage belongs. Returns what is left."""
        s = self.state
        if doubt & DOUBT_CURRENT:
            current_ma = 0
        light = abs(current_ma) < self.rated_mah // 4
        while dt_ms > _LONGEST_MS:
            part_ms = _LIGHT_PART_MS if light and dt_ms > _LIGHT_PART_MS + _PART_MS // 2 else _PART_MS
            dt_ms -= part_ms
            gather(s, cell_uv, self.bleed_ma, part_ms, current_ma, 0)
            close(s)
            self.estimate(s, self.model, self.cell_soc_ppm, self.cell_sigma_ppm)
        return dt_ms

    def _must_start_again(self) -> bool:
        """After long enough lost, go by the voltage. If that is above any that the cell can give, fail."""
        s = self.state
        self.failed = 0
        if s[at.LOST_MS] < tuning.PATIENCE_MS:
            return False
        s[at.LOST_MS] = tuning.PATIENCE_MS
        self.failed = int(s[at.VOLTAGE] > voltage(s, self.model, FULL, at.INPUTS) + tuning.LOST_FLOOR)
        below_empty = self.soc_ppm == 0 and s[at.INNOVATION] <= 0
        return s[at.TRUSTED] != 0 and not self.failed and not below_empty

    def _start(self, doubt: int) -> None:
        s = self.state
        if doubt & DOUBT_CURRENT:
            s[at.C_RATE] = 0
        start(s, self.model)
        s[at.STARTED] = _PROVISIONAL if doubt & DOUBT_VOLTAGE else _SURE
        s[at.DT_MS] = 1  # what flowed before the start is in the voltage already
        if self.guess_ppm >= 0:
            guess_q16 = (self.guess_ppm << 10) // (FULL_PPM >> 6)
            observe_soc(s, (guess_q16 << 10) - s[at.SOC], tuning.GUESS_SIGMA)
            self.guess_ppm = -1

    def _publish(self) -> None:
        s = self.state
        self.soc_ppm = s[at.SOC_PPM]
        self.soc_sigma_ppm = self.cell_sigma_ppm[0]
        self.voltage_pred_uv = to_uv(s[at.PREDICTED]) + self.last_error * _LASTING_ERROR_UV
        self.last_error = s[at.INNOVATION] if s[at.TRUSTED] else 0
        self.voltage_uv = to_uv(s[at.VOLTAGE])
        self.current_ma = s[at.CURRENT_MA]
        self.sob_ppb = s[at.SOB_PPB]
        self.contradicted = s[at.CONTRADICTED]
        if self.turn % _TURNS == 0:
            self._publish_health()
        self._publish_outlook()
        self.turn = self.turn % _TURNS + 1

    def _publish_health(self) -> None:
        s = self.state
        self.weak_cell = assess(s, self.cell_capacity_mah, self.cell_resistance_uohm, self.weak_cell)
        self.capacity_mah = s[at.SMALLEST_MAH]
        self.capacity_sigma_mah = capacity_sigma_mah(s, self.model)
        self.resistance_uohm = s[at.FAST_UOHM]
        self.polarisation_uohm = s[at.SLOW_UOHM]
        self.offset_ma = s[at.OFFSET_MA]

    def _publish_outlook(self) -> None:
        outlook = self.outlook
        look_ahead(self.state, self.model, outlook, self.turn)
        self.time_left_s = outlook[ahead.TIME_LEFT_S]
        self.time_left_low_s = outlook[ahead.TIME_LEFT_LOW_S]
        self.energy_left_mwh = outlook[ahead.ENERGY_LEFT_MWH]
        self.usable_mah = outlook[ahead.USABLE_MAH]
        self.current_2s_ma = outlook[ahead.CURRENT_2S_MA]
        self.current_30s_ma = outlook[ahead.CURRENT_30S_MA]
