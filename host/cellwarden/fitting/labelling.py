"""Give each row of a log its SOC."""

import numpy as np

from cellwarden.cell.model import Floats
from cellwarden.fitting.inputs import Run
from cellwarden.logs import Log


def net_charge_ah(log: Log) -> Floats:
    """Charge since full."""
    frame = log.frame
    if "net_ah" in frame:
        return frame["net_ah"].to_numpy()
    time_s = frame["time_s"].to_numpy()
    return np.cumsum(frame["current_a"].to_numpy() * np.diff(time_s, prepend=time_s[0])) / 3600


def label(log: Log, capacity_ah: float) -> Run:
    frame = log.frame
    time_s = frame["time_s"].to_numpy()
    dt_s = np.diff(time_s, prepend=time_s[0] - 1)
    c_rate = frame["current_a"].to_numpy() / capacity_ah
    soc = 1 + net_charge_ah(log) / capacity_ah
    # Some logs leave out a discharge: the counter jumps while the current reads zero.
    moved = np.diff(soc, prepend=soc[0])
    jumped = np.abs(moved - c_rate * dt_s / 3600) > 0.003
    c_rate = np.where(jumped, moved * 3600 / np.maximum(dt_s, 1), c_rate)
    # A slow recharge may count more than the discharge did; it still ends at full.
    if soc[-1] > 1.005 and soc.min() < 1:
        turn = int(soc.argmin())
        soc[turn:] = soc[turn] + (soc[turn:] - soc[turn]) * (1 - soc[turn]) / (soc[-1] - soc[turn])
    temp_c = frame["temp_c"].to_numpy() if "temp_c" in frame else np.full(len(frame), 25.0)
    return Run(
        log.source, dt_s, c_rate, frame["voltage_v"].to_numpy() / log.series, temp_c, soc, 1.0 - jumped
    )
