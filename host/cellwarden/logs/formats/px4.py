"""PX4's ULog, through pyulog."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from cellwarden.logs.facts import Facts, from_unix
from cellwarden.logs.formats.battery_records import battery_table, pick_battery
from cellwarden.logs.formats.libraries import decoding, optional_library
from cellwarden.logs.formats.parameters import facts_from_parameters
from cellwarden.logs.hints import Hints
from cellwarden.logs.table import Table

_KIND = "PX4 ULog"
_GPS_TOPICS = ("vehicle_gps_position", "sensor_gps")
_UNKNOWN = -1

Fields = dict[str, np.ndarray]


def read(path: Path, hints: Hints) -> Table:
    pyulog = optional_library("pyulog", "flights", _KIND)
    with decoding(_KIND), path.open("rb") as file:
        ulog = pyulog.ULog(file, ["battery_status", "battery_info", *_GPS_TOPICS], True)
        batteries = {
            str(topic.multi_id + 1): _table(topic.data, _facts(ulog, topic))
            for topic in ulog.data_list
            if topic.name == "battery_status"
        }
    table = pick_battery(batteries, hints.part, _KIND)
    if ulog.file_corruption:
        table.warnings.append("parts of the file are damaged and were skipped")
    return table


def _table(fields: Fields, facts: Facts) -> Table:
    def decimals(name: str) -> np.ndarray:
        return np.round(np.asarray(fields.get(name, ()), float), 5)  # float32 holds no more

    current = decimals("current_a")
    return battery_table(
        _KIND,
        facts,
        fields["timestamp"] / 1e6,
        decimals("voltage_v"),
        np.where(current == _UNKNOWN, np.nan, current),
        decimals("temperature"),
        [decimals(name) for number in range(16) if (name := f"voltage_cell_v[{number}]") in fields],
        decimals("discharged_mah"),
        100 * decimals("remaining"),
    )


def _facts(ulog: Any, battery: Any) -> Facts:
    """What the battery reports of itself outranks the parameters."""

    def reported(name: str) -> int:
        return max(0, int(np.median(battery.data.get(name, 0))))

    facts = facts_from_parameters(ulog.initial_parameters, battery.multi_id + 1)
    return replace(
        facts,
        start=_start(ulog, int(battery.data["timestamp"][0])),
        serial=str(reported("serial_number") or _serial_text(ulog, battery.multi_id)) or None,
        capacity_ah=reported("capacity") / 1000 or facts.capacity_ah,
        series=reported("cell_count") or facts.series,
    )


def _serial_text(ulog: Any, instance: int) -> str:
    """Later versions give the serial number a topic of its own, as text."""
    for topic in ulog.data_list:
        if (topic.name, topic.multi_id) == ("battery_info", instance):
            letters = [
                int(values[-1]) for name, values in topic.data.items() if name.startswith("serial_number[")
            ]
            text = "".join(chr(letter) for letter in letters if letter > 0)
            return text if text.strip("0") else ""
    return ""


def _start(ulog: Any, first_us: int) -> datetime | None:
    for topic in ulog.data_list:
        for row in np.flatnonzero(topic.data.get("time_utc_usec", []))[-1:]:
            since_us = int(topic.data["timestamp"][row]) - first_us
            return from_unix((int(topic.data["time_utc_usec"][row]) - since_us) / 1e6)
    return None
