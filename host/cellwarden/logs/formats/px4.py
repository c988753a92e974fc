"""PX4's ULog, through pyulog."""

from pathlib import Path

import numpy as np

from cellwarden.logs.formats.battery_records import battery_table, pick_battery
from cellwarden.logs.formats.libraries import decoding, optional_library
from cellwarden.logs.hints import Hints
from cellwarden.logs.table import Table

_KIND = "PX4 ULog"


def read(path: Path, hints: Hints) -> Table:
    pyulog = optional_library("pyulog", "flights", _KIND)
    with decoding(_KIND), path.open("rb") as file:
        ulog = pyulog.ULog(file, ["battery_status"], True)
        batteries = {str(topic.multi_id + 1): _table(topic.data) for topic in ulog.data_list}
    table = pick_battery(batteries, hints.part, _KIND)
    if ulog.file_corruption:
        table.warnings.append("parts of the file are damaged and were skipped")
    return table


def _table(fields: dict[str, np.ndarray]) -> Table:
    def decimals(name: str) -> np.ndarray:
        return np.round(fields[name].astype(float), 5)  # float32 holds no more

    current = decimals("current_a")
    unknown = current == -1
    cells = [decimals(name) for number in range(16) if (name := f"voltage_cell_v[{number}]") in fields]
    table = battery_table(
        _KIND,
        fields["timestamp"] / 1e6,
        decimals("voltage_v"),
        np.where(unknown, np.nan, current),
        decimals("temperature") if "temperature" in fields else [],
        cells,
    )
    if "cell_count" in fields:
        table.series = int(np.median(fields["cell_count"])) or None
    return table
