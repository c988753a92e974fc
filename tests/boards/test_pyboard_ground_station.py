"""The board's own files in QEMU, at their fullest, set up over CAN and then flown."""

import dronecan

from cellwarden.pack import build_config
from cellwarden.simulation import simulated_cell
from cellwarden_hil.simulator import Pack, PackSpec, loads
from cellwarden_hil.standins.can import Frame
from cellwarden_hil.standins.rig import BoardRig

PROTOCOL = dronecan.uavcan.protocol
GetSet, Value = PROTOCOL.param.GetSet, PROTOCOL.param.Value
SAVE = PROTOCOL.param.ExecuteOpcode.Request(opcode=0)
RESTART = PROTOCOL.RestartNode.Request(magic_number=0xACCE551B1E)
STATION_ID, SERVICE = 127, 0x80


def ask(rig, node_id, request):
    transfer = dronecan.transport.Transfer(
        payload=request,
        source_node_id=STATION_ID,
        dest_node_id=node_id,
        service_not_message=True,
        request_not_response=True,
    )
    can, reply = rig.hardware.can, dronecan.transport.Transfer()
    can.sent.clear()
    can.deliver_back_to_back([Frame(f.message_id, True, bytes(f.bytes)) for f in transfer.to_frames()])
    rig.run(0.25)
    frames = (frame for _, frame in can.sent if frame.extended and frame.can_id & SERVICE)
    reply.from_frames([dronecan.transport.Frame(frame.can_id, frame.data) for frame in frames])
    return reply.payload


def test_settings_are_saved_on_a_pyboards_heap_and_refused_in_the_air():
    config = build_config(simulated_cell(), 16, node_id=42, mavlink=1, plain_can=1)
    with BoardRig(config, Pack(PackSpec(series=16, soc=0.8)), "qemu") as rig:
        rig.run(3)
        change = GetSet.Request(name="node_id", value=Value(integer_value=43))
        assert ask(rig, 42, change).value.integer_value == 43
        assert ask(rig, 42, SAVE).ok and ask(rig, 42, RESTART).ok
        rig.run(12)  # the inrush at the restart was a load, which must be seen to have gone
        assert ask(rig, 43, GetSet.Request(name="node_id")).value.integer_value == 43
        rig.pack.plug(loads.constant_current(12))
        rig.run(1)
        assert not (ask(rig, 43, change).name or ask(rig, 43, SAVE).ok or ask(rig, 43, RESTART).ok)
        rig.run(0.5)
        assert rig.pack.current_a < -11
