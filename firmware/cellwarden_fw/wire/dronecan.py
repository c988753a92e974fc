"""A DroneCAN node: one transfer at a time, made from the latest figures just before it is sent."""

from array import array

from cellwarden_fw.crc import crc16
from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT
from cellwarden_fw.status import CHARGE, READY
from cellwarden_fw.store.counters import NODE_ID, OVER_DISCHARGES
from cellwarden_fw.viper import const, micropython, ptr8
from cellwarden_fw.wire.node_id import Allocatee
from cellwarden_fw.wire.packing import layout, pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from cellwarden_fw.wire.figures import Figures

# Id and mask of the extended frames to let in: Allocation, anonymous Allocation, GetNodeInfo requests.
FILTERS = ((0x000100, 0xFFFF80), (0x000100, 0x0003FF), (0x018080, 0xFF8080))

# Transfers that are due, most urgent first.
_AUX = const(1)
_REQUEST = const(2)
_NODE_INFO = const(4)
_STATUS = const(8)
_BATTERY = const(16)

# Each type's signature, already run through the transfer CRC.
_NODE_INFO_CRC = const(0xD9A7)  # 0xEE468A8121C46A9E
_BATTERY_CRC = const(0xF674)  # 0x249C26548A711966
_AUX_CRC = const(0xB0C5)  # 0x7D7F49FC75484882

_PRIORITY = const(24 << 24)  # "low": below motor commands
_STALE_MS = const(1000)
_UNPLUGGED_MS = const(3000)

# The faults behind BatteryInfo's flags, from bit 3 on.
_FLAG_FAULTS = (
    1 << faults.HOT | 1 << faults.HOT_CHARGE | 1 << faults.RUNAWAY,
    1 << faults.COLD | 1 << faults.COLD_CHARGE,
    (1 << faults.HOT) - 1 | 1 << faults.BACKSTOP,  # overload: every fault of voltage or current
    1 << faults.DEAD_CELL | 1 << faults.SELF_DRAIN | 1 << faults.RECOVERY,  # bad battery
    1 << faults.IMBALANCE,  # needs service
    (1 << faults.BACKSTOP) - (1 << faults.OPEN_WIRE)
    | 3 << faults.SWITCH
    | 3 << faults.ESTIMATOR,  # BMS error
)


@micropython.viper
def _place(target: ptr8, at: int, source: ptr8, start: int, count: int) -> int:
    """Copy bytes; returns where they end in the target."""
    end = at + count
    while at < end:
        target[at] = source[start]
        at += 1
        start += 1
    return end


@micropython.viper
def _cut_frame(frame: ptr8, payload: ptr8, at: int, end: int, tail: int) -> int:
    """The frame that starts at payload[at]. Returns its length."""
    length = 0
    while length < 7 and at < end:
        frame[length] = payload[at]
        length += 1
        at += 1
    frame[length] = tail if at < end else tail | 0x40
    return length + 1


class DroneCan:
    def __init__(self, figures: "Figures", can: "Any", unique_id: bytes, node_id: int) -> None:
        self.figures = figures
        self.status = figures.status
        self.can = can
        unique_id = (unique_id + b"cellwarden......")[:16]
        self.allocatee = Allocatee(unique_id)
        self.fixed_id = node_id
        self.node_id = node_id or figures.counters[NODE_ID]
        # Software 0.1 with no commit or CRC, no hardware version, the unique id, no certificate, the name.
        self.identity = b"\0\1" + bytes(15) + unique_id + b"\0org.cellwarden.bms"
        self.model = figures.config.name.encode() or b"Cellwarden"
        self.instance = crc16(unique_id, 0, 16, 0xFFFF, 0)
        self.status_layout = layout("u32 u2 u6 u16", True)
        self.battery_layout = layout("f16/100?" + " f16/1000" * 6 + " u11 u7 u7/10000 u7/10000 u8 u32", True)
        self.cells_layout = layout("f16/1000000 " * figures.config.series, True)
        self.aux_layout = layout("u16 u16 f16/1000 f16/1000 u1 u8", True)
        self.values = array("i", bytes(52))
        self.payload = bytearray(68)  # two bytes of CRC, then the message
        self.frame = bytearray(8)
        self.views = [memoryview(self.frame)[:length] for length in range(9)]
        self.transfer_ids = bytearray(_BATTERY + 1)
        self.due = self.at = self.end = self.can_id = self.tail = self.stalled_ms = self.asked = 0

    def step(self, dt_ms: int, battery: int, status: int) -> None:
        self.listen()
        if self.at < self.end:
            self.stalled_ms = min(self.stalled_ms + dt_ms, _UNPLUGGED_MS)
            if self.stalled_ms >= _STALE_MS:
                self.end = self.due = 0
            # An allocated id belongs to one aircraft; the pack may be on its way to another.
            if self.stalled_ms == _UNPLUGGED_MS and not self.status.flying:
                self.node_id = self.fixed_id
        if self.node_id:
            self.due |= (_BATTERY if battery else 0) | (_STATUS if status else 0)
        else:
            self.allocatee.wait_ms -= dt_ms
            self.due = _REQUEST if self.allocatee.wait_ms <= 0 else 0
        self.figures.counters[NODE_ID] = self.node_id

    def listen(self) -> None:
        """Take what has arrived, at most what two hardware queues hold."""
        for _ in range(6):
            length = self.can.receive(self.frame)
            if length <= 0:
                return
            can_id = self.can.received_id
            source = can_id & 0x7F
            if self.node_id:
                tail = self.frame[length - 1]
                if can_id & 0xFFFF80 == 0x018080 | self.node_id << 8 and tail >> 5 == 6:
                    self.asked = can_id & 0x1F000000 | source << 8 | tail & 31
                    self.due |= _NODE_INFO
            elif can_id & (0xFFFF80 if source else 0x3FF) == 0x100:
                self.due = 0
                self.node_id = self.allocatee.hear(source, self.frame, length)

    def send(self) -> bool:
        """Send frames while the port takes them. False if it is busy."""
        can = self.can
        while self.at < self.end or self._next_transfer():
            at = self.at
            length = _cut_frame(self.frame, self.payload, at, self.end, self.tail)
            if not can.send(self.can_id, self.views[length], True):
                return False
            self.at = at + 7
            self.tail = (self.tail ^ 0x20) & 0x3F
            self.stalled_ms = 0
        return True

    def _next_transfer(self) -> bool:
        kind = self.due & -self.due
        if not kind:
            return False
        self.due ^= kind
        payload = self.payload
        transfer_id = self.transfer_ids[kind]
        self.transfer_ids[kind] = (transfer_id + 1) & 31
        seed = 0
        if kind == _BATTERY:
            end, can_id, seed = self._battery_info(), _PRIORITY | 1092 << 8, _BATTERY_CRC
            self.due |= _AUX  # both autopilots join it to the BatteryInfo before it
        elif kind == _AUX:
            end, can_id, seed = self._aux(), _PRIORITY | 20004 << 8, _AUX_CRC
        elif kind == _STATUS:
            end, can_id = self._node_status(), _PRIORITY | 341 << 8
        elif kind == _NODE_INFO:
            end, seed = (
                _place(payload, self._node_status(), self.identity, 0, len(self.identity)),
                _NODE_INFO_CRC,
            )
            can_id, transfer_id = self.asked & 0x1F007F00 | 0x010080, self.asked & 31
        else:
            end = self.allocatee.request(payload)
            can_id = _PRIORITY | (self.allocatee.random & 0x3FFF) << 10 | 0x100
        self.at = 2
        if end > 9:
            crc = crc16(payload, 2, end, seed, 0)
            payload[0], payload[1] = crc & 255, crc >> 8
            self.at = 0
        self.end, self.can_id, self.tail = end, can_id | self.node_id, 0x80 | transfer_id
        return True

    def _node_status(self) -> int:
        status, values = self.status, self.values
        values[0] = status.uptime_s
        # ArduPilot will not arm on anything but 0, so a no-go verdict keeps it on the ground.
        caution = status.warnings or (status.verdict and status.state >= READY and not status.flying)
        values[1] = 3 if status.alarm == 3 else 2 if status.faults else 1 if caution else 0
        values[2] = 0
        values[3] = status.state << 8 | status.verdict
        pack(self.payload, 16, values, self.status_layout, 4)
        return 9

    def _battery_info(self) -> int:
        status, figures, values = self.status, self.figures, self.values
        gauge = status.gauge
        values[0] = ABSENT if status.hottest_cdeg == ABSENT else status.hottest_cdeg + 27315
        values[1] = status.pack_mv
        values[2] = discharge_ma = figures.discharge_ma
        values[3] = figures.power_mw
        values[4] = figures.full_mwh - figures.used_mwh
        values[5] = figures.full_mwh
        values[6] = 0
        flags = status.discharge_on if discharge_ma > 0 else 0
        if status.state == CHARGE:
            flags = 6 if status.full else 2
            if discharge_ma < 0:
                values[6] = figures.used_mah * 1000 // -discharge_ma
        trouble = status.warnings | status.faults
        if trouble:
            for bit in range(6):
                if trouble & _FLAG_FAULTS[bit]:
                    flags |= 8 << bit
        values[7] = flags | 128 if gauge.weak_cell else flags
        values[8] = min(100, (gauge.capacity_mah * 200 // gauge.rated_mah + 1) >> 1)
        values[9] = gauge.soc_ppm
        values[10] = min(gauge.soc_sigma_ppm + 4999, 1000000)  # rounded up
        values[11] = figures.config.battery_id
        values[12] = self.instance
        pack(self.payload, 16, values, self.battery_layout, 13)
        end: int = _place(self.payload, 25, self.model, 0, len(self.model))
        return end

    def _aux(self) -> int:
        status, figures, values = self.status, self.figures, self.values
        payload = self.payload
        _place(payload, 2, self.identity, 2, 7)  # zeros: no bus time is known
        series = payload[9] = figures.config.series
        bit = pack(payload, 80, status.cell_uv, self.cells_layout, series)
        values[0] = figures.cycles
        values[1] = figures.counters[OVER_DISCHARGES]
        values[2] = figures.peak_ma
        values[3] = figures.nominal_mv
        values[4] = figures.peak_ma = 0
        values[5] = figures.config.battery_id
        end: int = pack(payload, bit, values, self.aux_layout, 6) + 7 >> 3
        return end
