import dronecan
from pymavlink.dialects.v20 import common

from cellwarden.cell import load_cell
from cellwarden.pack import build_config
from cellwarden_fw.sample import ARMED
from cellwarden_hil.emulator.remote import run_on_device


class Ports:
    """Takes everything, and plays an allocator's frames once the node has asked."""

    def __init__(self, script, heartbeat):
        self.script, self.heartbeat = script, heartbeat
        self.played = self.sent = self.received_id = 0

    def send(self, first, second, third):
        self.sent += 1
        return True if isinstance(first, int) else third - second

    def receive(self, data):
        if len(data) > 8:
            for at in range(len(self.heartbeat)):
                data[at] = self.heartbeat[at]
            return len(self.heartbeat)
        if not self.sent or self.played == len(self.script):
            return -1
        self.received_id, frame = self.script[self.played]
        self.played += 1
        for at in range(len(frame)):
            data[at] = frame[at]
        return len(frame)


def fly_with_the_heap_locked(script, heartbeat):
    import emulator
    import micropython

    from cellwarden_fw.bms import Bms
    from cellwarden_fw.config import Config
    from cellwarden_fw.overlay import SettingUp
    from cellwarden_fw.sample import REPLAYED, Sample
    from cellwarden_fw.store.ram_flash import RamFlash
    from cellwarden_fw.store.store import Store
    from cellwarden_fw.wire.wire import Wire

    spare = memoryview(emulator.spare_ram())
    flash, ports = RamFlash(spare[4096:], 4096), Ports(script, heartbeat)
    flash.erase(0)
    flash.erase(1)
    with SettingUp():
        with open("config", "rb") as file:
            bms = Bms(Config.from_blob(file.read()))
        store = Store(flash, spare[:4096])
        bms.keep_in(store)
        wire = Wire(bms.status, bms.config, store, ports, ports, b"twelve bytes")
        sample = Sample()
    bms.outputs.clear()  # called below instead, where no `except` hides a MemoryError
    sample.dt_ms, sample.flags, sample.current_ma, sample.temp_cdeg[0] = 100, REPLAYED, -9000, 2500
    for tick in range(150):
        for cell in range(16):
            sample.cell_uv[cell] = 3_900_000 if tick < 110 else 2_600_000
        bms.step(sample)
        micropython.heap_lock()
        try:
            store.step(bms.status, sample)
            wire.step(bms.status, sample)
        finally:
            micropython.heap_unlock()
    return wire.dronecan.node_id, wire.heard, ports.sent, flash.programmed_bytes


def frames_of(payload, **transfer):
    frames = dronecan.transport.Transfer(payload=payload, source_node_id=10, **transfer).to_frames()
    return [(frame.message_id, bytes(frame.bytes)) for frame in frames]


def test_allocation_listening_refusals_words_saves_and_a_trip_need_no_heap():
    protocol = dronecan.uavcan.protocol
    script = frames_of(protocol.dynamic_node_id.Allocation(node_id=77, unique_id=b"twelve bytescell"))
    script += frames_of(dronecan.ardupilot.indication.NotifyState(vehicle_state=6))
    for request in (
        protocol.GetNodeInfo.Request(),
        protocol.param.GetSet.Request(name="reserve_s"),
        protocol.RestartNode.Request(),
    ):
        script += frames_of(request, dest_node_id=77, service_not_message=True, request_not_response=True)
    link = common.MAVLink(None, srcSystem=1, srcComponent=1)
    heartbeat = bytes(link.heartbeat_encode(2, 3, 128, 0, 4).pack(link))
    config = build_config(load_cell("generic-lipo"), 16, mavlink=1, plain_can=1)
    node_id, heard, sent, programmed_bytes = run_on_device(
        fly_with_the_heap_locked,
        {"script": script, "heartbeat": heartbeat},
        files={"config": config.to_blob()},
    )
    assert node_id == 77 and heard == ARMED and sent > 1000 and programmed_bytes > 3500
