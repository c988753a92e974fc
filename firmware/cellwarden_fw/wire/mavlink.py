"""MAVLink 2 on a serial port: HEARTBEAT and BATTERY_STATUS."""

from array import array

from cellwarden_fw.crc import crc16
from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.status import CHARGE
from cellwarden_fw.viper import const
from cellwarden_fw.wire.packing import layout, pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from cellwarden_fw.wire.figures import Figures

_HEADER = const(10)
_CELLS = const(20)  # where cells 1 to 10 begin in a BATTERY_STATUS packet

# The faults behind MAV_BATTERY_FAULT, from bit 0 on.
_BIT_FAULTS = (
    1 << faults.UNDER_VOLTAGE | 1 << faults.DEAD_CELL,  # deep discharge
    1 << faults.OVER_VOLTAGE,  # spikes
    1 << faults.DEAD_CELL | 1 << faults.IMBALANCE | 1 << faults.SELF_DRAIN | 1 << faults.RECOVERY,  # cell
    (1 << faults.HOT) - (1 << faults.OVER_CURRENT),  # every fault of current
    1 << faults.HOT | 1 << faults.HOT_CHARGE | 1 << faults.RUNAWAY,
    1 << faults.COLD | 1 << faults.COLD_CHARGE,
)
_BEYOND_SAVING = 1 << faults.DEAD_CELL | 1 << faults.SHORT_CIRCUIT | 1 << faults.RUNAWAY


class Mavlink:
    def __init__(self, figures: "Figures", serial: "Any") -> None:
        self.figures = figures
        self.status = figures.status
        self.serial = serial
        config = figures.config
        # Components 180 and 181 are the first two batteries; later ones take ids left for private use.
        component = config.battery_id + 180 if config.battery_id < 2 else config.battery_id % 75 + 25
        header = bytes((0xFD, 0, 0, 0, 0, config.mavlink_system, component))
        # A battery (36) that is no autopilot (8), of protocol version 3.
        self.heartbeat = bytearray(header + b"\0\0\0\0\0\0\0\x24\x08\0\0\3\0\0")
        self.battery = bytearray(header + b"\x93\0\0" + b"\xff" * 56)
        self.packet = self.battery
        self.head_layout = layout("u32 u32 s16?")
        self.cells_layout = layout("u16/1000 " * 10)
        self.total_layout = layout("u16 u16?")
        self.tail_layout = layout("s16/10 u8 u8 u8 u8/10000 u32 u8" + " u16/1000" * 4 + " u8 u32")
        self.values = array("i", bytes(52))
        self.at = self.end = self.sequence = 0
        self.status_due = self.heartbeat_due = 0

    def send(self) -> None:
        """Send bytes while the port takes them. A packet that was begun is always finished."""
        while True:
            if self.at < self.end:
                self.at += self.serial.send(self.packet, self.at, self.end)
                if self.at < self.end:
                    return
            if self.heartbeat_due:
                self.heartbeat_due = 0
                status = self.status
                self.heartbeat[17] = 5 if status.faults else 4 if status.flying else 3
                self._seal(self.heartbeat, 19, 50)
            elif self.status_due:
                self.status_due = 0
                self._seal(self.battery, self._battery_status(), 154)
            else:
                return

    def _seal(self, packet: bytearray, end: int, crc_extra: int) -> None:
        while not packet[end - 1]:
            end -= 1  # MAVLink 2 leaves trailing zeros out
        packet[1] = end - _HEADER
        packet[4] = self.sequence
        self.sequence = (self.sequence + 1) & 255
        packet[end] = crc_extra
        crc = crc16(packet, 1, end + 1, 0xFFFF, 1)
        packet[end], packet[end + 1] = crc & 255, crc >> 8
        self.packet, self.at, self.end = packet, 0, end + 2

    def _battery_status(self) -> int:
        status, figures, values = self.status, self.figures, self.values
        packet = self.battery
        config = figures.config
        series = config.series
        values[0] = figures.used_mah
        values[1] = figures.used_mwh * 9 // 250  # hJ
        values[2] = status.hottest_cdeg
        pack(packet, 8 * _HEADER, values, self.head_layout, 3)
        if series <= 14:
            pack(packet, 8 * _CELLS, status.cell_uv, self.cells_layout, min(series, 10))
        else:
            # There is no room for every cell, and receivers add up what they get: send the total.
            values[0] = min(status.pack_mv, 65534)
            values[1] = status.pack_mv - 65534 if status.pack_mv > 65534 else ABSENT
            pack(packet, 8 * _CELLS, values, self.total_layout, 2)
        # A charge of 10 mA would be -1, which means "unknown".
        values[0] = 0 if -15 < figures.discharge_ma < 0 else figures.discharge_ma
        values[1] = config.battery_id
        values[2] = 1  # powers everything
        values[3] = (1, 3, 1, 2)[config.chemistry]
        values[4] = status.gauge.soc_ppm
        values[5] = status.gauge.time_left_s or 1  # 0 means "unknown", which is what -1 becomes
        tripped = status.faults
        bits = 0
        if tripped:
            values[6] = 5 if tripped & _BEYOND_SAVING else 6
            for bit in range(6):
                if tripped & _BIT_FAULTS[bit]:
                    bits |= 1 << bit
        else:
            values[6] = 7 if status.state == CHARGE else 1 + status.low_time
        for cell in range(10, 14):
            values[cell - 3] = max(1000, status.cell_uv[cell]) if cell < series <= 14 else 0
        values[11] = 0
        values[12] = bits
        end: int = pack(packet, 8 * _CELLS + 160, values, self.tail_layout, 13) >> 3
        return end
