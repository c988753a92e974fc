"""The payloads that the node sends. Each method writes one to `out` and returns where it ends."""

from array import array

from cellwarden_fw.crc import CCITT, CRC_START, crc16
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.status import ALARM_LAND_NOW, READY
from cellwarden_fw.store.counters import OVER_DISCHARGES
from cellwarden_fw.viper import const
from cellwarden_fw.wire.dronecan.transfers import BODY
from cellwarden_fw.wire.figures import Figures
from cellwarden_fw.wire.packing import copy_bytes, layout, pack
from cellwarden_fw.wire.trouble import DRONECAN_KINDS, flags_for
from cellwarden_fw.wire.words import WARNING, Words

# NodeStatus.health
_GOOD = const(0)
_WARNING = const(1)
_ERROR = const(2)
_CRITICAL = const(3)

# BatteryInfo.status_flags: these, then one for each of DRONECAN_KINDS
_IN_USE = const(1)
_CHARGING = const(2)
_CHARGED = const(4)
_FAULT_FLAGS_SHIFT = const(3)
_NEEDS_SERVICE = const(128)

_ZERO_CELSIUS_CK = const(27315)
_PERCENT_PPM = const(10_000)
# PX4 1.14 to 1.16 divides the charge left by the current, and orders a return if that is zero or negative.
_LEAST_MA = const(10)
# An autopilot shows no more, and ArduPilot would spread the whole voltage over these.
_MOST_CELLS = const(14)
_TIMESTAMP_BYTES = const(7)
_BATTERY_FIELDS = const(13)

# A LogMessage begins with a byte of its level and its source's length.
_LOG_WARNING = const(2 << 5)
_LOG_ERROR = const(3 << 5)
_LOG_SOURCE = b"bms"


class Messages:
    def __init__(self, figures: Figures, unique_id: bytes, out: bytearray) -> None:
        config = figures.config
        self.words = Words(figures.status)
        self._figures, self._status, self._out = figures, figures.status, out
        # Software 0.1 with no commit or CRC, no hardware version, the unique id, no certificate, the name.
        self._identity = b"\0\1" + bytes(15) + unique_id + b"\0org.cellwarden.bms"
        self._model = config.name.encode() or b"Cellwarden"
        self._instance = crc16(unique_id, 0, len(unique_id), CRC_START, CCITT)
        self._status_layout = layout("u32 u2 u6 u8 u8", True)
        self._battery_layout = layout("f16/100?" + " f16/1000" * 6 + " u11 u7 u7/10000 u7/10000 u8 u32", True)
        self._cells_layout = layout(
            "f16/1000000 " * (config.series if config.series <= _MOST_CELLS else 0), True
        )
        self._aux_layout = layout("u16 u16 f16/1000 f16/1000 u1 u8", True)
        self._values = array("i", [0] * _BATTERY_FIELDS)

    def _put(self, at: int, values: "array[int]", codes: "array[int]") -> int:
        return pack(self._out, 8 * at, values, codes, len(codes)) + 7 >> 3

    def node_status(self) -> int:
        status, values = self._status, self._values
        # ArduPilot arms only on good health, so a no-go verdict keeps it on the ground.
        no_go = status.verdict and status.state >= READY and not status.flying
        values[0] = status.uptime_s
        if status.alarm == ALARM_LAND_NOW:
            values[1] = _CRITICAL
        else:
            values[1] = _ERROR if status.faults else _WARNING if status.warnings or no_go else _GOOD
        values[2] = 0  # operational
        values[3], values[4] = status.verdict, status.state  # the vendor's code
        return self._put(BODY, values, self._status_layout)

    def node_info(self) -> int:
        return copy_bytes(self._out, self.node_status(), self._identity, 0, len(self._identity))

    def battery_info(self) -> int:
        status, figures, values = self._status, self._figures, self._values
        gauge, discharge_ma, charging = status.gauge, figures.discharge_ma, figures.charging
        full_mwh = figures.energy_mwh(figures.full_mah)
        values[0] = ABSENT if status.hottest_cdeg == ABSENT else status.hottest_cdeg + _ZERO_CELSIUS_CK
        values[1] = status.pack_mv
        values[2] = discharge_ma if charging else max(discharge_ma, _LEAST_MA)
        values[3] = figures.power_mw
        values[4] = full_mwh - figures.energy_mwh(figures.spent_mah)
        values[5] = full_mwh
        values[6] = (
            figures.used_mah * 1000 // -discharge_ma if charging and discharge_ma < 0 else 0
        )  # to full
        values[7] = self._battery_flags()
        values[8] = min(100, (gauge.capacity_mah * 200 // gauge.rated_mah + 1) >> 1)  # health in %, rounded
        values[9] = figures.left_ppm
        values[10] = min(gauge.soc_sigma_ppm + _PERCENT_PPM // 2 - 1, 100 * _PERCENT_PPM)  # rounded up
        values[11] = figures.config.battery_id
        values[12] = self._instance
        at = self._put(BODY, values, self._battery_layout)
        return copy_bytes(self._out, at, self._model, 0, len(self._model))

    def _battery_flags(self) -> int:
        status = self._status
        flags = flags_for(status.warnings | status.faults, DRONECAN_KINDS) << _FAULT_FLAGS_SHIFT
        if self._figures.charging:
            flags |= _CHARGING | _CHARGED if status.full else _CHARGING
        elif status.discharge_on and self._figures.discharge_ma > 0:
            flags |= _IN_USE
        return flags | _NEEDS_SERVICE if status.gauge.weak_cell else flags

    def battery_info_aux(self) -> int:
        figures, values, out = self._figures, self._values, self._out
        at = copy_bytes(out, BODY, b"\0\0\0\0\0\0\0", 0, _TIMESTAMP_BYTES)  # no bus time is known
        out[at] = len(self._cells_layout)
        at = self._put(at + 1, self._status.cell_uv, self._cells_layout)
        values[0] = figures.cycles
        values[1] = figures.counters[OVER_DISCHARGES]
        values[2], figures.peak_ma = figures.peak_ma, 0
        values[3] = figures.nominal_mv
        values[4] = 0  # not powering off
        values[5] = figures.config.battery_id
        return self._put(at, values, self._aux_layout)

    def log_message(self) -> int:
        out = self._out
        end = self.words.write_news(out, copy_bytes(out, BODY + 1, _LOG_SOURCE, 0, len(_LOG_SOURCE)))
        out[BODY] = (_LOG_WARNING if self.words.level == WARNING else _LOG_ERROR) | len(_LOG_SOURCE)
        return end
