import time
from dataclasses import replace
from types import SimpleNamespace

import dronecan
import numpy as np
import pytest
from dronecan.app import dynamic_node_id, node_monitor
from dronecan.driver.common import AbstractDriver, CANFrame

from cellwarden.cell import load_cell
from cellwarden.pack import build_config
from cellwarden_fw.sample import REPLAYED, Sample
from cellwarden_hil.bus.listeners import listen
from cellwarden_hil.bus.recording import BusRecording
from cellwarden_hil.targets import Samples


class Feed:
    """Steady readings into a target, and what it says on its buses."""

    def __init__(self, target, series=6, capacity_ah=10, buses=True, soc_ppm=None, **settings):
        cell = replace(load_cell("generic-lipo"), capacity_ah=capacity_ah)
        target.start(build_config(cell, series, **settings).to_blob(), buses=buses, initial_soc_ppm=soc_ppm)
        self.target = target
        self.cell_v = [3.95 + 0.003 * (n * 7 % 16) for n in range(series)]
        self.recording = BusRecording()
        self.time_s = 0.0

    def run(self, seconds, current_a=0.0, temp_c=25.0, dt_ms=100):
        sample = Sample()
        sample.dt_ms, sample.current_ma, sample.flags = dt_ms, round(current_a * 1000), REPLAYED
        for n, volts in enumerate(self.cell_v):
            sample.cell_uv[n] = round(volts * 1e6)
        if temp_c is not None:
            sample.temp_cdeg[0], sample.temp_cdeg[1] = round(temp_c * 100), round(temp_c * 100) - 150
        count = round(seconds * 1000 / dt_ms) - 1
        if count:  # all but the last in a batch, which is much quicker
            steady = Samples(
                dt_ms=dt_ms,
                current_ma=np.full(count, sample.current_ma),
                cell_uv=np.tile(sample.cell_uv, (count, 1)),
                temp_cdeg=np.tile(sample.temp_cdeg, (count, 1)),
                flags=REPLAYED,
            )
            list(self.target.replay(steady))
        self.telemetry = self.target.step(sample)
        self.time_s = self.telemetry.time_ms / 1000
        self.recording.add(self.target.take_bus())
        return self.time_s

    def heard(self):
        return listen(self.recording)


class VirtualBus(AbstractDriver):
    """Its clock is the pack's, so that no time-out depends on how busy this machine is."""

    def __init__(self, pack):
        super().__init__()
        self.pack = pack
        self.taken = len(pack.recording.frames)
        self.damage = lambda data: data

    def now(self):
        return 1000 + self.pack.time_s

    def send_frame(self, frame):
        self.pack.target.send_can(frame.id, frame.extended, self.damage(bytes(frame.data)))

    def send(self, message_id, message, extended=False, canfd=False):
        self.send_frame(CANFrame(message_id, message, extended))

    def receive(self, timeout=None):
        if self.taken == len(self.pack.recording.frames):
            return None
        _, can_id, extended, data = self.pack.recording.frames[self.taken]
        self.taken += 1
        return CANFrame(can_id, data, extended, ts_monotonic=self.now())


class Autopilot:
    def __init__(self, pack, monkeypatch, ids=(1, 125)):
        self.pack, self.bus = pack, VirtualBus(pack)
        clock = SimpleNamespace(monotonic=self.bus.now, time=time.time, sleep=time.sleep)
        for module in (dronecan.node, dynamic_node_id, node_monitor):
            monkeypatch.setattr(module, "time", clock)
        self.node = dronecan.node.Node(self.bus, node_id=10, catch_handler_exceptions=False)
        self.monitor = node_monitor.NodeMonitor(self.node)
        self.allocator = dynamic_node_id.CentralizedServer(self.node, self.monitor, dynamic_node_id_range=ids)
        self.batteries = []
        self.node.add_handler(
            dronecan.uavcan.equipment.power.BatteryInfo,
            lambda event: self.batteries.append(event.transfer.source_node_id),
        )

    def run(self, seconds, current_a=0):
        for _ in range(round(seconds * 10)):
            self.pack.run(0.1, current_a)
            self.node.spin(0)


@pytest.fixture
def feed():
    return Feed


@pytest.fixture
def join(monkeypatch):
    """Puts a node of the dronecan package on a pack's bus, with its allocator and node monitor."""
    return lambda pack, **options: Autopilot(pack, monkeypatch, **options)
