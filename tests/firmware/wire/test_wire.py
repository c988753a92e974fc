"""The wire against ports that are slow, busy or fed nonsense. What it says is tested in tests/hil/bus."""

import random
from dataclasses import replace

import pytest

from cellwarden.cell import load_cell
from cellwarden.pack import build_config
from cellwarden_fw import status as states
from cellwarden_fw.bms import Bms
from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT, REPLAYED, Sample
from cellwarden_fw.store.tally import Tally
from cellwarden_fw.wire.dronecan import FILTERS
from cellwarden_fw.wire.wire import Wire
from cellwarden_hil.bus import checks
from cellwarden_hil.bus.listeners import listen
from cellwarden_hil.bus.recording import BusRecording, Frame
from cellwarden_hil.checked import checked_arithmetic


class Ports:
    """Both ports. They take `room` frames and `serial_room` bytes, then are busy."""

    def __init__(self):
        self.recording = BusRecording()
        self.time_s = 0.0
        self.room = self.serial_room = 10**9
        self.incoming = []
        self.calls = 0

    def send(self, *arguments):
        self.calls += 1
        if isinstance(arguments[0], int):
            can_id, data, extended = arguments
            if self.room:
                self.room -= 1
                self.recording.frames.append(Frame(self.time_s, can_id, extended, bytes(data)))
                return True
            return False
        data, start, end = arguments
        count = min(self.serial_room, end - start)
        self.serial_room -= count
        self.recording.serial.append((self.time_s, bytes(data[start : start + count])))
        return count

    def receive(self, data):
        if not self.incoming:
            return -1
        self.received_id, payload = self.incoming.pop(0)
        data[: len(payload)] = payload
        return len(payload)


class Node:
    def __init__(self, series=14, capacity_ah=10, **settings):
        cell = replace(load_cell("generic-lipo"), capacity_ah=capacity_ah)
        self.bms = Bms(build_config(cell, series, mavlink=1, plain_can=1, **settings))
        self.ports = Ports()
        self.wire = Wire(
            self.bms.status, self.bms.config, Tally().counters, self.ports, self.ports, b"twelve bytes"
        )
        self.bms.outputs.append(self.wire)
        self.sample = Sample()
        self.sample.flags, self.sample.current_ma = REPLAYED, -20_000
        for n in range(series):
            self.sample.cell_uv[n] = 3_900_000

    def tick(self, dt_ms=100):
        self.sample.dt_ms = dt_ms
        self.ports.time_s += dt_ms / 1000
        self.bms.step(self.sample)


@pytest.mark.parametrize("pumps", [2, 30])
def test_one_frame_and_a_few_bytes_at_a_time_arrive_whole_and_in_order(pumps):
    node, draw = Node(node_id=5), random.Random(7)
    for _ in range(100):
        node.ports.room = node.ports.serial_room = 0
        node.tick(draw.randrange(95, 106))
        for _ in range(pumps):
            node.ports.room, node.ports.serial_room = 1, draw.randrange(8)
            node.wire.pump()
    heard = listen(node.ports.recording)
    assert checks.px4_order(heard) == [] and heard.readings["mavlink"]
    if pumps == 30:
        assert 49 <= len(heard.readings["dronecan"]) <= 51
        assert checks.cells(heard, node.ports.time_s, [3.9] * 14) == []


def test_dead_ports_cost_one_try_a_tick_and_protection_goes_on():
    node = Node(node_id=5)
    node.ports.room = node.ports.serial_room = 0
    node.sample.cell_uv[3] = 4_400_000
    for _ in range(100):
        node.tick()
    assert node.ports.calls <= 300
    assert (
        node.bms.status.faults >> faults.OVER_VOLTAGE & 1
        and not node.bms.status.faults >> faults.INTERNAL & 1
    )


@pytest.mark.parametrize("room", range(1, 14))
def test_a_bus_that_fails_in_mid_transfer_resumes_with_a_whole_pair(room):
    node = Node(node_id=5)
    node.ports.room = room
    for _ in range(50):
        node.tick()
    node.ports.recording.frames.clear()
    node.ports.room = 10**9
    for _ in range(20):
        node.tick()
    assert checks.px4_order(listen(node.ports.recording)) == []


@pytest.mark.parametrize("dt_ms", [250, 1000, 60_000])
def test_slow_samples_each_get_their_messages(dt_ms):
    node = Node(node_id=5)
    for _ in range(20):
        node.tick(dt_ms)
    heard = listen(node.ports.recording)
    assert len(heard.readings["dronecan"]) == 20 and len(heard.readings["plain"]) >= 19
    assert len(heard.named("mavlink", "HEARTBEAT")) >= min(19, 19 * dt_ms // 1000)


def test_the_filters_let_in_what_is_needed_and_not_motor_commands():
    def passes(can_id):
        return any(can_id & mask == wanted for wanted, mask in FILTERS)

    assert passes(0x1400010A) and passes(0x1EABCD00) and passes(0x1E01858A)
    assert not any(map(passes, (0x0804060A, 0x1804_4405, 0x1E01_0A85)))


def test_get_node_info_is_answered_only_when_it_is_for_us():
    node = Node(node_id=5)
    node.ports.incoming = [(0x1E01868A, b"\xc3"), (0x1E01858A, b"\xc7")]
    node.tick()
    reply = [frame for frame in node.ports.recording.frames if frame.extended and frame.can_id & 0x80]
    assert {(frame.can_id, frame.data[-1] & 31) for frame in reply} == {(0x1E010A85, 7)}


def test_nonsense_on_the_bus_and_extreme_readings_break_nothing():
    draw = random.Random(8)
    with checked_arithmetic():
        for node_id in (0, 5):
            node = Node(16, 200, node_id=node_id)
            gauge = node.bms.gauge
            gauge.step = lambda *_: True  # its limits have their own tests
            gauge.capacity_mah, gauge.time_left_s = 260_000, 2**29
            for _ in range(200):
                gauge.soc_ppm, gauge.current_ma = draw.choice([0, 1_000_000]), node.bms.status.current_ma
                for _ in range(draw.randrange(6)):
                    can_id = draw.choice([0x10A, 0x10A, 0x100, 0x1858A, draw.getrandbits(29)])
                    tail = bytes([draw.choice([0x80, 0x20, 0, 0x60, 0xC0])])
                    node.ports.incoming.append(
                        (can_id, (draw.randbytes(7) + tail)[draw.choice([0, 0, 0, 5, 8]) :])
                    )
                node.sample.current_ma = draw.choice([-500_000, -1, 0, 1, 500_000, ABSENT])
                node.sample.temp_cdeg[0] = draw.choice([-4000, 8500, ABSENT])
                node.sample.cell_uv[draw.randrange(16)] = draw.choice([0, 4_200_000, 5_500_000, ABSENT])
                node.tick(draw.choice([0, 100, 1000, 3_600_000]))
                assert not node.bms.status.faults >> faults.INTERNAL & 1
            assert node.wire.dronecan.node_id == node_id and not listen(node.ports.recording).errors


@pytest.mark.parametrize("state, current_ma", [(states.CHARGE, 5000), (states.STORAGE, 0)])
def test_a_no_go_verdict_forbids_arming_on_charge_and_in_storage_too(state, current_ma):
    node = Node(node_id=5, takeoff_soc_ppm=1_000_000)
    node.sample.current_ma, node.bms.clock.idle_s = current_ma, 11 * 86_400
    for _ in range(60):
        node.tick()
    assert node.bms.status.state == state and node.bms.status.verdict and not node.bms.status.warnings
    status = [frame for frame in node.ports.recording.frames if frame.can_id >> 8 & 0xFFFF == 341][-1]
    assert status.data[4] >> 6 == 1
