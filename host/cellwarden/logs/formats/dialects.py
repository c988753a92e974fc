"""Which tool wrote a table, and what that says about its signs and unstated units."""

import re
from dataclasses import dataclass, field, replace

from cellwarden.errors import InputError
from cellwarden.logs.facts import Activity
from cellwarden.logs.formats.blackbox_units import settle_export_units
from cellwarden.logs.hints import Hints
from cellwarden.logs.table import Table
from cellwarden.logs.units import squash

_LAYER_HEADER = re.compile(r"(?im)^\W*(?:cycle|step) (?:index|id)\b")
_SI = {"time": "s", "current": "A", "voltage": "V"}
_RADIO_SENSOR = re.compile(r"te?mp\d.*")  # flight controllers send their mode and satellites in these


@dataclass(frozen=True)
class _Dialect:
    name: str
    activity: Activity | None
    patterns: tuple[str, ...]  # its squashed column names must include them all
    units: dict[str, str] = field(default_factory=dict)  # of columns that name none


_DIALECTS = (
    _Dialect("Arbin", "test", ("datapoint", "testtimes?", "cycleindex"), _SI | {"charge": "Ah"}),
    _Dialect("Maccor", "test", ("rec", "cycp?|cyclep?", "es|md")),
    _Dialect(
        "Neware",
        "test",
        ("datapoint|record(?:id|index|number)", "(?:total|relative|cumulative)?time(?:h.*)?"),
    ),
    _Dialect("BioLogic", "test", ("times", "ewev|ecellv")),
    _Dialect("Basytec", "test", ("dataset", "line", "command")),
    _Dialect("Digatron", "test", ("progtime|programdurations", "status")),
    _Dialect("Blackbox", "flight", ("loopiteration", "vbat.*"), {"time": "us"}),
    _Dialect("PX4 battery_status", "flight", ("timestamp", "voltagev", "dischargedmah"), {"time": "us"}),
    _Dialect("ArduPilot", "flight", ("timeus", "volt", "curr", "currtot"), _SI),
    _Dialect("Airdata", "flight", ("timemillisecond", "datetimeutc", "batterypercent")),
    _Dialect("Radio", "flight", ("date", "time", "rud", "ele", "thr", "ail")),
    _Dialect("Battery Data Format", None, ("testtimes(?:econd)?", "currenta(?:mpere)?", "voltagev(?:olt)?")),
    _Dialect("Cellwarden", None, ("timem?s", "currentm?a", "soc(?:pct|ppm)|netah|cell1[mu]?v")),
)


def apply_dialect(table: Table, preamble: str, hints: Hints) -> Table:
    """`preamble` is whatever stands above the rows."""
    names = {squash(name) for name in table.names}
    for dialect in _DIALECTS:
        if all(any(re.fullmatch(pattern, name) for name in names) for pattern in dialect.patterns):
            table.kind, table.units = f"{dialect.name} {table.kind}", dict(dialect.units)
            table.positive = "discharge" if dialect.activity == "flight" else "charge"
            table.facts = replace(table.facts, activity=dialect.activity or table.facts.activity)
            _apply_quirks(dialect.name, table, preamble, hints)
            break
    return table


def _apply_quirks(dialect: str, table: Table, preamble: str, hints: Hints) -> None:
    if dialect == "Neware" and "layered" not in table.kind and len(_LAYER_HEADER.findall(preamble)) >= 2:
        raise InputError(
            "cycle, step and record rows are mixed but no longer indented; use the export as it was "
            "written, or export the record layer alone"
        )
    if dialect == "Blackbox":
        settle_export_units(table, preamble, hints)
    elif dialect == "Airdata":
        table.facts = replace(table.facts, smart_battery=True)
    elif dialect == "Radio" and "temperature" not in hints.columns:
        table.names = ["" if _RADIO_SENSOR.fullmatch(squash(name)) else name for name in table.names]
