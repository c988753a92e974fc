"""Plain CAN frames with all that the pack knows. The DBC file is generated from this same table."""

from array import array

from cellwarden_fw.sample import ABSENT
from cellwarden_fw.viper import const
from cellwarden_fw.wire.figures import Figures
from cellwarden_fw.wire.packing import OPTIONAL, layout, pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# 11-bit ids, which DroneCAN nodes ignore: BASE_ID + ID_STRIDE * (battery_id % PACKS) + the frame's offset.
BASE_ID = const(0x600)
ID_STRIDE = const(0x40)
PACKS = const(8)
CELL_OFFSET = const(0x10)  # a cell frame's offset: CELL_OFFSET * (1 + its row among them) + the cell from 0

# A line is a frame: its name, then fields as attribute:layout. The attribute is the Figures', else the
# status's, else the gauge's. An array gives the frame's cell, or in a pack frame the element at the field's
# place. The pack's frames come first, each with its row as its offset. Every field with `?` rests on fresh
# readings, and is unknown while there are none. One text takes far less heap than tuples.
FRAMES = """\
Status current_ma:s24? pack_mv:u17? soc_ppm:u14/100 state:u3 alarm:u2 verdict:u4
Faults faults:u32 warnings:u32
Latched latched:u32 bleed_mask:u16 weak_cell:u8
Outputs charge_on:u8 discharge_on:u8 precharge_on:u8 heater_on:u8 fan_on:u8 full:u8 low_time:u8
Endurance time_left_s:u20? time_left_low_s:u20? energy_left_mwh:u24
Limits current_2s_ma:u14/100 current_30s_ma:u14/100 charge_limit_ma:u19 charge_limit_mv:u17
Health capacity_mah:u24 resistance_uohm:u24 soc_sigma_ppm:u16/100
Balance sob_ppb:u32 offset_ma:s16 usable_mah:u16/4
Usage used_mah:u20 cycles:u14 flights:u16 trips:u14
Temperatures temp_cdeg:s16? temp_cdeg:s16? temp_cdeg:s16? temp_cdeg:s16?
Charge cell_uv:u16/100? cell_soc_ppm:u16/100 cell_sigma_ppm:u16/100
Health cell_capacity_mah:u24 cell_resistance_uohm:u24"""
PACK_FRAMES = const(10)
_CELL_FRAMES = const(2)
_ARRAYS_FROM = const(9)  # this row's attributes, and later rows', are arrays
_MOST_FIELDS = const(7)

# A round is the first rows, then some of the others in turn.
_EVERY_ROUND = const(2)
_ROUND = const(6)


class PlainCan:
    def __init__(self, figures: Figures, can: "Any") -> None:
        status = self._status = figures.status
        self._can = can
        self._series: int = figures.config.series
        self._base = BASE_ID + ID_STRIDE * (figures.config.battery_id % PACKS)
        owners, names, forms, starts = [], [], "", [0]
        for line in FRAMES.split("\n"):
            for field in line.split()[1:]:
                name, form = field.split(":")
                owners.append(
                    figures if hasattr(figures, name) else status if hasattr(status, name) else status.gauge
                )
                names.append(name)
                forms += " " + form
            starts.append(len(names))
        # By field, and by row its first field.
        self._owners, self._names, self._codes, self._starts = (
            tuple(owners),
            tuple(names),
            layout(forms),
            bytes(starts),
        )
        self._values, self._layout = array("i", [0] * _MOST_FIELDS), array("i", [0] * _MOST_FIELDS)
        self._frame = bytearray(8)
        self._left = self._turn = 0
        self._can_id = 0  # of the frame that is waiting for the port

    def begin_round(self) -> None:
        self._left = self._left or _ROUND

    def send(self) -> None:
        while self._can_id or self._left:
            if not self._can_id:
                self._next_frame()
            if not self._can.send(self._can_id, self._frame, False):
                return
            self._can_id = 0

    def _next_frame(self) -> None:
        row = _ROUND - self._left
        self._left -= 1
        if row >= _EVERY_ROUND:
            row = _EVERY_ROUND + self._turn
            self._turn = (self._turn + 1) % (PACK_FRAMES - _EVERY_ROUND + _CELL_FRAMES * self._series)
        offset = row
        cell = row - PACK_FRAMES
        if cell >= 0:
            kind = cell // self._series
            cell %= self._series
            row, offset = PACK_FRAMES + kind, CELL_OFFSET * (kind + 1) + cell
        self._fill(row, cell)
        self._can_id = self._base + offset

    def _fill(self, row: int, cell: int) -> None:
        frame, first = self._frame, self._starts[row]
        count = self._starts[row + 1] - first
        for place in range(count):
            field = first + place
            value = getattr(self._owners[field], self._names[field])
            code = self._layout[place] = self._codes[field]
            if code & OPTIONAL and self._status.stale:
                value = ABSENT
            elif row >= _ARRAYS_FROM:
                value = value[place if cell < 0 else cell]
            self._values[place] = value
        frame[-2] = frame[-1] = 0  # every layout fills the others
        pack(frame, 0, self._values, self._layout, count)
