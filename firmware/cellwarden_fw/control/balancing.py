"""Bleeds the cells that hold more charge than the lowest, and all of them down to the storage level.

Bleeding shifts the readings of the cells beside it, so it runs in bursts with a pause to measure.
"""

from array import array

from cellwarden_fw.clock import Clock
from cellwarden_fw.config import Config
from cellwarden_fw.estimate.gauge import Gauge
from cellwarden_fw.protect import faults
from cellwarden_fw.sense.readings import Readings
from cellwarden_fw.status import CHARGE, FAULT, READY, STORAGE
from cellwarden_fw.viper import const, kernel, ptr32

_BURST_MS = const(1800)
_SETTLE_MS = const(150)
_ROUND_MS = const(28_800_000)  # at rest, a round of balancing lasts at most 8 h,
_BREAK_MS = const(7_200_000)  # and a 2 h break follows, in which a draining cell can show itself
_SUSPECT_DRAIN_MV = const(4)
_LOAD_RESTS = const(4)  # times `rest_ma`: a heavier load stops it
_EVEN_CELLS = const(0x5555)
_ALL_CELLS = const(0xFFFF)
_STATES = const(1 << READY | 1 << CHARGE | 1 << STORAGE | 1 << FAULT)
_HARMLESS = const(
    1 << faults.OVER_VOLTAGE | 1 << faults.IMBALANCE | 1 << faults.COLD_CHARGE | 1 << faults.INTERNAL
)

_REST_OF_A_MV = const(999)
_FULL_PPM = const(1_000_000)
_ROOM_SHIFT = const(9)  # ppm x mAh would not fit a small integer
_BLED_PER_S = const(111_000)  # 4 V / 3.6, so that over ohms and mAh it is the SOC bled in a second, in 10 ppm
_LONGEST_BURST_S = const(9000)
_LARGEST_BURST = const(20_000)  # in 10 ppm


class Balancing:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.bleed_mask = 0
        self.bleed_ma = array("i", [0] * config.series)
        self.settling_ms = 0  # the last burst is still in the readings
        self.wanted = 0  # cells with charge to lose
        self._turn = _EVEN_CELLS  # who goes first, where two neighbours want to bleed
        self._burst_ms = self._round_ms = self._break_ms = 0
        self._due = False

    def settle(self, unbled: int, dt_ms: int) -> None:
        """Before the readings are taken. `unbled`: the cells that the front end has declined to bleed."""
        if self.bleed_mask:
            self.settling_ms = _SETTLE_MS
            for cell in range(self.config.series):
                if unbled >> cell & 1:
                    self.bleed_ma[cell] = 0
        elif self.settling_ms:
            self.settling_ms = max(self.settling_ms - dt_ms, 0)

    def balance(
        self,
        clock: Clock,
        readings: Readings,
        gauge: Gauge,
        state: int,
        tripped: int,
        hottest_cdeg: int,
        drained_mv: int,
    ) -> None:
        config, dt_ms = self.config, clock.dt_ms
        allowed = (
            _STATES >> state & 1
            and not tripped & ~_HARMLESS
            and -readings.current_ma < _LOAD_RESTS * config.rest_ma
            and hottest_cdeg < config.hot_charge_trip_cdeg
        )
        if self._break_ms:
            self._break_ms = 0 if state == CHARGE else max(self._break_ms - dt_ms, 0)
        if self.wanted and state != CHARGE:
            self._round_ms += dt_ms
        if not allowed:
            self.wanted = self._round_ms = 0
        if self.bleed_mask:
            self._burst_ms += dt_ms
            if self._burst_ms >= _BURST_MS or readings.restless or not allowed:
                self._bleed(0, readings)
        elif allowed and self._due and not (readings.held_ms or readings.doubtful):
            self._due = False
            paused = self._break_ms or self._round_ms > _ROUND_MS or drained_mv >= _SUSPECT_DRAIN_MV
            self.wanted = self._choose(
                readings, gauge, config.balancing and not paused, state == STORAGE, dt_ms
            )
            if self.wanted:
                self._turn ^= _ALL_CELLS
                first = self.wanted & self._turn
                self._bleed(first | self.wanted & ~(first << 1 | first >> 1), readings)
            elif self._round_ms:
                self._round_ms, self._break_ms = 0, _BREAK_MS
        if clock.second_ms:
            self._due = True  # from the next tick, which has less to do

    def _bleed(self, mask: int, readings: Readings) -> None:
        self.bleed_mask, self._burst_ms = mask, 0
        _find_bleed_currents(self.bleed_ma, readings.cell_uv, self.config.series, mask, self.config.bleed_ohm)

    def _choose(self, readings: Readings, gauge: Gauge, balancing: int, storing: int, dt_ms: int) -> int:
        config, soc_ppm, series = self.config, gauge.cell_soc_ppm, self.config.series
        # With slow ticks, a burst that took a cell below the lowest would set them chasing each other down.
        burst = min(dt_ms // 1000, _LONGEST_BURST_S) * _BLED_PER_S // config.bleed_ohm // config.capacity_mah
        burst_ppm = min(burst, _LARGEST_BURST) * 10
        start_ppm = max(config.balance_start_ppm, burst_ppm)
        stop_ppm = max(config.balance_start_ppm // 4, burst_ppm // 2)
        wanted = 0
        if balancing:
            wanted = _ahead(soc_ppm, gauge.cell_capacity_mah, series, self.wanted, start_ppm, stop_ppm)
            wanted &= _above(readings.cell_uv, series, readings.low_mv * 1000 + _REST_OF_A_MV)
        if storing:
            wanted |= _above(soc_ppm, series, config.storage_soc_ppm + start_ppm)
            wanted |= _above(soc_ppm, series, config.storage_soc_ppm + stop_ppm) & self.wanted
        return wanted & _above(readings.cell_uv, series, config.bleed_floor_mv * 1000 + _REST_OF_A_MV)


@kernel
def _find_bleed_currents(bleed_ma: ptr32, cell_uv: ptr32, series: int, mask: int, bleed_ohm: int) -> None:
    for cell in range(series):
        bleed_ma[cell] = (cell_uv[cell] // bleed_ohm + 500) // 1000 if mask >> cell & 1 else 0


@kernel
def _above(values: ptr32, series: int, level: int) -> int:
    """A mask of the cells."""
    mask = 0
    for cell in range(series):
        if values[cell] > level:
            mask |= 1 << cell
    return mask


@kernel
def _ahead(
    soc_ppm: ptr32, capacity_mah: ptr32, series: int, begun: int, start_ppm: int, stop_ppm: int
) -> int:
    """A mask of the cells that are ahead both now and when full: one that is merely larger is left alone."""
    lowest = 0
    for cell in range(series):
        if soc_ppm[cell] < soc_ppm[lowest]:
            lowest = cell
    room = ((_FULL_PPM - soc_ppm[lowest]) >> _ROOM_SHIFT) * capacity_mah[lowest]  # until it is full
    mask = 0
    for cell in range(series):
        soc = soc_ppm[cell] - (stop_ppm if begun >> cell & 1 else start_ppm)
        if soc > soc_ppm[lowest] and ((_FULL_PPM - soc) >> _ROOM_SHIFT) * capacity_mah[cell] < room:
            mask |= 1 << cell
    return mask
