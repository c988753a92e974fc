"""The STM32's CAN controller as `pyb.CAN` drives it, with the limits that catch people out."""

import errno
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

_CLOCK_HZ = 42_000_000
_FRAME_BITS = 140
_FIFO_FRAMES = 3
STOPPED, ERROR_ACTIVE, ERROR_PASSIVE, BUS_OFF = 0, 1, 3, 4


class Frame(NamedTuple):
    can_id: int
    extended: bool
    data: bytes


class RemoteFrame(Frame):
    """A request for data, of which only the length counts."""


class CanController:
    """`sent` has each frame that reached the bus, with its time.

    A frame's data may be up to 15 bytes long, which stands for that length code.
    While not `plugged` nobody acknowledges. While `shorted` the controller goes bus-off, and cannot start.
    """

    def __init__(self, bus_bitrate: int = 1_000_000) -> None:
        self.bus_bitrate = bus_bitrate
        self.plugged = True
        self.shorted = False
        self.sent: list[tuple[float, Frame]] = []
        self.bus_offs = 0
        self._free_at_s = 0.0
        self._arriving: deque[Frame] = deque()
        self.reset()

    def reset(self) -> None:
        self.state = STOPPED
        self.fifo: deque[Frame] = deque()
        self._mailboxes: dict[int, tuple[float, Frame]] = {}
        self._filters: dict[int, tuple[int, int]] = {}
        self._bitrate = 0.0
        self._auto_restart = self.has_callback = self._interrupted = False

    @property
    def pending(self) -> int:
        return len(self._mailboxes)

    def start(self, clocks_per_bit: int, auto_restart: bool) -> None:
        self.reset()
        if self.shorted:
            raise ValueError("CAN(1) init failure")
        self.state = ERROR_ACTIVE
        self._bitrate = _CLOCK_HZ / clocks_per_bit
        self._auto_restart = auto_restart

    def set_filter(self, bank: int, can_id: int, mask: int) -> None:
        if not 0 <= bank < 14:
            raise ValueError("CAN filter parameter error")
        self._filters[bank] = (can_id, mask)

    def send(self, now_s: float, frame: Frame) -> None:
        if len(frame.data) > 8:
            raise ValueError("CAN data field too long")
        free = [box for box in range(3) if box not in self._mailboxes]
        if not free:
            raise OSError(errno.EBUSY, "all mailboxes are full")
        cut_id = frame.can_id & (0x1FFFFFFF if frame.extended else 0x7FF)
        self._mailboxes[free[0]] = (now_s, frame._replace(can_id=cut_id))

    def receive(self) -> Frame:
        if not self.fifo:
            raise OSError(errno.ETIMEDOUT, "nothing was received")
        self._interrupted &= len(self.fifo) > 1
        return self.fifo.popleft()

    def deliver_back_to_back(self, frames: Iterable[Frame]) -> None:
        """Other nodes send faster than any loop looks. Only an interrupt that empties the FIFO keeps up."""
        self._arriving.extend(frames)

    def take_interrupt(self, receiving: bool) -> bool:
        """Whether the callback is due. It is not again until the FIFO has been emptied."""
        neglected = not self.has_callback or (self._interrupted and not receiving)
        while self._arriving and (neglected or not self.fifo):
            self.deliver(self._arriving.popleft())
        due = self.has_callback and bool(self.fifo) and not self._interrupted and not receiving
        self._interrupted |= due or (receiving and bool(self.fifo))
        return due

    def deliver(self, frame: Frame) -> None:
        """Another node sends. Nothing passes without a filter, and a full FIFO loses its newest frame."""
        wanted = frame.extended and any((frame.can_id ^ i) & mask == 0 for i, mask in self._filters.values())
        if wanted and self._heard() and self.state != BUS_OFF:
            if len(self.fifo) == _FIFO_FRAMES:
                self.fifo.pop()
            self.fifo.append(frame)

    def run_until(self, now_s: float) -> None:
        if self.state == BUS_OFF and self._auto_restart and not self.shorted:
            self.state = ERROR_ACTIVE
        while self._mailboxes and self.state != BUS_OFF:
            if not self._heard():
                self.state = BUS_OFF if self.shorted else ERROR_PASSIVE
                self.bus_offs += self.shorted
                break
            # Between equal ids the lower mailbox goes first, whichever was filled first.
            box = min(self._mailboxes, key=lambda box: (self._mailboxes[box][1].can_id, box))
            queued_s, frame = self._mailboxes[box]
            done_s = max(queued_s, self._free_at_s) + _FRAME_BITS / self.bus_bitrate
            if done_s > now_s:
                return
            self.state, self._free_at_s = ERROR_ACTIVE, done_s
            self.sent.append((done_s, frame))
            del self._mailboxes[box]
        self._free_at_s = now_s

    def _heard(self) -> bool:
        return self.plugged and not self.shorted and self._bitrate == self.bus_bitrate
