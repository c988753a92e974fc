"""What the two autopilots' failsafes share: they act only while armed, and never step back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

RETURN = "return"
LAND = "land"

_TIMEOUT_S = 5.0


class Failsafe(ABC):
    """It only watches: whoever flies the aircraft reads `order`."""

    def __init__(self) -> None:
        self.order: str | None = None
        self.cause = ""
        self.ordered_at_s: float | None = None  # of the first order since arming
        self.left_mah = self.left_pct = math.nan  # as the autopilot believes
        self.healthy = False  # the battery has been heard of late
        self._heard_at_s = -math.inf
        self._armed = False

    def step(self, time_s: float, armed: bool, traffic: Any) -> None:
        """`traffic` is what a target's `take_bus()` gave since the last step."""
        if self._hear(traffic):
            self._heard_at_s = time_s
        self.healthy = time_s - self._heard_at_s <= _TIMEOUT_S
        if armed and not self._armed:
            self.ordered_at_s, self.cause = None, ""
        self._armed = armed
        if not armed:
            self.order = None
            return
        for order, cause in self._orders(time_s):
            if self.order not in (order, LAND):
                self.order, self.cause = order, cause
                if self.ordered_at_s is None:
                    self.ordered_at_s = time_s

    @abstractmethod
    def _hear(self, traffic: Any) -> bool:
        """Whether the battery was among it."""

    @abstractmethod
    def _orders(self, time_s: float) -> Iterator[tuple[str, str]]:
        """What is called for now, and why."""
