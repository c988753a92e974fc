"""Plain CAN frames with all that the pack knows. The DBC file is generated from these same tables."""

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
CELL_OFFSET = const(0x10)  # a cell frame's offset: CELL_OFFSET * (1 + its row) + the cell from 0

# A frame: its name, attributes of the Bms, else its gauge, else the Figures, and their layout. A pack frame's
# offset is its row. An array gives the frame's cell, or in a pack frame the element at the field's place.
PACK_FRAMES = (
    ("Status", "current_ma pack_mv soc_ppm state alarm verdict", "s24? u17? u14/100 u3 u2 u4"),
    ("Faults", "faults warnings", "u32 u32"),
    ("Latched", "latched bleed_mask weak_cell", "u32 u16 u8"),
    ("Outputs", "charge_on discharge_on precharge_on heater_on fan_on full low_time", "u8 " * 7),
    ("Endurance", "time_left_s time_left_low_s energy_left_mwh", "u20? u20? u24"),
    ("Limits", "current_2s_ma current_30s_ma charge_limit_ma charge_limit_mv", "u14/100 u14/100 u19 u17"),
    ("Health", "capacity_mah resistance_uohm soc_sigma_ppm", "u24 u24 u16/100"),
    ("Balance", "sob_ppb offset_ma", "u32 s16"),
    ("Temperatures", "temp_cdeg " * 4, "s16? " * 4),
    ("Usage", "used_mah cycles flights trips", "u20 u14 u16 u14"),
)
CELL_FRAMES = (
    ("Charge", "cell_uv cell_soc_ppm cell_sigma_ppm", "u16/100? u16/100 u16/100"),
    ("Health", "cell_capacity_mah cell_resistance_uohm", "u24 u24"),
)
_IN_TURN = const(4)  # frames a round after Status and Faults


class PlainCan:
    def __init__(self, figures: "Figures", can: "Any") -> None:
        bms = figures.bms
        self.can = can
        self.series = bms.config.series
        self.base = BASE_ID + ID_STRIDE * (bms.config.battery_id & 7)
        self.owners = []
        self.names = []
        self.layouts = []
        for _, fields, text in PACK_FRAMES + CELL_FRAMES:
            names = tuple(fields.split())
            self.names.append(names)
            self.layouts.append(layout(text))
            self.owners.append(
                tuple([owner for owner in (bms, bms.gauge, figures) if hasattr(owner, n)][0] for n in names)
            )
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
            self.turn = (self.turn + 1) % (len(PACK_FRAMES) - 2 + len(CELL_FRAMES) * self.series)
        offset = row
        cell = row - len(PACK_FRAMES)
        if cell >= 0:
            kind = cell // self.series
            cell %= self.series
            row, offset = len(PACK_FRAMES) + kind, CELL_OFFSET * (kind + 1) + cell
        names, owners, values, frame = self.names[row], self.owners[row], self.values, self.frame
        for place in range(len(names)):
            value = getattr(owners[place], names[place])
            values[place] = value if isinstance(value, int) else value[place if cell < 0 else cell]
        frame[6] = frame[7] = 0  # every layout fills the first six bytes
        pack(frame, 0, values, self.layouts[row], len(names))
        self.can_id = self.base + offset
