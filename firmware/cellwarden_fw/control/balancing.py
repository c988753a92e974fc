"""Bleeds the cells that hold more charge than the lowest, and all of them down to the storage level.

Bleeding shifts the readings of the cells beside it, so it runs in bursts with a pause to measure.
"""

from cellwarden_fw.control.states import CHARGE, FAULT, READY, STORAGE
from cellwarden_fw.protect import faults
from cellwarden_fw.sample import REPLAYED
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cellwarden_fw.bms import Bms

_BURST_MS = const(1800)
_SETTLE_MS = const(150)
_ROUND_MS = const(28_800_000)  # at rest, a round of balancing lasts at most 8 h,
_BREAK_MS = const(7_200_000)  # and a 2 h break follows, in which a draining cell can show itself
_SUSPECT_DRAIN_MV = const(4)
_EVEN_CELLS = const(0x5555)
_HARMLESS = 1 << faults.OVER_VOLTAGE | 1 << faults.IMBALANCE | 1 << faults.COLD_CHARGE | 1 << faults.INTERNAL


class Balancing:
    def __init__(self, bms: "Bms") -> None:
        self.bms = bms
        self.wanted = 0  # cells with charge to lose
        self.turn = _EVEN_CELLS  # who goes first, where two neighbours want to bleed
        self.burst_ms = self.settling_ms = self.round_ms = self.break_ms = 0
        self.due = False

    def step(self, flags: int, dt_ms: int, second_ms: int) -> None:
        bms = self.bms
        if flags & REPLAYED or (bms.flying and not self.wanted):
            return
        state = bms.state
        allowed = (
            (state == READY or state == CHARGE or state == STORAGE or state == FAULT)
            and not bms.faults & ~_HARMLESS
            and -bms.current_ma < 4 * bms.rest_ma
            and bms.hottest_cdeg < bms.config.hot_charge_trip_cdeg
        )
        if self.break_ms:
            self.break_ms = 0 if state == CHARGE else max(self.break_ms - dt_ms, 0)
        if self.wanted and state != CHARGE:
            self.round_ms += dt_ms
        if not allowed:
            self.wanted = self.round_ms = 0
        if bms.bleed_mask:
            self.burst_ms += dt_ms
            if self.burst_ms >= _BURST_MS or bms.readings.restless or not allowed:
                self._bleed(0)
        elif allowed and self.due and not (bms.readings.held_ms or bms.readings.doubtful):
            self.due = False
            self._choose(dt_ms)
            if self.wanted:
                self.turn ^= 0xFFFF
                first = self.wanted & self.turn
                self._bleed(first | self.wanted & ~(first << 1 | first >> 1))
        if second_ms:
            self.due = True  # from the next tick, which has less to do

    def settle(self, dt_ms: int) -> None:
        """Before the readings are taken: is the last burst still in them?"""
        if self.bms.bleed_mask:
            self.settling_ms = _SETTLE_MS
        elif self.settling_ms:
            self.settling_ms = max(self.settling_ms - dt_ms, 0)

    def _bleed(self, mask: int) -> None:
        bms = self.bms
        bms.bleed_mask, self.burst_ms = mask, 0
        for cell in range(bms.config.series):
            drawn_ma = (bms.cell_uv[cell] // bms.config.bleed_ohm + 500) // 1000
            bms.gauge.bleed_ma[cell] = drawn_ma if mask >> cell & 1 else 0

    def _choose(self, dt_ms: int) -> None:
        bms = self.bms
        config, soc_ppm, capacity_mah = bms.config, bms.gauge.cell_soc_ppm, bms.gauge.cell_capacity_mah
        storing = bms.state == STORAGE
        drain_suspected = bms.protection.measure[faults.SELF_DRAIN] >= _SUSPECT_DRAIN_MV
        balancing = config.balancing and not (self.break_ms or drain_suspected or self.round_ms > _ROUND_MS)
        lowest = 0
        for cell in range(config.series):
            if soc_ppm[cell] < soc_ppm[lowest]:
                lowest = cell
        # The charge that would fill the lowest cell, in units of 512 ppm x mAh.
        room = (1_000_000 - soc_ppm[lowest] >> 9) * capacity_mah[lowest]
        # With slow ticks, a burst that took a cell below the lowest would set them chasing each other down.
        burst_ppm = min(dt_ms // 1000, 9000) * 111_000 // config.bleed_ohm // config.capacity_mah
        burst_ppm = min(burst_ppm, 20_000) * 10
        start_ppm = max(config.balance_start_ppm, burst_ppm)
        stop_ppm = max(config.balance_start_ppm >> 2, burst_ppm >> 1)
        wanted = 0
        for cell in range(config.series):
            cell_mv = bms.cell_uv[cell] // 1000
            margin_ppm = stop_ppm if self.wanted >> cell & 1 else start_ppm
            if storing and soc_ppm[cell] > config.storage_soc_ppm + margin_ppm:
                excess = True
            else:
                # Ahead now, and still ahead after a full charge: a cell that is merely larger is left alone.
                excess = (
                    balancing
                    and cell_mv > bms.low_mv
                    and soc_ppm[cell] - soc_ppm[lowest] > margin_ppm
                    and (1_000_000 - soc_ppm[cell] + margin_ppm >> 9) * capacity_mah[cell] < room
                )
            if excess and cell_mv > config.bleed_floor_mv:
                wanted |= 1 << cell
        if not wanted and self.round_ms:
            self.round_ms, self.break_ms = 0, _BREAK_MS
        self.wanted = wanted
