"""The real Pyboard files in QEMU, against the chip model: a tick's instructions, the heap and the flash."""

import functools
from dataclasses import dataclass
from itertools import pairwise

from cellwarden.pack import build_config
from cellwarden.simulation import simulated_cell
from cellwarden_fw.link import protocol
from cellwarden_hil.builder.bundle import explain, firmware_files
from cellwarden_hil.emulator.remote import run_on_device
from cellwarden_hil.simulator import Pack, PackSpec, loads
from cellwarden_hil.standins.rig import BOARD, BoardRig, standin_files
from cellwarden_hil.targets.serial_line import SerialLine
from cellwarden_hil.targets.session import Session

GROUND_S, FLIGHT_S, OVERHEATED_S = 3, 12, 9


@dataclass(frozen=True)
class BoardCost:
    first_tick: int  # which finds the SOC from the voltage
    worst_tick: int
    mean_tick: int
    worst_period: int  # a tick, and the feeding of the buses until the next
    allocated_bytes: int  # the most in any tick
    heap_bytes: int


def flash_bytes() -> int:
    return sum(map(len, firmware_files(BOARD).values()))


def board_cost(series: int) -> BoardCost:
    """Power-up, take-off, flight and trips in flight, with every protocol on and a host watching."""
    config = build_config(simulated_cell(), series, dronecan=1, node_id=100, mavlink=1, plain_can=1)
    pack = Pack(PackSpec(series=series, soc=0.9, soc_spread=0.02))
    rig = BoardRig(config, pack, "qemu", count_instructions=True)
    rig.chip.settings["shutdown_stack_10mv"] = 0  # a real BQ76952 cannot live on one cell
    with rig, SerialLine(rig.port) as line:
        ticks, session = rig.hardware.ticks, Session(line)
        rig.run(1)
        assert ticks, f"the board did not start: {explain(line.read().decode(errors='replace'))}"
        watched = 0
        for second in range(GROUND_S + FLIGHT_S + OVERHEATED_S):
            if second == GROUND_S:
                pack.plug(loads.drone(loads.hover_watts(series, 1), 1))
            if second == GROUND_S + FLIGHT_S:
                for cell in pack.cells:
                    cell.fault_heat_w = 1500
            rig.run(0.45)
            if second % (protocol.WATCH_TICKS // 20) == 0:
                session.ask_for_stream()
            for _ in range(2):
                rig.run(0.275)
                while session.streamed(0):
                    watched += 1
        measured = ticks[:-1]
        rig.hardware.collect_garbage = True
        rig.run(0.5)
        assert watched > 0.8 * len(measured), "telemetry was not streaming"
        assert rig.hardware.can.sent and rig.hardware.serial, "the buses were silent"
        assert rig.hardware.pins["X5"] or rig.hardware.pins["red"], "nothing tripped"
    counts = [tick.busy_instructions for tick in measured]
    return BoardCost(
        first_tick=counts[0],
        worst_tick=max(counts),
        mean_tick=sum(counts) // len(counts),
        worst_period=max(tick.instructions for tick in measured[1:]),
        allocated_bytes=max(
            abs(after.heap_bytes - before.heap_bytes) for before, after in pairwise(measured)
        ),
        heap_bytes=ticks[-1].heap_bytes - _standin_heap_bytes(),
    )


@functools.cache
def _standin_heap_bytes() -> int:
    return run_on_device(_load_standins, files=standin_files(), on_call=lambda request: b"")


def _load_standins() -> int:
    """What a Pyboard has in ROM. The table of names is grown first, to leave it on the firmware's bill."""
    import gc

    for number in range(310):
        hasattr(gc, f"name{number}")
    gc.collect()
    before = gc.mem_alloc()  # type: ignore[attr-defined]
    for name in ("machine", "pyb", "stm", "time", "uctypes"):
        __import__(name)
    gc.collect()
    return gc.mem_alloc() - before  # type: ignore[attr-defined]
