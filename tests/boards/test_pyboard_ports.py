"""Whatever arrives on a port, or fails to leave it, the board's own loop flies on."""

import os
from itertools import pairwise
from random import Random
from types import SimpleNamespace

import dronecan
import pytest
from pymavlink.dialects.v20 import common as mavlink

from cellwarden_fw import status
from cellwarden_fw.drivers.pyb_ports import CanPort
from cellwarden_fw.flight import AIRBORNE, DOWN
from cellwarden_fw.link import protocol
from cellwarden_fw.link.framing import Framer
from cellwarden_fw.wire.dronecan import FILTERS
from cellwarden_hil.simulator import loads
from cellwarden_hil.standins.can import Frame, RemoteFrame
from cellwarden_hil.standins.pyboard import HARD_RESET, POWER_ON
from cellwarden_hil.targets import open_target
from tests.boards.test_pyboard import BOTH, powered, take_off

BATTERY_INFO, NODE_STATUS = 1092, 341
NODE_ID, AUTOPILOT_ID = 42, 10


def longest_tick_s(rig, since_s):
    times = [tick.time_s for tick in rig.hardware.ticks if tick.time_s >= since_s] + [rig.now_s]
    return max(later - earlier for earlier, later in pairwise(times))


def transfers(rig, data_type, since_s):
    return [
        time_s
        for time_s, frame in rig.hardware.can.sent
        if time_s >= since_s and frame.can_id >> 7 & 0x1FFFF == data_type << 1 and frame.data[-1] & 0x40
    ]


def link_frame(payload):
    sent = bytearray()
    port = SimpleNamespace(write=lambda data, count: sent.extend(data[:count]))
    Framer(port, 0).send(bytearray(payload + bytes(2)), len(payload))
    return bytes(sent)


@pytest.fixture
def usb():
    """Gives a function that opens a rig's USB port."""
    opened = []

    def open_port(rig):
        opened.append(os.open(rig.port, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY))
        return opened[-1]

    yield open_port
    for port in opened:
        os.close(port)


def drain(port):
    try:
        return os.read(port, 65536)
    except BlockingIOError:
        return b""


def test_a_host_that_stops_reading_delays_no_tick(usb):
    with powered() as rig:
        take_off(rig)
        port, since_s = usb(rig), rig.now_s
        rig.hardware.usb_stalled = True
        for _ in range(6):
            os.write(port, link_frame(bytes([protocol.VERSION, protocol.WATCH, 0])))
            rig.run(1)
        assert rig.hardware.resets == [POWER_ON] and longest_tick_s(rig, since_s) < 0.13
        rig.hardware.usb_stalled = False
        assert rig.telemetry().state == status.FLIGHT


def test_a_host_that_stops_reading_in_bench_mode_resets_nothing(usb):
    with powered() as rig:
        rig.run(2)
        port = usb(rig)
        for kind, sequence in ((protocol.HELLO, 0), (protocol.BEGIN_BENCH, 1)):
            os.write(port, link_frame(bytes([protocol.VERSION, kind, sequence, 0, 0, 0])))
            rig.run(0.3)
        assert rig.hardware.pins["blue"]
        rig.hardware.usb_stalled = True
        os.write(port, 200 * link_frame(bytes([protocol.VERSION, protocol.HELLO, 0])))
        rig.run(5)
        assert rig.hardware.resets == [POWER_ON]
        rig.hardware.usb_stalled = False
        with rig.running() as name, open_target(name):
            pass


@pytest.mark.parametrize("stuck_s", [1, 10])
def test_the_buses_keep_their_rate_while_i2c_is_held_low(stuck_s):
    with powered(mavlink=1, plain_can=1) as rig:
        take_off(rig)
        since_s, sent = rig.now_s, len(rig.hardware.serial)
        rig.hardware.i2c.stuck_for_clocks = 10**9
        rig.run(stuck_s)
        assert longest_tick_s(rig, since_s) < 0.13
        assert len(transfers(rig, NODE_STATUS, since_s)) >= 2 * stuck_s - 1
        assert len(rig.hardware.serial) > sent
        rig.hardware.i2c.stuck_for_clocks = 9
        rig.run(1.2)
        since_s = rig.now_s
        rig.run(2)
        assert len(transfers(rig, BATTERY_INFO, since_s)) >= 9 and rig.harness.openings_s == []


def test_the_buses_go_on_when_every_tick_overruns(monkeypatch):
    with powered() as rig:
        take_off(rig)
        read = rig.hardware.i2c.read
        monkeypatch.setattr(rig.hardware.i2c, "read", lambda *at: rig.harness.pass_time(0.028) or read(*at))
        since_s = rig.now_s
        rig.run(5)
        assert len(transfers(rig, BATTERY_INFO, since_s)) >= 15


@pytest.mark.parametrize("length_code", range(16))
def test_a_can_frame_has_at_most_eight_bytes(length_code):
    waiting = [bytes(range(length_code))]

    def recv(fifo, frame, timeout):
        assert len(frame[4]) >= length_code, "MicroPython would write beyond the buffer"
        frame[:] = [7, True, False, 0, memoryview(waiting.pop())]

    can = SimpleNamespace(rxcallback=lambda *_: None, any=lambda fifo: bool(waiting), recv=recv)
    port, data = CanPort(lambda: can), bytearray(8)
    assert data[: port.receive(data)] == bytes(range(min(length_code, 8)))
    assert port.received_id == 7 and port.receive(data) == -1


def test_a_transfer_longer_than_the_fifo_arrives_whole(monkeypatch):
    received, receive = [], CanPort.receive

    def note(port, data):
        length = receive(port, data)
        received.extend([data[0]] * (length > 0))
        return length

    monkeypatch.setattr(CanPort, "receive", note)
    with powered() as rig:
        rig.run(2)
        request = 1 << 16 | 1 << 15 | NODE_ID << 8 | 1 << 7 | AUTOPILOT_ID
        rig.hardware.can.deliver_back_to_back(Frame(request, True, bytes([n] * 8)) for n in range(15))
        rig.run(0.3)
        assert received == list(range(15))


def send_transfer(rig, payload, transfer_id=0, request=False):
    transfer = dronecan.transport.Transfer(
        transfer_id=transfer_id,
        payload=payload,
        source_node_id=AUTOPILOT_ID,
        dest_node_id=NODE_ID if request else None,
        service_not_message=request,
        request_not_response=request,
    )
    frames = (Frame(frame.message_id, True, bytes(frame.bytes)) for frame in transfer.to_frames())
    rig.hardware.can.deliver_back_to_back(frames)


def restart_request():
    request = dronecan.uavcan.protocol.RestartNode.Request()
    request.magic_number = request.MAGIC_NUMBER
    return request


@pytest.mark.parametrize("bus", ["can", "serial"])
def test_the_autopilots_word_reaches_the_flight_state(bus):
    with powered(mavlink=1) as rig:
        rig.run(4)
        rig.pack.plug(loads.constant_current(0.3))
        for armed, flight in ((True, AIRBORNE), (False, DOWN)):
            for _ in range(6):
                if bus == "can":
                    send_transfer(rig, dronecan.uavcan.equipment.safety.ArmingStatus(status=255 * armed))
                else:
                    heartbeat = mavlink.MAVLink_heartbeat_message(2, 3, 128 * armed, 0, 4, 3)
                    rig.hardware.deliver_serial(heartbeat.pack(mavlink.MAVLink(None, 1, 1)))
                rig.run(1)
            assert rig.telemetry().flight == flight


@BOTH
def test_a_ground_station_saves_a_setting_and_restarts_the_board(where):
    param = dronecan.uavcan.protocol.param
    with powered(where) as rig:
        rig.run(4)
        change = param.GetSet.Request(name="node_id", value=param.Value(integer_value=43))
        for number, request in enumerate((change, param.ExecuteOpcode.Request(opcode=0), restart_request())):
            send_transfer(rig, request, number, request=True)
            rig.run(0.5)
        assert rig.hardware.resets == [POWER_ON, HARD_RESET]
        replies = {frame.can_id >> 16 & 255 for _, frame in rig.hardware.can.sent if frame.can_id & 0x80}
        assert replies == {5, 10, 11}
        rig.run(3)
        assert rig.hardware.can.sent[-1][1].can_id & 0x7F == 43


def test_a_restart_is_refused_under_a_flying_load_whatever_the_autopilot_says():
    with powered() as rig:
        take_off(rig)
        for number in range(12):
            send_transfer(rig, dronecan.uavcan.equipment.safety.ArmingStatus(status=0), number)
            send_transfer(rig, restart_request(), number, request=True)
            rig.run(0.5)
        assert rig.hardware.resets == [POWER_ON] and rig.harness.openings_s == []


def can_noise(random):
    """Mostly what passes the filters, and often with a tail byte that begins or ends a transfer."""
    can_id = random.getrandbits(29)
    if random.random() < 0.5:
        can_id = can_id & ~0x7F00 | NODE_ID << 8
    if random.random() < 0.9:
        wanted, mask = random.choice(FILTERS)
        can_id = can_id & ~mask | wanted & mask
    data = bytearray(random.randbytes(random.randrange(16)))
    if data and random.random() < 0.6:
        data[min(len(data), 8) - 1] = random.choice([0xC0, 0x80, 0x60, 0x20, 0x40])
    kind = RemoteFrame if random.random() < 0.05 else Frame
    return kind(can_id, random.random() < 0.95, bytes(data))


def mavlink_noise(random):
    """Whole, cut and damaged messages. Some heartbeats say, falsely, that the aircraft is disarmed."""
    talker = mavlink.MAVLink(None, srcSystem=random.choice([1, 1, 255]), srcComponent=random.choice([1, 190]))
    message = random.choice(
        [
            mavlink.MAVLink_heartbeat_message(2, 3, random.choice([0, 128, 255]), 0, 4, 3),
            mavlink.MAVLink_command_long_message(1, 180, 246, 0, 1, 0, 0, 0, 0, 0, 0),
            mavlink.MAVLink_statustext_message(1, random.randbytes(50)),
        ]
    )
    data = bytearray(message.pack(talker, force_mavlink1=random.random() < 0.3))
    for _ in range(random.choice([0, 0, 1, 3])):
        data[random.randrange(len(data))] = random.choice([0xFD, 0xFE, 0xFF, 0, random.getrandbits(8)])
    return random.choice([data, data, data[: random.randrange(len(data))], random.randbytes(300)])


def link_noise(random, sequence):
    """Requests of every kind, which is a capital letter, with any arguments; and noise with its Ctrl-C."""
    arguments = random.choice(
        [bytes(3), b"\xff" * 15, b"\xfe\xff\xff\xff\x0f" * 3, random.randbytes(random.randrange(250))]
    )
    kind = random.choice([random.randrange(ord("A"), ord("Z") + 1), random.getrandbits(8)])
    return (
        link_frame(bytes([protocol.VERSION, protocol.HELLO, sequence]))
        + link_frame(bytes([protocol.VERSION, kind, sequence + 1 & 255]) + arguments)
        + random.randbytes(random.randrange(60))
    )


@pytest.mark.parametrize("where, seed, seconds", [("host", 1, 30), ("host", 2, 30), ("qemu", 3, 6)])
def test_noise_on_every_receiver_stops_nothing_and_allocates_nothing(where, seed, seconds, usb):
    random = Random(seed)
    with powered(where, mavlink=1, plain_can=1) as rig:
        take_off(rig)
        hardware, port, since_s, replies = rig.hardware, usb(rig), rig.now_s, b""
        first = len(hardware.ticks)
        for step in range(20 * seconds):
            hardware.can.deliver_back_to_back(can_noise(random) for _ in range(random.choice([1, 5, 40])))
            hardware.deliver_serial(mavlink_noise(random))
            os.write(port, link_noise(random, 2 * step & 255))
            rig.run(0.05)
            replies += drain(port)
        assert replies.count(b"\0") > 40 * seconds, "the requests did not reach the link"
        assert hardware.resets == [POWER_ON] and rig.harness.openings_s == [] and rig.pack.current_a < -5
        assert longest_tick_s(rig, since_s) < 0.15
        assert len(transfers(rig, BATTERY_INFO, since_s)) > 4 * seconds
        assert len({tick.heap_bytes for tick in hardware.ticks[first:]}) == 1
        rig.run(0.5)
        drain(port)
        tick = rig.telemetry()
        assert tick.state == status.FLIGHT and tick.faults == 0
