"""The raw blackbox file of Betaflight, INAV and their relatives, through orangebox."""

import re
import tempfile
from array import array
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from cellwarden.errors import InputError
from cellwarden.logs.facts import Facts, set_clock
from cellwarden.logs.formats.battery_records import battery_table, pick_battery
from cellwarden.logs.formats.blackbox_units import ADC_COUNTS, voltage_unit
from cellwarden.logs.formats.libraries import decoding, optional_library
from cellwarden.logs.formats.parts import note_parts, part_name
from cellwarden.logs.hints import Hints
from cellwarden.logs.log import Floats
from cellwarden.logs.table import Table, counted
from cellwarden.logs.units import to_standard

SIGNATURE = b"H Product:Blackbox flight data recorder"

_KIND = "raw blackbox log"
_FIELDS = (("time",), ("vbatLatest", "vbat", "Vbat"), ("amperageLatest", "amperage", "Ibat"))
_NAME_LINES = re.compile(rb"H (?:Craft|Pilot) name:[^\n]*\n")  # orangebox refuses letters outside ASCII
_ADC_VOLTS_PER_COUNT = 3.3 / 4095
_CLOCK_WRAP_US = 2**32
_NEIGHBOURS = 129  # frames; a damaged one spoils those up to the next full frame, 32 later at most
_WILD_S, _WILD_SHARE, _WILD_A = 5, 0.5, 1000


def read(path: Path, hints: Hints) -> Table:
    """A file has a log for each time that the craft was armed. The longest is read unless one is named."""
    orangebox = optional_library("orangebox", "blackbox", _KIND)
    logs = {str(number): log for number, log in enumerate(path.read_bytes().split(SIGNATURE)[1:], 1)}
    longest = max(logs, key=lambda name: len(logs[name].rstrip(b"\xff")))  # blank flash reads as ones
    name = longest if hints.part is None else part_name(list(logs), hints.part, "log")
    with tempfile.TemporaryDirectory() as folder, decoding(_KIND):
        alone = Path(folder, "log")
        alone.write_bytes(SIGNATURE + _NAME_LINES.sub(b"", logs[name]))
        table = _table(orangebox.Parser.load(str(alone)))
    return note_parts(pick_battery({name: table}, None, _KIND), name, list(logs), hints.part, "log")


def _table(parser: Any) -> Table:
    time_us, voltage, current = _readings(parser)
    time_s = np.unwrap(time_us % _CLOCK_WRAP_US, period=_CLOCK_WRAP_US) / 1e6
    voltage, current = _volts_and_amps(voltage, current, parser.headers)
    sound = _sound(time_s, voltage, current)
    facts = Facts("flight", start=_start(parser.headers))
    table = battery_table(_KIND, facts, time_s[sound], voltage[sound], current[sound])
    if not sound.all():
        table.warnings.append(f"dropped {counted(int((~sound).sum()), 'damaged frame')}")
    return table


def _readings(parser: Any) -> Floats:
    """Time, voltage and current as logged. A field that the log lacks is zero."""
    names = parser.field_names
    places = [next((names.index(name) for name in aliases if name in names), None) for aliases in _FIELDS]
    values = array("d")
    reader, stopped_at = parser.reader, -1
    while stopped_at < reader.tell() < len(reader):
        stopped_at = reader.tell()
        try:
            for frame in parser.frames():
                values.extend([0 if place is None else frame.data[place] for place in places])
            break
        except (RuntimeError, TypeError, IndexError, ValueError):
            continue  # at damage, or where the battery was pulled; decoding takes up at the next frame
    if not values:
        raise InputError(f"this {_KIND} has a header but no readings")
    return np.reshape(values, (-1, len(_FIELDS))).T


def _volts_and_amps(voltage: Floats, current: Floats, headers: dict[str, Any]) -> tuple[Floats, Floats]:
    revision = str(headers.get("Firmware revision", ""))
    unit = voltage_unit(revision)
    if unit is None and "vbatscale" not in headers:  # a fork, whose cell limits are in the same unit
        unit = "cV" if np.max(headers.get("vbatcellvoltage", 0)) > 100 else "dV"
    if unit not in (None, ADC_COUNTS):
        return to_standard(voltage, "voltage", unit), current / 100
    if "vbatscale" not in headers or "currentMeter" not in headers:
        raise InputError(f"this {_KIND} holds {ADC_COUNTS} without the scales that turn them into volts")
    offset_mv, decimillivolts_per_amp = headers["currentMeter"]
    sensor_mv = 1000 * _ADC_VOLTS_PER_COUNT * current - offset_mv
    amps = 10 * sensor_mv / decimillivolts_per_amp if current.any() else current
    return _ADC_VOLTS_PER_COUNT * voltage * headers["vbatscale"] / 10, amps


def _sound(time_s: Floats, voltage: Floats, current: Floats) -> np.ndarray:
    """The format has no checksum, so a damaged frame shows only by its values."""
    on_time = np.abs(time_s - median_filter(time_s, _NEIGHBOURS, mode="nearest")) < _WILD_S
    usual_v = np.median(voltage)
    sound = on_time & (np.abs(voltage - usual_v) <= _WILD_SHARE * usual_v) & (np.abs(current) < _WILD_A)
    latest_s = np.maximum.accumulate(np.where(sound, time_s, -np.inf))
    return sound & (time_s > np.append(-np.inf, latest_s[:-1]))


def _start(headers: dict[str, Any]) -> datetime | None:
    try:
        start = datetime.fromisoformat(str(headers.get("Log start datetime")))
        return set_clock(start.astimezone(UTC).replace(tzinfo=None) if start.tzinfo else start)
    except (ValueError, OverflowError):  # with no clock the year is 0000
        return None
