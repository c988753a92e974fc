"""Stream a log through a target."""

from collections.abc import Callable
from contextlib import nullcontext

import numpy as np
import pandas as pd

from cellwarden import methods
from cellwarden.cell import Cell
from cellwarden.errors import InputError
from cellwarden.logs import Log
from cellwarden.methods.tracing import trace_reference
from cellwarden.pack import PackFile, build_config, sized_cell
from cellwarden.replaying.learning import LearningTarget
from cellwarden.replaying.run import Run
from cellwarden.replaying.samples import at_board_rate, samples_from_log
from cellwarden.replaying.sizing import PackChoice
from cellwarden.replaying.trace import trace_from_telemetry
from cellwarden.replaying.trips import FaultHistory
from cellwarden_fw.sample import MAX_CELLS, MAX_THERMISTORS
from cellwarden_hil.bus.recording import BusRecording
from cellwarden_hil.targets import Target, open_target

# A pack file's calibration corrects its own board's sensors. A log holds amps and volts already.
_NO_CALIBRATION = {
    "current_offset_ma": 0,
    "current_gain_ppm": 1_000_000,
    "pack_gain_ppm": 1_000_000,
    "cell_offsets_uv": [0] * MAX_CELLS,
    "temp_offsets_cdeg": [0] * MAX_THERMISTORS,
}


def replay_log(
    log: Log,
    cell: Cell | PackChoice,
    *,
    method: methods.Method | None = None,
    parallel: int | None = None,
    pack: PackFile | None = None,
    target: str = "host",
    initial_soc_pct: float | None = None,
    record_bus: bool = False,
    learned: bytes | None = None,
    advance: Callable[[int], object] = lambda rows: None,
) -> Run:
    """Open loop: a trip is recorded and the log goes on. `advance` hears how many rows were just done.

    `learned` is an earlier `Run.learned` of the same cell, capacity and counts, for the gauge to start from.
    """
    choice, cell = (cell, cell.cell) if isinstance(cell, PackChoice) else (None, cell)
    method = method or methods.choose()
    if initial_soc_pct is not None and not 0 <= initial_soc_pct <= 100:
        raise InputError(f"the initial SOC is a percentage from 0 to 100, not {initial_soc_pct}")
    if parallel is not None and parallel % 1:
        raise InputError(f"the parallel count is a whole number, not {parallel}")
    settings: dict[str, object] = dict(_NO_CALIBRATION)
    if method.in_firmware:
        settings |= {
            "estimator": method.estimator,
            "identifier": method.identifier or methods.DEFAULT_IDENTIFIER,
        }
    config = build_config(cell, log.series, parallel, pack, **settings)
    cell = sized_cell(cell, pack)
    faults = bus = None
    if method.in_firmware:
        faults = FaultHistory()
        bus = BusRecording(log.frame["time_s"].iloc[0]) if record_bus else None
        guess_ppm = None if initial_soc_pct is None else round(initial_soc_pct * 10_000)
        here = LearningTarget() if target == "host" else None
        with nullcontext(here) if here else open_target(target) as device:
            device.start(config.to_blob(), initial_soc_ppm=guess_ppm, buses=record_bus, store=False)
            if here and learned:
                here.recall(learned)
            trace = _stream(log, device, faults, bus, advance)
        learned = here.learned() if here else None
    elif target != "host" or record_bus:
        option = "--record-bus" if record_bus else f"--target {target}"
        raise InputError(f"{method.estimator} is a float reference outside the firmware; leave out {option}")
    else:
        trace = trace_reference(method, log.frame, cell, log.series, config.parallel, initial_soc_pct)
        advance(len(log.frame))
    return Run(
        log, cell, config.parallel, method, target, initial_soc_pct, trace, faults, bus, learned, choice
    )


def _stream(
    log: Log, target: Target, faults: FaultHistory, bus: BusRecording | None, advance: Callable[[int], object]
) -> pd.DataFrame:
    logged_rows, log = len(log.frame), at_board_rate(log)
    time_s = log.frame["time_s"].to_numpy()
    pieces = []
    done = 0
    for telemetry in target.replay(samples_from_log(log)):
        rows = len(telemetry["stepped"])
        block_s = time_s[done : done + rows]
        if np.any(telemetry["stepped"]):
            pieces.append(trace_from_telemetry(block_s, telemetry))
        faults.add(block_s, telemetry)
        if bus:
            bus.add(target.take_bus())
        advance((done + rows) * logged_rows // len(time_s) - done * logged_rows // len(time_s))
        done += rows
    return pd.concat(pieces, ignore_index=True)
