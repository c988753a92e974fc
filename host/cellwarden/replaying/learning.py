"""Carry what the gauge has learned of a pack from one replay to the next."""

from array import array

from cellwarden_fw.estimate.gauge import Gauge
from cellwarden_hil.targets.in_process import InProcessTarget


class LearningTarget(InProcessTarget):
    """The firmware in this process, whose gauge's memory can be read and put back as a board's store does."""

    def learned(self) -> bytes:
        gauge = self._gauge()
        return array("i", gauge.state[-len(gauge.memory) :]).tobytes()

    def recall(self, learned: bytes) -> None:
        """As after a power loss: the SOC is found afresh. The memory of another pack is ignored."""
        gauge = self._gauge()
        if len(learned) == gauge.memory.nbytes:
            gauge.state[-len(gauge.memory) :] = array("i", learned)
            gauge.restore(False)

    def _gauge(self) -> Gauge:
        gauge: Gauge = self._line.link.bench.bms.gauge
        return gauge
