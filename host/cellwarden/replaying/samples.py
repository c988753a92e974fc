"""A log as the samples that the front end would have given. The log's Ah counter is not among them."""

import numpy as np

from cellwarden.errors import InputError
from cellwarden.logs import Log
from cellwarden_fw.sample import REPLAYED
from cellwarden_hil.targets import Samples

# Four times the rated current, so that a recorded short circuit still replays.
_MOST_CURRENT_A = 2000


def samples_from_log(log: Log) -> Samples:
    frame = log.frame
    peak = int(np.argmax(frame["current_a"].abs()))
    if abs(frame["current_a"].iloc[peak]) > _MOST_CURRENT_A:
        raise InputError(
            f"{log.source}: {frame['current_a'].iloc[peak]:g} A at {frame['time_s'].iloc[peak]:g} s is "
            f"more than the firmware measures ({_MOST_CURRENT_A} A); if it is mA, give --unit current=mA"
        )
    # Round the clock and not the intervals, whose errors would add up.
    clock_ms = np.rint((frame["time_s"] - frame["time_s"].iloc[0]).to_numpy() * 1000)
    return Samples(
        dt_ms=np.diff(clock_ms, prepend=0),
        current_ma=1000 * frame["current_a"],
        cell_uv=1e6 * log.cell_voltages(),
        temp_cdeg=100 * frame["temp_c"] if "temp_c" in frame else None,
        # Without the cells' own voltages there is no second measurement to check their sum against.
        pack_mv=1000 * frame["voltage_v"] if log.cell_columns else None,
        flags=REPLAYED,
    )
