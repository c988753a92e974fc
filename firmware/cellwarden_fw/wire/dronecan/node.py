"""The node: one transfer at a time, made from the latest figures just before it is sent."""

from cellwarden_fw.flight import DOWN
from cellwarden_fw.overlay import ground_code
from cellwarden_fw.store.counters import NODE_ID
from cellwarden_fw.store.journal import Journal
from cellwarden_fw.viper import const, kernel, ptr8
from cellwarden_fw.wire import dronecan as ids
from cellwarden_fw.wire.arming import ARMED_MS, Arming, note_arming
from cellwarden_fw.wire.dronecan.messages import Messages
from cellwarden_fw.wire.dronecan.node_id import UNIQUE_ID_BYTES, Allocatee
from cellwarden_fw.wire.dronecan.services import Services, write_refusal
from cellwarden_fw.wire.dronecan.transfers import (
    BODY,
    FRAME_BYTES,
    INBOX_BYTES,
    KEPT_BYTES,
    TRANSFER_ID,
    Outbox,
    gather,
)
from cellwarden_fw.wire.figures import Figures

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Transfers that are due, most urgent first.
_AUX = const(1)
_ID_REQUEST = const(2)
_STATUS = const(4)
_BATTERY = const(8)
_WORDS = const(16)
_REPLY = const(32)


_STALE_MS = const(1000)
_UNPLUGGED_MS = const(3000)
_FRAMES_A_CALL = const(8)

_NOTIFY_AUX_LENGTH_AT = const(BODY + 1)  # the vehicle's state follows that many more bytes
_NOTIFY_STATE_BYTES = const(8)
_ARMED_OR_FLYING = const(1 << 1 | 1 << 2)


@kernel
def _read_arming(arming: Arming, message: int, inbox: ptr8, end: int) -> None:
    if message == ids.ARMING_STATUS:
        if end == BODY + 1:
            note_arming(arming, inbox[BODY])  # anything but 0 is armed to some degree
    else:
        at = _NOTIFY_AUX_LENGTH_AT + 1 + inbox[_NOTIFY_AUX_LENGTH_AT]
        if at < KEPT_BYTES and end == at + _NOTIFY_STATE_BYTES:
            note_arming(arming, inbox[at] & _ARMED_OR_FLYING)


@kernel
def _is_our_request(can_id: int, node_id: int) -> bool:
    service = can_id >> ids.SERVICE_SHIFT & 255
    return (
        node_id != 0
        and can_id & ids.REQUEST_MASK == ids.IS_REQUEST | node_id << ids.DESTINATION_SHIFT | ids.IS_SERVICE
        and (
            service == ids.GET_NODE_INFO
            or service == ids.RESTART_NODE
            or service == ids.EXECUTE_OPCODE
            or service == ids.GET_SET
        )
    )


class Node:
    def __init__(
        self, figures: Figures, arming: Arming, journal: Journal, can: "Any", unique_id: bytes, node_id: int
    ) -> None:
        unique_id = (unique_id + b"cellwarden......")[:UNIQUE_ID_BYTES]
        self.node_id = node_id or figures.counters[NODE_ID]
        self._fixed_id = node_id
        self._status, self._counters, self._arming, self._can = figures.status, figures.counters, arming, can
        self._outbox = Outbox(can)
        self._messages = Messages(figures, unique_id, self._outbox.data)
        self._allocatee = Allocatee(unique_id)
        self._services = Services(figures.config, journal)
        self._frame = bytearray(FRAME_BYTES)
        self._inbox = bytearray(INBOX_BYTES)  # for the allocator's answers, then for requests
        self._arming_inbox = bytearray(INBOX_BYTES)
        self._transfer_ids = bytearray(_WORDS + 1)  # by the kind that is due
        self._due = self._request_id = self._request_transfer_id = self._request_end = 0

    def plan(self, dt_ms: int, battery_due: int, status_due: int) -> None:
        outbox = self._outbox
        if outbox.at < outbox.end:
            outbox.stalled_ms = min(outbox.stalled_ms + dt_ms, _UNPLUGGED_MS)
            if outbox.stalled_ms >= _STALE_MS:
                outbox.end = self._due = 0
            # An allocated id belongs to one aircraft; the pack may be on its way to another.
            if outbox.stalled_ms == _UNPLUGGED_MS and self._status.flight == DOWN:
                self.node_id = self._fixed_id
        self._due &= ~_WORDS
        # Words are said once, so they wait for a bus that is taking frames.
        news = self._messages.words.have_news(dt_ms) and not outbox.stalled_ms
        if self.node_id:
            self._due |= (battery_due and _BATTERY) | (status_due and _STATUS) | news * _WORDS
        else:
            self._allocatee.wait_ms = max(0, self._allocatee.wait_ms - dt_ms)
        self._counters[NODE_ID] = self.node_id

    def may_restart(self) -> bool:
        """Once the reply has left, and only if the aircraft has stayed down since the request."""
        services = self._services
        services.restarting = services.restarting and self._is_down()
        return services.restarting and self._outbox.at >= self._outbox.end

    def exchange(self) -> bool:
        """Take what has arrived, and send frames while the port takes them. False if it is busy."""
        for _ in range(_FRAMES_A_CALL):
            length = self._can.receive(self._frame)
            if length < 0 or (length and self._hear(self._can.received_id, length)):
                break
        while self._outbox.flush():
            if not self.node_id:
                self._due = 0 if self._allocatee.wait_ms else _ID_REQUEST
            if not self._due:
                return True
            self._post_next()
        return False

    def _is_down(self) -> bool:
        """The status takes a tick or two to follow an arming."""
        return self._status.flight == DOWN and not self._arming[ARMED_MS]

    def _hear(self, can_id: int, length: int) -> bool:
        """True at the end of a request, which is best answered before the next is read."""
        frame, inbox, message = self._frame, self._inbox, can_id & ids.MESSAGE_MASK
        if not can_id & ids.SOURCE:
            if not self.node_id and can_id & ids.ANONYMOUS_MASK == ids.ALLOCATION:
                self._allocatee.start_over()
        elif message == ids.ARMING_STATUS or message == ids.NOTIFY_STATE:
            end = gather(self._arming_inbox, can_id, frame, length, ids.NOTIFY_STATE_SEED)
            _read_arming(self._arming, message, self._arming_inbox, end)
        elif message == ids.ALLOCATION and not self.node_id:
            end = gather(inbox, can_id, frame, length, ids.ALLOCATION_SEED)
            self.node_id = self._allocatee.read_answer(inbox, end)
        elif _is_our_request(can_id, self.node_id) and not self._due & _REPLY:  # if busy, it is asked again
            self._request_id, self._request_transfer_id = can_id, frame[length - 1] & TRANSFER_ID
            # Of the requests, only a GetSet can take several frames.
            self._request_end = gather(inbox, can_id, frame, length, ids.GET_SET_SEED)
            if self._request_end:
                self._due |= _REPLY
                return True
        return False

    def _post_next(self) -> None:
        kind = self._due & -self._due
        self._due ^= kind
        messages, seed = self._messages, 0
        if kind == _REPLY:
            return self._post_reply()
        if kind == _BATTERY:
            end, can_id, seed = messages.battery_info(), ids.BATTERY_INFO, ids.BATTERY_INFO_SEED
            self._due |= _AUX  # both autopilots join it to the BatteryInfo before it
        elif kind == _AUX:
            end, can_id, seed = messages.battery_info_aux(), ids.BATTERY_INFO_AUX, ids.BATTERY_INFO_AUX_SEED
        elif kind == _STATUS:
            end, can_id = messages.node_status(), ids.NODE_STATUS
        elif kind == _WORDS:
            end, can_id, seed = messages.log_message(), ids.LOG_MESSAGE, ids.LOG_MESSAGE_SEED
        else:
            end = self._allocatee.write_request(self._outbox.data)
            can_id = (self._allocatee.random & ids.DISCRIMINATOR) << ids.DISCRIMINATOR_SHIFT | ids.ALLOCATION
        transfer_id = self._transfer_ids[kind]
        self._transfer_ids[kind] = (transfer_id + 1) & TRANSFER_ID
        self._outbox.post(ids.LOW_PRIORITY | can_id | self.node_id, transfer_id, seed, end)

    def _post_reply(self) -> None:
        request_id, out = self._request_id, self._outbox.data
        service, seed = request_id >> ids.SERVICE_SHIFT & 255, ids.GET_SET_SEED
        if service == ids.GET_NODE_INFO:
            end, seed = self._messages.node_info(), ids.GET_NODE_INFO_SEED
        elif ground_code("parameters", self._is_down()):
            end = self._services.answer_request(service, self._inbox, self._request_end, out)
        else:
            end = write_refusal(service, out)
        can_id = request_id & ids.PRIORITY | service << ids.SERVICE_SHIFT | ids.IS_SERVICE | self.node_id
        can_id |= (request_id & ids.SOURCE) << ids.DESTINATION_SHIFT
        self._outbox.post(can_id, self._request_transfer_id, seed, end)
