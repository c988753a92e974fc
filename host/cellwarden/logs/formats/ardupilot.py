"""The batteries in ArduPilot's onboard log."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from cellwarden.logs.facts import Facts
from cellwarden.logs.formats.battery_records import battery_table, pick_battery
from cellwarden.logs.formats.dataflash import KIND, Record, binary_records, text_records
from cellwarden.logs.formats.libraries import decoding
from cellwarden.logs.formats.parameters import facts_from_parameters
from cellwarden.logs.formats.untimed import record_times
from cellwarden.logs.hints import Hints
from cellwarden.logs.table import Table

# Before records had an instance field, the second battery had record types of its own.
_PACK_RECORDS = {"BAT": 1, "BAT2": 2, "CURR": 1, "CUR2": 2}
_CELL_RECORDS = ("BCL", "BCL2")  # cells 1 to 12, and the rest
_WANTED = (*_PACK_RECORDS, *_CELL_RECORDS, "GPS", "PARM")
_GPS_EPOCH = datetime(1980, 1, 6) - timedelta(seconds=18)  # in UTC, with the leap seconds since
_GPS_WEEKS = range(1400, 4000)
_GPS_FIX = 3

Rows = list[list[float]]


def read_binary(path: Path, hints: Hints) -> Table:
    return _read(binary_records(path, _WANTED), hints)


def read_text(lines: Iterable[str], hints: Hints) -> Table:
    return _read(text_records(lines, _WANTED), hints)


def _read(records: Iterable[Record], hints: Hints) -> Table:
    packs: dict[int, Rows] = defaultdict(list)
    cells: dict[int, dict[int, Rows]] = defaultdict(lambda: defaultdict(list))
    parameters: dict[str, float] = {}
    gps_s, start = np.nan, None
    with decoding(KIND):
        for record in records:
            kind, fields, _ = record
            instance = fields.get("Inst", fields.get("Instance"))
            battery = _PACK_RECORDS.get(kind, 1) if instance is None else int(instance) + 1
            if kind == "PARM":
                parameters[fields.get("Name", "")] = fields.get("Value", 0)
            elif kind == "GPS":
                gps_s = _gps_seconds(fields)
                start = start or _start(fields, packs)
            elif kind in _PACK_RECORDS:
                packs[battery].append([_seconds(fields), gps_s, *_pack_readings(record)])
            else:
                for cell in range(1, 17):
                    if (millivolts := fields.get(f"V{cell}")) is not None:
                        cells[battery][cell].append([_seconds(fields), millivolts / 1000])
        batteries = {
            str(battery): _table(
                rows, cells[battery], replace(facts_from_parameters(parameters, battery), start=start)
            )
            for battery, rows in packs.items()
        }
    return pick_battery(batteries, hints.part, KIND)


def _seconds(fields: dict[str, float]) -> float:
    """Since power-up. The oldest records do not say."""
    return fields["TimeUS"] / 1e6 if "TimeUS" in fields else fields.get("TimeMS", np.nan) / 1e3


def _gps_seconds(fields: dict[str, float]) -> float:
    """The clock of an old GPS record: since power-up where it has that, and else the receiver's own."""
    if "T" in fields:
        return fields["T"] / 1e3
    fixed = fields.get("Status", 0) >= _GPS_FIX
    return fields.get("TimeMS", fields.get("Time", np.nan)) / 1e3 if fixed else np.nan


def _start(gps: dict[str, float], packs: dict[int, Rows]) -> datetime | None:
    """When the battery records began, if this GPS record knows the date."""
    week, week_ms = gps.get("GWk", gps.get("Week", 0)), gps.get("GMS", gps.get("TimeMS", 0))
    if week not in _GPS_WEEKS or not packs:
        return None
    now_s = gps["TimeUS"] / 1e6 if "TimeUS" in gps else gps.get("T", np.nan) / 1e3
    since_s = np.nan_to_num(now_s - next(iter(packs.values()))[0][0])
    return _GPS_EPOCH + timedelta(weeks=week, seconds=round(week_ms / 1e3 - since_s))


def _pack_readings(record: Record) -> list[float]:
    """Old firmware logs volts and amps as plain integers, in hundredths."""
    _, fields, codes = record
    scaled = [
        fields[name] / (100 if codes[name] in "hHiI" else 1) if name in fields else np.nan
        for name in ("Volt", "Curr", "Temp")
    ]
    return [*scaled, fields.get("CurrTot", np.nan), fields.get("RemPct", np.nan)]


def _table(pack_rows: Rows, cell_rows: dict[int, Rows], facts: Facts) -> Table:
    time, gps_s, voltage, current, temperature, used_mah, percent = np.round(pack_rows, 6).T
    warnings = []
    if np.isnan(time).all():
        time, how = record_times(gps_s, current, used_mah)
        warnings.append(f"the battery records have no time of their own; {how}")
    if np.isnan(percent).all() and facts.capacity_ah:  # the sum that the autopilot does
        percent = np.clip(100 - used_mah / facts.capacity_ah / 10, 0, 100)
    cells = []
    for cell in sorted(cell_rows):
        cell_time, volts = np.array(cell_rows[cell]).T
        cells.append(np.interp(time, cell_time, np.where(volts < 65, volts, 0)))
    table = battery_table(KIND, facts, time, voltage, current, temperature, cells, used_mah, percent)
    table.warnings += warnings
    return table
