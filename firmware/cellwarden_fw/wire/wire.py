"""What is sent when. Nothing here waits for a port: what cannot go now goes later, with fresher figures."""

from cellwarden_fw.viper import const
from cellwarden_fw.wire.dronecan import DroneCan
from cellwarden_fw.wire.figures import Figures
from cellwarden_fw.wire.mavlink import Mavlink
from cellwarden_fw.wire.plain import PlainCan

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from cellwarden_fw.config import Config
    from cellwarden_fw.sample import Sample
    from cellwarden_fw.status import Status

_RECORDED_NODE_ID = const(100)
_SLOT_MS = const(100)


class Wire:
    """An output of the Bms. `all_on` is for recordings: every protocol, and no wait for an allocator.

    can:    send(can_id, data, extended) -> whether it took the frame; frames must leave in order.
            receive(data) -> the length of the next extended frame or -1, with its id in `received_id`.
    serial: send(data, start, end) -> how many bytes it took.
    """

    def __init__(
        self,
        status: "Status",
        config: "Config",
        counters: "array[int]",
        can: "Any",
        serial: "Any",
        unique_id: bytes,
        all_on: bool = False,
    ) -> None:
        figures = self.figures = Figures(status, config, counters)
        node_id = config.node_id or all_on * _RECORDED_NODE_ID
        self.dronecan = (
            DroneCan(figures, can, unique_id, node_id) if can and (all_on or config.dronecan) else None
        )
        self.plain = PlainCan(figures, can) if can and (all_on or config.plain_can) else None
        self.mavlink = Mavlink(figures, serial) if serial and (all_on or config.mavlink) else None
        self.clock_ms = -1
        self.holding = False

    def step(self, status: "Status", sample: "Sample") -> None:
        # A second has ten slots, which spread the work over the ticks. Bit n: slot n began during this tick.
        dt_ms = min(max(sample.dt_ms, 0), 10000)
        before = self.clock_ms
        now = before + dt_ms if before >= 0 else _SLOT_MS // 2  # mid-slot, so that jitter skips none
        slots = (1 << min(now // _SLOT_MS - before // _SLOT_MS, 10)) - 1 << (before // _SLOT_MS + 1) % 10
        slots |= slots >> 10
        self.clock_ms = now % 1000
        self.figures.step(now // 1000)
        dronecan, plain, mavlink = self.dronecan, self.plain, self.mavlink
        if dronecan is not None:
            dronecan.step(dt_ms, slots & 0b0101010101, slots & 0b0000100010)
        if plain is not None and slots & 0b1010101010:
            plain.begin_round()
        if mavlink is not None:
            mavlink.heartbeat_due |= slots & 0b1000000000
            mavlink.status_due |= slots & 0b0010001000
        # A tick that writes a trip to flash is the longest there is; the next one, soon, has time to spare.
        self.holding = not self.holding and status.new_faults != 0 and dt_ms < 2 * _SLOT_MS
        self.pump()

    def pump(self) -> None:
        """Move what the ports will take. A board calls this again and again between ticks."""
        if self.holding:
            return
        dronecan, plain, mavlink = self.dronecan, self.plain, self.mavlink
        free = True
        if dronecan is not None:
            if dronecan.due or dronecan.at < dronecan.end:
                free = dronecan.send()
            else:
                dronecan.listen()
        if free and plain is not None and (plain.left or plain.can_id):
            plain.send()
        if mavlink is not None and (mavlink.status_due or mavlink.heartbeat_due or mavlink.at < mavlink.end):
            mavlink.send()
