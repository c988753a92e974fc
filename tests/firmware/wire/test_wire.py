"""The wire against ports that are slow, busy or fed nonsense. What it says is tested in tests/hil/bus."""

import math
import random

import pytest

from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT, STALE
from cellwarden_fw.status import CHARGE, STORAGE
from cellwarden_fw.wire.dronecan import FILTERS
from cellwarden_hil.bus import checks
from cellwarden_hil.checked import checked_arithmetic


@pytest.mark.parametrize("pumps", [2, 30])
def test_one_frame_and_a_few_bytes_at_a_time_arrive_whole_and_in_order(wired, pumps):
    node, draw = wired(), random.Random(7)
    for _ in range(100):
        node.can.room = node.serial.room = 0
        node.tick(draw.randrange(95, 106))
        for _ in range(pumps):
            node.can.room, node.serial.room = 1, draw.randrange(8)
            node.wire.pump()
    heard = node.heard()
    assert checks.px4_order(heard) == [] and heard.readings["mavlink"]
    if pumps == 30:
        assert 49 <= len(heard.readings["dronecan"]) <= 51
        assert checks.cells(heard, node.time_s, [3.9] * 14) == []


def test_dead_ports_cost_one_try_a_tick_and_protection_goes_on(wired):
    node = wired()
    node.can.room = node.serial.room = 0
    node.sample.cell_uv[3] = 4_400_000
    for _ in range(100):
        node.tick()
    assert node.can.calls + node.serial.calls <= 300
    assert node.status.faults >> faults.OVER_VOLTAGE & 1 and not node.status.faults >> faults.INTERNAL & 1


@pytest.mark.parametrize("room", range(1, 14))
def test_a_bus_that_fails_in_mid_transfer_resumes_with_a_whole_pair(wired, room):
    node = wired()
    node.can.room = room
    for _ in range(50):
        node.tick()
    node.recording.frames.clear()
    node.can.room = 10**9
    for _ in range(20):
        node.tick()
    assert checks.px4_order(node.heard()) == []


@pytest.mark.parametrize("dt_ms", [250, 1000, 60_000])
def test_slow_samples_each_get_their_messages(wired, dt_ms):
    node = wired()
    for _ in range(20):
        node.tick(dt_ms)
    heard = node.heard()
    assert len(heard.readings["dronecan"]) == 20 and len(heard.readings["plain"]) >= 19
    assert len(heard.named("mavlink", "HEARTBEAT")) >= min(19, 19 * dt_ms // 1000)


def test_the_filters_let_in_what_is_needed_and_not_motor_commands():
    def passes(can_id):
        return any(can_id & mask == wanted for wanted, mask in FILTERS)

    assert passes(0x1400010A) and passes(0x1EABCD00) and passes(0x1E01858A)
    assert passes(0x18044C0A) and passes(0x184E270A) and passes(0x1E0B858A) and passes(0x1E05858A)
    assert not any(map(passes, (0x0804060A, 0x1804_4405, 0x1E01_0A85)))


def test_get_node_info_is_answered_only_when_it_is_for_us(wired):
    node = wired()
    node.can.incoming = [(0x1E01868A, b"\xc3"), (0x1E04858A, b"\xc4"), (0x1E01858A, b"\xc7")]
    node.tick()
    reply = [frame for frame in node.recording.frames if frame.extended and frame.can_id & 0x80]
    assert {(frame.can_id, frame.data[-1] & 31) for frame in reply} == {(0x1E010A85, 7)}


def test_nonsense_on_the_bus_and_extreme_readings_break_nothing(wired):
    draw = random.Random(8)
    with checked_arithmetic():
        for node_id in (0, 5):
            node = wired(16, 200, node_id=node_id)
            gauge = node.bms.gauge
            gauge.step = lambda *_: True  # its limits have their own tests
            gauge.capacity_mah, gauge.time_left_s = 260_000, 2**29
            for _ in range(200):
                gauge.usable_mah = draw.choice([0, 260_000])
                gauge.soc_ppm, gauge.current_ma = draw.choice([0, 1_000_000]), node.status.current_ma
                for _ in range(draw.randrange(6)):
                    can_id = draw.choice(
                        [
                            0x10A,
                            0x100,
                            0x1858A,
                            0xB858A,
                            0xA858A,
                            0x5858A,
                            0x44C0A,
                            0x4E270A,
                            draw.getrandbits(29),
                        ]
                    )
                    tail = bytes([draw.choice([0x80, 0x20, 0, 0x60, 0xC0])])
                    node.can.incoming.append(
                        (can_id, (draw.randbytes(7) + tail)[draw.choice([0, 0, 0, 5, 8]) :])
                    )
                node.sample.current_ma = draw.choice([-500_000, -1, 0, 1, 500_000, ABSENT])
                node.sample.temp_cdeg[0] = draw.choice([-4000, 8500, ABSENT])
                node.sample.cell_uv[draw.randrange(16)] = draw.choice([0, 4_200_000, 5_500_000, ABSENT])
                node.tick(draw.choice([0, 100, 1000, 3_600_000]))
                assert not node.status.faults >> faults.INTERNAL & 1
            assert node.wire.dronecan.node_id == node_id and not node.heard().errors


@pytest.mark.parametrize("state, current_ma", [(CHARGE, 5000), (STORAGE, 0)])
def test_a_no_go_verdict_forbids_arming_on_charge_and_in_storage_too(wired, state, current_ma):
    node = wired(takeoff_soc_ppm=1_000_000)
    node.sample.current_ma, node.bms.clock.idle_s = current_ma, 11 * 86_400
    for _ in range(60):
        node.tick()
    assert node.status.state == state and node.status.verdict and not node.status.warnings
    status = [frame for frame in node.recording.frames if frame.can_id >> 8 & 0xFFFF == 341][-1]
    assert status.data[4] >> 6 == 1


def test_old_readings_are_not_sent_as_live_ones_nor_as_an_empty_pack(wired):
    node = wired(6)
    node.run(3)
    before = node.heard().readings["dronecan"][-1]
    node.recording.frames.clear()
    node.recording.serial.clear()
    node.sample.flags |= STALE
    node.run(10)
    heard = node.heard()
    assert not [
        reading for name in ("dronecan", "mavlink") for reading in heard.readings[name] if reading.time_s > 4
    ]
    plain = heard.readings["plain"][-1]
    assert all(map(math.isnan, (plain.current_a, plain.voltage_v, plain.temp_c, *plain.cell_v)))
    assert heard.named("dronecan", "NodeStatus")[-1].health >= 2 and heard.named("mavlink", "HEARTBEAT")
    assert node.said()[0] == "No pack readings: land now"
    node.sample.flags &= ~STALE
    node.run(1)
    for readings in node.heard().readings.values():
        assert readings[-1].voltage_v == pytest.approx(23.4, abs=0.05)
        assert readings[-1].soc_pct > before.soc_pct - 3


def test_a_pack_that_starts_blind_says_nothing_of_its_charge(wired):
    node = wired(6)
    node.sample.flags |= STALE
    node.run(3)
    node.sample.flags &= ~STALE
    node.run(3)
    readings = node.heard().readings
    assert min(reading.soc_pct for reading in readings["dronecan"] + readings["mavlink"]) > 50
