"""What is sent when. Nothing here waits for a port: what cannot go now goes later, with fresher figures."""

from array import array

from cellwarden_fw.config import Config
from cellwarden_fw.sample import ARMED, Sample
from cellwarden_fw.status import Status
from cellwarden_fw.store.store import Store
from cellwarden_fw.viper import const, kernel
from cellwarden_fw.wire.arming import ARMING_WORDS, age_arming, arming_flag
from cellwarden_fw.wire.figures import Figures

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RECORDED_NODE_ID = const(100)
_LONGEST_MS = const(10_000)

# A second has ten slots, which spread the work over the ticks.
_SLOTS = const(10)
_SLOT_MS = const(100)


def _slot_mask(*slots: int) -> int:
    return sum(1 << slot for slot in slots)


_BATTERY_INFO_SLOTS = const(_slot_mask(0, 2, 4, 6, 8))
_NODE_STATUS_SLOTS = const(_slot_mask(1, 5))
_PLAIN_SLOTS = const(_slot_mask(1, 3, 5, 7, 9))
_BATTERY_STATUS_SLOTS = const(_slot_mask(3, 7))
_HEARTBEAT_SLOTS = const(_slot_mask(9))


@kernel
def _slots_begun(before_ms: int, now_ms: int) -> int:
    """As a mask. Before the first tick the clock reads -1."""
    last = (before_ms + _SLOT_MS) // _SLOT_MS - 1
    slots = 0
    for slot in range(last + 1, now_ms // _SLOT_MS + 1):
        slots |= 1 << slot % _SLOTS
    return slots


class Wire:
    """An output of the Bms. `all_on` is for recordings: every protocol, and no wait for an allocator.

    can:    send(can_id, data, extended) -> whether it took the frame; frames must leave in order.
            receive(data) -> the length of the next extended frame or -1, with its id in `received_id`.
    serial: send(data, start, end) -> how many bytes it took.
            receive(data) -> how many bytes it put there.
    """

    def __init__(
        self,
        status: Status,
        config: Config,
        store: Store,
        can: "Any",
        serial: "Any",
        unique_id: bytes,
        all_on: bool = False,
    ) -> None:
        self.heard = 0  # ARMED, DISARMED or neither, for the next sample's flags
        self.restart_wanted = False  # by a ground station, and granted
        figures = self._figures = Figures(status, config, store.counters)
        arming = self._arming = array("i", [0] * ARMING_WORDS)
        self.dronecan: Any = None
        self.plain: Any = None
        self.mavlink: Any = None
        # Imported here, so that a protocol that is off takes no heap.
        if can and (all_on or config.dronecan):
            from cellwarden_fw.wire.dronecan.node import Node

            node_id = config.node_id or all_on * _RECORDED_NODE_ID
            self.dronecan = Node(figures, arming, store.journal, can, unique_id, node_id)
        if can and (all_on or config.plain_can):
            from cellwarden_fw.wire.plain import PlainCan

            self.plain = PlainCan(figures, can)
        if serial and (all_on or config.mavlink):
            from cellwarden_fw.wire.mavlink.component import Component

            self.mavlink = Component(figures, arming, serial)
        self._clock_ms = -1
        self._holding = False

    def step(self, status: Status, sample: Sample) -> None:
        dt_ms = min(max(sample.dt_ms, 0), _LONGEST_MS)
        before_ms = self._clock_ms
        now_ms = before_ms + dt_ms if before_ms >= 0 else _SLOT_MS // 2  # mid-slot, so that jitter skips none
        slots = _slots_begun(before_ms, now_ms)
        self._clock_ms = now_ms % 1000
        self._figures.refresh(now_ms // 1000)
        age_arming(self._arming, dt_ms)
        # Neither battery message can call its readings unknown without harm, but autopilots notice silence.
        live_slots = 0 if status.stale else slots
        dronecan, plain, mavlink = self.dronecan, self.plain, self.mavlink
        if dronecan is not None:
            dronecan.plan(dt_ms, live_slots & _BATTERY_INFO_SLOTS, slots & _NODE_STATUS_SLOTS)
            self.restart_wanted = dronecan.may_restart()
        if plain is not None and slots & _PLAIN_SLOTS:
            plain.begin_round()
        if mavlink is not None:
            mavlink.plan(dt_ms, live_slots & _BATTERY_STATUS_SLOTS, slots & _HEARTBEAT_SLOTS)
        # A tick that writes a trip to flash is the longest there is; the next one, soon, has time to spare.
        self._holding = not self._holding and status.new_faults != 0 and dt_ms < 2 * _SLOT_MS
        self.pump()
        self.heard = arming_flag(self._arming)
        self.restart_wanted = self.restart_wanted and not self.heard & ARMED

    def pump(self) -> None:
        """Move what the ports will give and take. A board calls this again and again between ticks."""
        if self._holding:
            return
        dronecan, plain, mavlink = self.dronecan, self.plain, self.mavlink
        if mavlink is not None:
            mavlink.exchange()  # first, so that a request on CAN is judged by the latest heartbeat
        can_is_free = dronecan is None or dronecan.exchange()
        if can_is_free and plain is not None:
            plain.send()
