"""The firmware in QEMU on a virtual bus with dronecan's own allocator and node monitor."""

import dronecan
import pytest

import cellwarden


@pytest.fixture
def autopilot(qemu, feed, join):
    return join(feed(qemu, buses="configured"))


def test_the_pack_is_given_an_id_and_tells_who_it_is(autopilot):
    autopilot.run(4)
    info = autopilot.monitor.get(125).info
    assert info.name.decode() == "org.cellwarden.bms"
    version = info.software_version
    assert cellwarden.__version__.startswith(f"{version.major}.{version.minor}.")
    assert (info.hardware_version.unique_id.to_bytes(), 125) in autopilot.allocator.get_allocation_table()
    assert len(autopilot.batteries) > 8 and set(autopilot.batteries) == {125}
    assert all(frame.extended for frame in autopilot.pack.recording.frames)
    assert not autopilot.pack.recording.serial


def test_with_no_allocator_it_only_asks_at_the_proper_intervals(qemu, feed):
    pack = feed(qemu, buses="configured")
    pack.run(10)
    frames = pack.recording.frames
    assert {(frame.can_id & 0x3FF, frame.data[:7]) for frame in frames} == {(0x100, b"\1bench-")}
    gaps = {
        round(later.time_s - earlier.time_s, 1) for earlier, later in zip(frames, frames[1:], strict=False)
    }
    assert len(gaps) > 1 and min(gaps) >= 0.6 and max(gaps) <= 1.0


def test_a_damaged_grant_is_not_taken(autopilot):
    autopilot.bus.damage = lambda data: data.replace(bytes([125 << 1]), bytes([17 << 1]))
    autopilot.run(4)
    assert not autopilot.batteries
    autopilot.bus.damage = lambda data: data
    autopilot.run(3)
    assert set(autopilot.batteries) == {125}


def test_another_nodes_grant_is_not_taken(qemu, feed, join):
    autopilot = join(feed(qemu, buses="configured"))
    grant = dronecan.uavcan.protocol.dynamic_node_id.Allocation(node_id=33, unique_id=b"bench-targetcelX")
    autopilot.node.broadcast(grant)
    autopilot.run(4)
    assert set(autopilot.batteries) == {125}


def test_a_reset_in_flight_keeps_the_id_with_no_allocator(autopilot):
    autopilot.run(4)
    autopilot.run(1, -20)
    autopilot.allocator.close()
    autopilot.pack.target.reset()
    autopilot.batteries.clear()
    autopilot.run(0.1, -20)
    assert autopilot.batteries == [125]


@pytest.mark.parametrize(("current_a", "node_id"), [(0, 60), (-20, 125)], ids=["on the ground", "in flight"])
def test_a_dead_bus_means_a_new_aircraft_only_on_the_ground(autopilot, join, current_a, node_id):
    autopilot.run(4, current_a)
    pack = autopilot.pack
    pack.target.set_can_up(False)
    pack.run(8, current_a)
    pack.target.set_can_up(True)
    other = join(pack, ids=(1, 60))
    other.run(4, current_a)
    assert set(other.batteries) == {node_id}
