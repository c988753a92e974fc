"""From a file or a frame to a `Log`."""

import math
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from cellwarden.errors import InputError
from cellwarden.logs.log import Log

_NAMES = {
    "Test Time / s": "time_s",
    "time": "time_s",
    "Current / A": "current_a",
    "current_A": "current_a",
    "battery_current": "current_a",
    "Voltage / V": "voltage_v",
    "voltage_V": "voltage_v",
    "battery_voltage": "voltage_v",
    "Surface Temperature / degC": "temp_c",
    "Net Capacity / Ah": "net_ah",
}


def read_log(
    path: str | Path,
    series: int | None = None,
    *,
    positive: str | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    part: str | None = None,
    cell_range_v: tuple[float, float] | None = None,
) -> Log:
    try:
        frame = pd.read_csv(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return log_from_frame(frame, str(path), series, positive=positive, cell_range_v=cell_range_v)


def log_from_frame(
    frame: pd.DataFrame,
    source: str = "frame",
    series: int | None = None,
    *,
    positive: str | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    cell_range_v: tuple[float, float] | None = None,
) -> Log:
    flip = positive == "discharge" or not {"Current / A", "current_a"} & set(frame.columns)
    frame = frame.rename(columns=_NAMES)
    for name in ("time_s", "current_a", "voltage_v"):
        if name not in frame:
            raise InputError(f"{source}: no column for {name}")
    keep = [n for n in frame.columns if n in _NAMES.values() or str(n).startswith("cell_")]
    frame = frame[keep].astype(float)
    if flip:
        frame["current_a"] = -frame["current_a"]
    series = series or math.ceil(frame["voltage_v"].max() / 4.4)
    return Log(frame, source, series, [f"{len(frame)} rows", f"{series}S"])
