"""What the pack makes of an autopilot's word, as dronecan and pymavlink encode it."""

import random

import dronecan
import pytest
from pymavlink.dialects.v20 import common

from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ARMED, DISARMED
from cellwarden_hil.checked import checked_arithmetic

ArmingStatus = dronecan.uavcan.equipment.safety.ArmingStatus
NotifyState = dronecan.ardupilot.indication.NotifyState
ARMED_BIT, FLYING_BIT = 1 << NotifyState().VEHICLE_STATE_ARMED, 1 << NotifyState().VEHICLE_STATE_FLYING


def heartbeat(
    armed, version=2, system=1, component=1, kind=common.MAV_TYPE_QUADROTOR, autopilot=3, signed=False
):
    link = common.MAVLink(None, srcSystem=system, srcComponent=component)
    link.signing.secret_key, link.signing.sign_outgoing = bytes(32), signed
    mode = 0x51 | armed * common.MAV_MODE_FLAG_SAFETY_ARMED
    return bytes(link.heartbeat_encode(kind, autopilot, mode, 5, 4).pack(link, force_mavlink1=version == 1))


def over_serial(**form):
    return lambda pack, armed: setattr(
        pack.serial, "incoming", pack.serial.incoming + heartbeat(armed, **form)
    )


def notify(bit, aux=()):
    others = 2**64 - 1 - ARMED_BIT - FLYING_BIT
    return lambda pack, armed: pack.tell(NotifyState(aux_data=list(aux), vehicle_state=others | bit * armed))


SOURCES = {
    "ArmingStatus": lambda pack, armed: pack.tell(ArmingStatus(status=255 * armed)),
    "NotifyState armed": notify(ARMED_BIT, aux=(255, 255)),
    "NotifyState flying": notify(FLYING_BIT),
    "MAVLink 1": over_serial(version=1),
    "MAVLink 2": over_serial(),
    "MAVLink 2 signed": over_serial(signed=True),
}


@pytest.mark.parametrize("node_id", [0, 5])
@pytest.mark.parametrize("source", SOURCES)
def test_each_source_is_heard_and_lapses(wired, source, node_id):
    pack = wired(3, node_id=node_id)
    for armed, flag in ((False, DISARMED), (True, ARMED)):
        SOURCES[source](pack, armed)
        pack.tick()
        assert pack.wire.heard == flag
    pack.run(2.5, 500)
    assert pack.wire.heard == ARMED
    seen = set()
    for _ in range(10):
        pack.tick()
        seen.add(pack.wire.heard)
    assert seen == {ARMED, 0} and pack.wire.heard == 0


@pytest.mark.parametrize("armed_source", SOURCES)
def test_one_source_that_says_armed_beats_all_that_say_disarmed(wired, armed_source):
    pack = wired(3)
    for tick in range(30):
        if tick % 5 == 0:
            SOURCES[armed_source](pack, True)
        for say in SOURCES.values():
            say(pack, False)
        pack.drain()
        pack.tick(200)
        assert pack.wire.heard == ARMED


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "stranger",
    [
        {"system": 1},
        {"component": common.MAV_COMP_ID_ONBOARD_COMPUTER},
        {"kind": common.MAV_TYPE_GCS},
        {"autopilot": common.MAV_AUTOPILOT_INVALID},
    ],
    ids=str,
)
def test_only_our_own_autopilots_heartbeat_counts(wired, version, stranger):
    pack = wired(3, mavlink_system=7)
    pack.serial.incoming = b"".join(heartbeat(armed, version, **{"system": 7} | stranger) for armed in (0, 1))
    pack.tick()
    assert pack.wire.heard == 0
    pack.serial.incoming = heartbeat(True, version, system=7)
    pack.tick()
    assert pack.wire.heard == ARMED


def test_no_message_with_one_bit_wrong_is_believed(wired):
    pack = wired(3)
    pack.tell(NotifyState(aux_data=[1, 2], vehicle_state=0))
    frames, pack.can.incoming = pack.can.incoming, []
    for number, (can_id, data) in enumerate(frames):
        for bit in range(8 * len(data) - 8):
            damaged = (int.from_bytes(data, "little") ^ 1 << bit).to_bytes(len(data), "little")
            pack.can.incoming += [*frames[:number], (can_id, damaged), *frames[number + 1 :]]
    for packet in (heartbeat(False, 1), heartbeat(False, 2)):
        for bit in range(8 * len(packet)):
            damaged = (int.from_bytes(packet, "little") ^ 1 << bit).to_bytes(len(packet), "little")
            pack.serial.incoming += damaged + bytes(8)
    pack.drain()
    pack.tick()
    assert pack.wire.heard == 0


def test_heartbeats_are_found_in_noise_and_in_any_pieces_and_noise_alone_says_nothing(wired):
    draw = random.Random(11)
    with checked_arithmetic():
        pack = wired(3)
        for _ in range(150):
            noise = bytes(
                draw.choice([0xFD, 0xFE, 9, 0, 1, draw.randrange(256)]) for _ in range(draw.randrange(200))
            )
            flag = draw.choice([0, ARMED, DISARMED])
            beat = heartbeat(flag == ARMED, draw.choice([1, 2])) if flag else b""
            stream = noise + beat * 3  # a false start can swallow the head of the second
            while stream:
                count = draw.randrange(1, 40)
                pack.serial.incoming, stream = stream[:count], stream[count:]
                pack.drain()
            pack.tick()
            assert pack.wire.heard == flag
            pack.serial.incoming = bytes(21)
            pack.tick(4000)
        assert not pack.status.faults >> faults.INTERNAL & 1


def test_random_frames_on_the_ground_break_nothing_and_change_nothing(wired):
    draw = random.Random(12)
    ids = [0x10A, 0x100, 0x1858A, 0xB858A, 0xB858A, 0xA858A, 0x5858A, 0x4E270A, 0x4E2700]
    with checked_arithmetic():
        pack = wired(3)
        pack.sample.current_ma = 0
        for _ in range(60):
            for _ in range(draw.randrange(20)):
                can_id, count = draw.choice(ids), draw.choice([1, 1, 2, 5, 60])
                for at in range(count):
                    tail = 0x80 * (at == 0) | 0x40 * (at == count - 1) | 0x20 * (at % 2)
                    frame = draw.randbytes(draw.choice([7, draw.randrange(8)])) + bytes([tail])
                    pack.can.incoming.append((can_id, frame if draw.random() < 0.99 else b""))
            pack.drain()  # outside a tick, where no `except` hides an error
            pack.tick()
            assert not (
                pack.wire.heard or pack.wire.restart_wanted or pack.status.faults >> faults.INTERNAL & 1
            )
    assert pack.store.load_config() is None and not pack.heard().errors
