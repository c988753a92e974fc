"""ArduPilot's onboard log, binary (.bin) or as text (.log), through pymavlink."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from cellwarden.logs.formats.battery_records import battery_table, pick_battery
from cellwarden.logs.formats.libraries import decoding, optional_library
from cellwarden.logs.hints import Hints
from cellwarden.logs.table import Table

_KIND = "ArduPilot log"
# Before records had an instance field, the second battery had record types of its own.
_PACK_RECORDS = {"BAT": 1, "BAT2": 2, "CURR": 1, "CUR2": 2}
_CELL_RECORDS = {"BCL": 1}

Rows = list[list[float]]


def read(path: Path, hints: Hints) -> Table:
    dataflash = optional_library("pymavlink.DFReader", "flights", _KIND)
    with path.open("rb") as file:
        is_text = file.read(3) == b"FMT"
    packs: dict[int, Rows] = defaultdict(list)
    cells: dict[int, Rows] = defaultdict(list)
    wanted = _PACK_RECORDS | _CELL_RECORDS
    with decoding(_KIND):
        reader = (dataflash.DFReader_text if is_text else dataflash.DFReader_binary)(str(path))
        try:
            while (record := reader.recv_match(type=list(wanted))) is not None:
                fields = record.to_dict()
                instance = fields.get("Inst", fields.get("Instance"))
                battery = wanted[record.get_type()] if instance is None else int(instance) + 1
                if record.get_type() in _PACK_RECORDS:
                    packs[battery].append([_seconds(record, fields), *_pack_readings(record, fields)])
                else:
                    volts = [fields[name] / 1000 for n in range(1, 17) if (name := f"V{n}") in fields]
                    cells[battery].append([_seconds(record, fields), *volts])
        finally:
            reader.close()
        batteries = {str(battery): _table(rows, cells[battery]) for battery, rows in packs.items()}
    return pick_battery(batteries, hints.part, _KIND)


def _seconds(record: Any, fields: dict[str, Any]) -> float:
    if "TimeUS" in fields:
        return fields["TimeUS"] / 1e6
    return fields["TimeMS"] / 1e3 if "TimeMS" in fields else record._timestamp


def _pack_readings(record: Any, fields: dict[str, Any]) -> list[float]:
    """Old firmware logs plain integers in hundredths; pymavlink scales the other field types itself."""
    codes = dict(zip(record.fmt.columns, record.fmt.format, strict=False))
    return [
        fields[name] / (100 if codes[name] in "hHiI" else 1) if name in fields else np.nan
        for name in ("Volt", "Curr", "Temp")
    ]


def _table(pack_rows: Rows, cell_rows: Rows) -> Table:
    time, voltage, current, temperature = np.round(pack_rows, 6).T
    cells = []
    if cell_rows:
        cell_time, *readings = np.array(cell_rows).T
        cells = [np.interp(time, cell_time, np.where(volts < 65, volts, 0)) for volts in readings]
    return battery_table(_KIND, time, voltage, current, temperature, cells)
