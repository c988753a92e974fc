"""A ground station's MAVLink log (.tlog): each packet follows its arrival time in Unix microseconds.

Packets are stepped over by their length, and pymavlink checks and decodes only parameters and the battery's.
"""

import mmap
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cellwarden.logs.formats.battery_records import battery_table, pick_battery
from cellwarden.logs.formats.libraries import optional_library
from cellwarden.logs.formats.parameters import facts_from_parameters
from cellwarden.logs.hints import Hints
from cellwarden.logs.table import Table, counted

_KIND = "MAVLink telemetry log"
_VERSION_1, _VERSION_2 = 0xFE, 0xFD
_SYS_STATUS, _PARAM_VALUE, _BATTERY_STATUS = 1, 22, 147
_NO_VOLTAGE, _NO_CURRENT, _NO_TEMPERATURE = 65535, -1, 32767
_STAMP_BYTES = 8
_LATEST_STAMP_US = 5e15


def starts_record(data: bytes | mmap.mmap, at: int) -> bool:
    if at + _STAMP_BYTES + 8 > len(data) or data[at + _STAMP_BYTES] not in (_VERSION_1, _VERSION_2):
        return False
    return int.from_bytes(data[at : at + _STAMP_BYTES], "big") < _LATEST_STAMP_US


def read(path: Path, hints: Hints) -> Table:
    dialect = optional_library("pymavlink.dialects.v20.common", "flights", _KIND)
    decoder = dialect.MAVLink(None)
    summaries: dict[tuple[int, int], list[list[float]]] = defaultdict(list)
    details: dict[tuple[int, int], list[list[float]]] = defaultdict(list)
    parameters: dict[int, dict[str, float]] = defaultdict(dict)
    damaged = 0
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for seconds, packet in _battery_packets(data):
            try:
                message = decoder.decode(bytearray(packet))
            except dialect.MAVError:
                damaged += 1
                continue
            if message.get_msgId() == _PARAM_VALUE:
                parameters[message.get_srcSystem()][message.param_id] = message.param_value
            elif message.get_msgId() == _SYS_STATUS:
                row = _row(seconds, message, [message.voltage_battery])
                summaries[message.get_srcSystem(), 1].append(row)
            else:
                details[message.get_srcSystem(), message.id + 1].append(_detail_row(seconds, message))
    # BATTERY_STATUS says more, but may be sent far less often than SYS_STATUS.
    records = summaries | {
        key: rows for key, rows in details.items() if 2 * len(rows) >= len(summaries.get(key, []))
    }
    one_vehicle = len({vehicle for vehicle, _ in records}) == 1
    batteries = {}
    for (vehicle, battery), rows in records.items():
        time, voltage, current, temperature, used_mah, percent, *cells = np.array(rows).T
        name = str(battery) if one_vehicle else f"{vehicle}:{battery}"
        facts = facts_from_parameters(parameters[vehicle], battery)
        batteries[name] = battery_table(
            _KIND, facts, time, voltage, current, temperature, cells, used_mah, percent
        )
    table = pick_battery(batteries, hints.part, _KIND)
    if damaged:
        table.warnings.append(f"skipped {counted(damaged, 'damaged packet')}")
    return table


def _battery_packets(data: mmap.mmap) -> Iterator[tuple[float, bytes]]:
    at = 0
    while at < len(data):
        if not starts_record(data, at):
            at += 1
            continue
        start = at + _STAMP_BYTES
        if data[start] == _VERSION_1:
            length, kind = data[start + 1] + 8, data[start + 5]
        else:
            signature = 13 * (data[start + 2] & 1)
            length, kind = (
                data[start + 1] + 12 + signature,
                int.from_bytes(data[start + 7 : start + 10], "little"),
            )
        if kind in (_SYS_STATUS, _PARAM_VALUE, _BATTERY_STATUS):
            yield int.from_bytes(data[at:start], "big") / 1e6, data[start : start + length]
        end = start + length
        at = end if end >= len(data) or starts_record(data, end) else start


def _detail_row(seconds: float, message: Any) -> list[float]:
    """A pack without cell readings puts its whole voltage in the first slot, and any excess in the second."""
    millivolts = [*message.voltages, *message.voltages_ext]
    row = _row(seconds, message, millivolts)
    return row + [0.0 if value == _NO_VOLTAGE else value / 1000 for value in millivolts]


def _row(seconds: float, message: Any, millivolts: list[int]) -> list[float]:
    centiamps, centidegrees = message.current_battery, getattr(message, "temperature", _NO_TEMPERATURE)
    return [
        seconds,
        sum(value for value in millivolts if value != _NO_VOLTAGE) / 1000 or np.nan,
        np.nan if centiamps == _NO_CURRENT else centiamps / 100,
        np.nan if centidegrees == _NO_TEMPERATURE else centidegrees / 100,
        getattr(message, "current_consumed", np.nan),
        message.battery_remaining,
    ]
