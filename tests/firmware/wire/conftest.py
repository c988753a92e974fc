from dataclasses import replace

import dronecan
import pytest

from cellwarden.cell import load_cell
from cellwarden.pack import build_config
from cellwarden_fw.bms import Bms
from cellwarden_fw.sample import REPLAYED, Sample
from cellwarden_fw.store.ram_flash import RamFlash
from cellwarden_fw.store.store import Store
from cellwarden_fw.wire.wire import Wire
from cellwarden_hil.bus.listeners import listen
from cellwarden_hil.bus.recording import BusRecording, Frame


class CanPort:
    """Takes `room` frames, then is busy."""

    def __init__(self, pack):
        self.pack, self.room, self.calls, self.incoming = pack, 10**9, 0, []

    def send(self, can_id, data, extended):
        self.calls += 1
        if not self.room:
            return False
        self.room -= 1
        self.pack.recording.frames.append(Frame(self.pack.time_s, can_id, extended, bytes(data)))
        return True

    def receive(self, data):
        if not self.incoming:
            return -1
        self.received_id, payload = self.incoming.pop(0)
        data[: len(payload)] = payload
        return len(payload)


class SerialPort:
    """Takes `room` bytes, then is busy."""

    def __init__(self, pack):
        self.pack, self.room, self.calls, self.incoming = pack, 10**9, 0, b""

    def send(self, data, start, end):
        self.calls += 1
        count = min(self.room, end - start)
        self.room -= count
        self.pack.recording.serial.append((self.pack.time_s, bytes(data[start : start + count])))
        return count

    def receive(self, data):
        taken, self.incoming = self.incoming[: len(data)], self.incoming[len(data) :]
        data[: len(taken)] = taken
        return len(taken)


class WiredPack:
    """A Bms with every protocol on, fed steady readings of a flight."""

    def __init__(self, series=14, capacity_ah=10, **settings):
        cell = replace(load_cell("generic-lipo"), capacity_ah=capacity_ah)
        config = build_config(cell, series, **{"mavlink": 1, "plain_can": 1, "node_id": 5} | settings)
        self.bms = Bms(config)
        self.status = self.bms.status
        self.recording, self.time_s = BusRecording(), 0.0
        self.can, self.serial = CanPort(self), SerialPort(self)
        self.store = Store(RamFlash([-1] * 8192, 4096), None)
        self.wire = Wire(self.status, config, self.store, self.can, self.serial, b"twelve bytes")
        self.bms.outputs.append(self.wire)
        self.sample = Sample()
        self.sample.flags, self.sample.current_ma, self.sample.temp_cdeg[0] = REPLAYED, -20_000, 2500
        for n in range(series):
            self.sample.cell_uv[n] = 3_900_000

    def tick(self, dt_ms=100):
        self.sample.dt_ms = dt_ms
        self.time_s += dt_ms / 1000
        self.bms.step(self.sample)

    def run(self, seconds, dt_ms=100):
        for _ in range(round(seconds * 1000 / dt_ms)):
            self.tick(dt_ms)

    def drain(self):
        """As a board does between ticks."""
        while self.can.incoming or self.serial.incoming:
            self.wire.pump()

    def tell(self, payload, source=10, **transfer):
        frames = dronecan.transport.Transfer(payload=payload, source_node_id=source, **transfer).to_frames()
        self.can.incoming += [(frame.message_id, bytes(frame.bytes)) for frame in frames]

    def heard(self):
        return listen(self.recording)

    def said(self):
        """The words for the pilot, which must be the same in both protocols."""
        heard = self.heard()
        texts = [message.text for message in heard.named("mavlink", "STATUSTEXT")]
        assert texts == [message.text.decode() for message in heard.named("dronecan", "LogMessage")]
        return texts


@pytest.fixture
def wired():
    return WiredPack
