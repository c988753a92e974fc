"""What the board's own main.py puts through pyb.CAN and its UART, heard by other people's clients."""

import time
from types import SimpleNamespace

import dronecan
import pytest
from dronecan.app import dynamic_node_id, node_monitor
from dronecan.driver.common import AbstractDriver, CANFrame

from cellwarden.pack import build_config
from cellwarden.simulation import simulated_cell
from cellwarden_hil.bus import checks, listeners, recording
from cellwarden_hil.simulator import Pack, PackSpec, loads
from cellwarden_hil.standins.can import Frame
from cellwarden_hil.standins.rig import BoardRig

ESC_COMMAND = Frame(1030 << 8 | 10, True, bytes(8))


class BusyBus(AbstractDriver):
    """Motor commands come between the autopilot's frames, and would swamp a FIFO without filters."""

    def __init__(self, rig):
        super().__init__()
        self.rig, self.taken = rig, 0

    def send_frame(self, frame):
        for other in [ESC_COMMAND] * 3 + [Frame(frame.id, frame.extended, bytes(frame.data))]:
            self.rig.hardware.can.deliver(other)
        self.rig.run(0.0004)

    def send(self, message_id, message, extended=False, canfd=False):
        self.send_frame(CANFrame(message_id, message, extended))

    def receive(self, timeout=None):
        for time_s, frame in self.rig.hardware.can.sent[self.taken :][:1]:
            self.taken += 1
            return CANFrame(frame.can_id, frame.data, frame.extended, ts_monotonic=time_s)


@pytest.mark.parametrize("target", ["host", "qemu"])
def test_an_autopilot_gives_the_pack_an_id_and_hears_it_on_every_protocol(target, monkeypatch):
    config = build_config(simulated_cell(), 14, 1, mavlink=1, plain_can=1)
    with BoardRig(config, Pack(PackSpec(series=14, soc=0.8, soc_spread=0.01)), target) as rig:
        clock = SimpleNamespace(monotonic=lambda: rig.now_s, time=time.time, sleep=time.sleep)
        for module in (dronecan.node, dynamic_node_id, node_monitor):
            monkeypatch.setattr(module, "time", clock)
        node = dronecan.node.Node(BusyBus(rig), node_id=10, catch_handler_exceptions=False)
        monitor = node_monitor.NodeMonitor(node)
        dynamic_node_id.CentralizedServer(node, monitor)
        bus = recording.BusRecording()
        while rig.now_s < 11:
            if rig.now_s > 6:
                rig.pack.plug(loads.constant_current(12))
            rig.run(0.05)
            node.spin(0)
            bus.serial.append((rig.now_s, bytes(rig.hardware.serial)))
            rig.hardware.serial.clear()

    assert monitor.get(125).info.name.decode() == "org.cellwarden.bms"
    bus.frames = [recording.Frame(time_s, *frame) for time_s, frame in rig.hardware.can.sent]
    heard = listeners.listen(bus)
    assert checks.current(heard, 10.5, -12) == []
    assert checks.cells(heard, 10.5, [cell.voltage_v for cell in rig.pack.cells], within_v=0.02) == []
    assert checks.temperature(heard, 10.5, 25) == []
    assert checks.px4_order(heard) == []
