"""A MAVLink 2 battery on a serial port: HEARTBEAT, BATTERY_STATUS and STATUSTEXT."""

from array import array

from cellwarden_fw.crc import CRC_START, X25, crc16
from cellwarden_fw.sample import ABSENT, ARMED
from cellwarden_fw.viper import const
from cellwarden_fw.wire import mavlink
from cellwarden_fw.wire.arming import Arming, note_arming
from cellwarden_fw.wire.figures import Figures
from cellwarden_fw.wire.mavlink.heartbeats import PARSER_BYTES, scan_heartbeats
from cellwarden_fw.wire.packing import copy_bytes, layout, pack
from cellwarden_fw.wire.trouble import BEYOND_SAVING, MAVLINK_KINDS, flags_for
from cellwarden_fw.wire.words import Words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PAYLOAD = const(mavlink.V2_HEADER_BYTES)
_MOST_PAYLOAD_BYTES = const(54)
_READ_BYTES = const(48)  # a pump, which comes about every millisecond

_BATTERY_STATUS = const(147)
_BATTERY_STATUS_CRC_EXTRA = const(154)
_STATUSTEXT = const(253)
_STATUSTEXT_CRC_EXTRA = const(83)

# The first two batteries have components of their own; later ones take ids left for private use.
_FIRST_BATTERY_COMPONENT = const(180)
_FIRST_PRIVATE_COMPONENT = const(25)

# A heartbeat: no custom mode, a battery (36) that is no autopilot (8), no base mode, its state, version 3.
_HEARTBEAT = b"\0\0\0\0\x24\x08\0\0\3"
_STATE_AT = const(_PAYLOAD + 7)
_STANDBY = const(3)
_ACTIVE = const(4)
_CRITICAL = const(5)

# BATTERY_STATUS has ten cells near its start, and four more near its end.
_FIRST_CELLS = const(10)
_MOST_CELLS = const(14)
_MOST_SLOT_MV = const(65534)
_LEAST_LATE_CELL_UV = const(1000)  # there, 0 mV means "no cell"
_ROUNDS_TO_UNKNOWN_MA = const(-15)  # from here to 0, a current would round to -1, which means "unknown"
_POWERS_EVERYTHING = const(1)
_BATTERY_TYPES = (1, 3, 1, 2)  # MAV_BATTERY_TYPE by chemistry
_TAIL_FIELDS = const(13)
_LATE_CELLS_FIELD = const(7)

# MAV_BATTERY_CHARGE_STATE. Low and critical follow OK, as the stages of low time do.
_OK = const(1)
_FAILED = const(5)
_UNHEALTHY = const(6)
_CHARGING = const(7)


class Component:
    def __init__(self, figures: Figures, arming: Arming, serial: "Any") -> None:
        config = figures.config
        self._figures, self._status, self._arming, self._serial = figures, figures.status, arming, serial
        self._words = Words(figures.status)
        self._parser, self._received = bytearray(PARSER_BYTES), bytearray(_READ_BYTES)
        packet = self._packet = bytearray(_PAYLOAD + _MOST_PAYLOAD_BYTES + mavlink.CRC_BYTES)
        first = _FIRST_BATTERY_COMPONENT if config.battery_id < 2 else _FIRST_PRIVATE_COMPONENT
        packet[0] = mavlink.V2_START
        packet[mavlink.SYSTEM_AT], packet[mavlink.SYSTEM_AT + 1] = (
            config.mavlink_system,
            first + config.battery_id,
        )
        self._head_layout = layout("u32 u32 s16?")
        self._cells_layout = layout(
            ("u16/1000? " if config.series <= _MOST_CELLS else "u16? ") * _FIRST_CELLS
        )
        self._tail_layout = layout("s16/10 u8 u8 u8 u8/10000 u32 u8" + " u16/1000" * 4 + " u8 u32")
        self._values = array("i", [0] * _TAIL_FIELDS)
        self._at = self._end = self._sequence = 0
        self._battery_due = self._heartbeat_due = 0
        self._words_due = False

    def plan(self, dt_ms: int, battery_due: int, heartbeat_due: int) -> None:
        self._battery_due |= battery_due
        self._heartbeat_due |= heartbeat_due
        self._words_due = self._words.have_news(dt_ms)

    def exchange(self) -> None:
        """Take what has arrived, and send while the port takes bytes. A packet that was begun is finished."""
        serial, packet = self._serial, self._packet
        count = serial.receive(self._received)
        if count and (
            heard := scan_heartbeats(self._parser, self._received, count, packet[mavlink.SYSTEM_AT])
        ):
            note_arming(self._arming, heard & ARMED)
        while True:
            if self._at < self._end:
                self._at += serial.send(packet, self._at, self._end)
                if self._at < self._end:
                    return
            if self._heartbeat_due:
                self._heartbeat_due = 0
                self._seal(self._write_heartbeat(), mavlink.HEARTBEAT, mavlink.HEARTBEAT_CRC_EXTRA)
            elif self._battery_due:
                self._battery_due = 0
                self._seal(self._write_battery_status(), _BATTERY_STATUS, _BATTERY_STATUS_CRC_EXTRA)
            elif self._words_due:
                self._words_due = False
                end = self._words.write_news(packet, _PAYLOAD + 1)
                packet[_PAYLOAD] = self._words.level
                self._seal(end, _STATUSTEXT, _STATUSTEXT_CRC_EXTRA)
            else:
                return

    def _seal(self, end: int, message: int, crc_extra: int) -> None:
        packet = self._packet
        while not packet[end - 1]:
            end -= 1  # MAVLink 2 leaves trailing zeros out
        packet[mavlink.LENGTH_AT] = end - _PAYLOAD
        packet[mavlink.SEQUENCE_AT] = self._sequence
        packet[mavlink.MESSAGE_AT] = message
        self._sequence = (self._sequence + 1) & 255
        packet[end] = crc_extra
        crc = crc16(packet, 1, end + 1, CRC_START, X25)
        packet[end], packet[end + 1] = crc & 255, crc >> 8
        self._at, self._end = 0, end + mavlink.CRC_BYTES

    def _write_heartbeat(self) -> int:
        status = self._status
        end = copy_bytes(self._packet, _PAYLOAD, _HEARTBEAT, 0, mavlink.HEARTBEAT_BYTES)
        self._packet[_STATE_AT] = _CRITICAL if status.faults else _ACTIVE if status.flying else _STANDBY
        return end

    def _write_battery_status(self) -> int:
        status, figures, values = self._status, self._figures, self._values
        config, packet = figures.config, self._packet
        values[0] = figures.spent_mah
        values[1] = figures.energy_mwh(figures.spent_mah) * 9 // 250  # hJ
        values[2] = status.hottest_cdeg
        bit = self._write_first_cells(pack(packet, 8 * _PAYLOAD, values, self._head_layout, 3))
        values[0] = 0 if _ROUNDS_TO_UNKNOWN_MA < figures.discharge_ma < 0 else figures.discharge_ma
        values[1] = config.battery_id
        values[2] = _POWERS_EVERYTHING
        values[3] = _BATTERY_TYPES[config.chemistry]
        values[4] = figures.left_ppm
        values[5] = status.gauge.time_left_s or 1  # 0 means "unknown", which is what -1 becomes
        if status.faults:
            values[6] = _FAILED if status.faults & BEYOND_SAVING else _UNHEALTHY
        else:
            values[6] = _CHARGING if figures.charging else _OK + status.low_time
        for cell in range(_FIRST_CELLS, _MOST_CELLS):
            fitted = cell < config.series <= _MOST_CELLS
            cell_uv = max(_LEAST_LATE_CELL_UV, status.cell_uv[cell]) if fitted else 0
            values[_LATE_CELLS_FIELD + cell - _FIRST_CELLS] = cell_uv
        values[11] = 0  # no special mode
        values[12] = flags_for(status.faults, MAVLINK_KINDS)
        return pack(packet, bit, values, self._tail_layout, _TAIL_FIELDS) >> 3

    def _write_first_cells(self, bit: int) -> int:
        status, values, series = self._status, self._values, self._figures.config.series
        for cell in range(_FIRST_CELLS):
            values[cell] = max(0, status.cell_uv[cell]) if cell < series <= _MOST_CELLS else ABSENT
        if series > _MOST_CELLS:
            # There is no room for every cell, and receivers add up what they get: send the total.
            values[0] = max(0, min(status.pack_mv, _MOST_SLOT_MV))
            if status.pack_mv > _MOST_SLOT_MV:
                values[1] = status.pack_mv - _MOST_SLOT_MV
        return pack(self._packet, bit, values, self._cells_layout, _FIRST_CELLS)
