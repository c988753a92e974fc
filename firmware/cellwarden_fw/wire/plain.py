"""Plain CAN frames with all that the pack knows. The DBC file is generated from this same table."""

from array import array

from cellwarden_fw.viper import const
from cellwarden_fw.wire.packing import layout, pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from cellwarden_fw.wire.figures import Figures

# 11-bit ids, which DroneCAN nodes ignore: BASE_ID + ID_STRIDE * (battery_id % 8) + the frame's offset.
BASE_ID = const(0x600)
ID_STRIDE = const(0x40)
CELL_OFFSET = const(0x10)  # a cell frame's offset: CELL_OFFSET * (1 + its row among them) + the cell from 0

# A line is a frame: its name, then fields as attribute:layout. The attribute is of the status, its gauge,
# or the Figures. An array gives the frame's cell, or in a pack frame the element at the field's place.
# The pack's frames come first, each with its row as its offset. One text takes far less heap than tuples.
FRAMES = """\
Status current_ma:s24? pack_mv:u17? soc_ppm:u14/100 state:u3 alarm:u2 verdict:u4
Faults faults:u32 warnings:u32
Latched latched:u32 bleed_mask:u16 weak_cell:u8
Outputs charge_on:u8 discharge_on:u8 precharge_on:u8 heater_on:u8 fan_on:u8 full:u8 low_time:u8
Endurance time_left_s:u20? time_left_low_s:u20? energy_left_mwh:u24
Limits current_2s_ma:u14/100 current_30s_ma:u14/100 charge_limit_ma:u19 charge_limit_mv:u17
Health capacity_mah:u24 resistance_uohm:u24 soc_sigma_ppm:u16/100
Balance sob_ppb:u32 offset_ma:s16
Usage used_mah:u20 cycles:u14 flights:u16 trips:u14
Temperatures temp_cdeg:s16? temp_cdeg:s16? temp_cdeg:s16? temp_cdeg:s16?
Charge cell_uv:u16/100? cell_soc_ppm:u16/100 cell_sigma_ppm:u16/100
Health cell_capacity_mah:u24 cell_resistance_uohm:u24"""
PACK_FRAMES = const(10)
_CELL_FRAMES = const(2)
_ARRAYS_FROM = const(9)  # this row's attributes, and later rows', are arrays
_IN_TURN = const(4)  # frames a round after Status and Faults


class PlainCan:
    def __init__(self, figures: "Figures", can: "Any") -> None:
        status = figures.status
        self.can = can
        self.series = figures.config.series
        self.base = BASE_ID + ID_STRIDE * (figures.config.battery_id & 7)
        self.sources = []  # for each frame: owner, attribute, owner, attribute... and last its layout
        for line in FRAMES.split("\n"):
            source: list[Any] = []
            text = ""
            for field in line.split()[1:]:
                name, form = field.split(":")
                source += (
                    status
                    if hasattr(status, name)
                    else status.gauge
                    if hasattr(status.gauge, name)
                    else figures,
                    name,
                )
                text += " " + form
            self.sources.append(tuple(source + [layout(text)]))
        self.values = array("i", bytes(28))
        self.frame = bytearray(8)
        self.left = self.turn = self.can_id = 0

    def begin_round(self) -> None:
        self.left = self.left or _IN_TURN + 2

    def send(self) -> None:
        while self.can_id or self.left:
            if not self.can_id:
                self._next_frame()
            if not self.can.send(self.can_id, self.frame, False):
                return
            self.can_id = 0

    def _next_frame(self) -> None:
        self.left -= 1
        row = _IN_TURN + 1 - self.left
        if row > 1:
            row = self.turn + 2
            self.turn = (self.turn + 1) % (PACK_FRAMES - 2 + _CELL_FRAMES * self.series)
        offset = row
        cell = row - PACK_FRAMES
        if cell >= 0:
            kind = cell // self.series
            cell %= self.series
            row, offset = PACK_FRAMES + kind, CELL_OFFSET * (kind + 1) + cell
        source, values, frame = self.sources[row], self.values, self.frame
        count = len(source) >> 1
        for place in range(count):
            value = getattr(source[2 * place], source[2 * place + 1])
            values[place] = value if row < _ARRAYS_FROM else value[place if cell < 0 else cell]
        frame[6] = frame[7] = 0  # every layout fills the first six bytes
        pack(frame, 0, values, source[-1], count)
        self.can_id = self.base + offset
