"""Which tool wrote a table, and what that says about its signs and unstated units."""

import re

import numpy as np

from cellwarden.errors import InputError
from cellwarden.logs.table import Table
from cellwarden.logs.units import squash

_LAYERS = re.compile(r"(?i)(?:cycle|step) (?:index|id)\b")
_SI = {"time": "s", "current": "A", "voltage": "V"}

# Name, patterns that its squashed column names must all include, what a positive current is, and the units
# of columns that name none.
_DIALECTS: tuple[tuple[str, tuple[str, ...], str, dict[str, str]], ...] = (
    ("Arbin", ("datapoint", "testtimes?", "cycleindex"), "charge", _SI | {"charge": "Ah"}),
    ("Maccor", ("rec", "cycp?|cyclep?", "es|md"), "charge", {}),
    ("Neware", ("datapoint|record(?:id|index|number)", "(?:total|relative)?time(?:h.*)?"), "charge", {}),
    ("BioLogic", ("times", "ewev|ecellv"), "charge", {}),
    ("Basytec", ("dataset", "line", "command"), "charge", {}),
    ("Digatron", ("progtime|programdurations", "status"), "charge", {}),
    ("Blackbox", ("loopiteration", "vbat.*"), "discharge", {"time": "us"}),
    ("PX4 battery_status", ("timestamp", "voltagev", "dischargedmah"), "discharge", {"time": "us"}),
    ("ArduPilot", ("timeus", "volt", "curr", "currtot"), "discharge", _SI),
    ("Battery Data Format", ("testtimes(?:econd)?", "currenta(?:mpere)?", "voltagev(?:olt)?"), "charge", {}),
    ("Cellwarden", ("timem?s", "currentm?a", "soc(?:pct|ppm)|netah|cell1[mu]?v"), "charge", {}),
)


def apply_dialect(table: Table, preamble: str) -> Table:
    """`preamble` is whatever stands above the header."""
    names = {squash(name) for name in table.names}
    for dialect, patterns, positive, units in _DIALECTS:
        if all(any(re.fullmatch(pattern, name) for name in names) for pattern in patterns):
            table.kind, table.positive, table.units = f"{dialect} {table.kind}", positive, dict(units)
            if dialect == "Neware" and "layered" not in table.kind and len(_LAYERS.findall(preamble)) >= 2:
                raise InputError(
                    "cycle, step and record rows are mixed but no longer indented; use the export as it was "
                    "written, or export the record layer alone"
                )
            if dialect == "Blackbox" and names & {"vbat", "vbatlatest"}:
                table.units |= _blackbox_units(table, preamble)
            break
    return table


def _blackbox_units(table: Table, preamble: str) -> dict[str, str]:
    """Blackbox Explorer exports the firmware's own integers, whose meaning has changed between versions."""
    found = re.search(r"(?i)(?:betaflight|firmwareVersion)\W+(\d+)\.(\d+)", preamble)
    if found and "inav" not in preamble.lower():
        version = int(found[1]), int(found[2])
        if version < (3, 1):
            raise InputError("this firmware logs raw ADC counts; decode the log with blackbox_decode instead")
        return {"voltage": "cV" if version >= (4, 0) else "dV", "current": "cA"}
    index = next(index for index, name in enumerate(table.names) if squash(name) in ("vbat", "vbatlatest"))
    cells = table.columns.get(index)
    if cells is not None and cells.dtype != object and len(cells) and np.nanmedian(cells) > 280:
        return {"voltage": "cV", "current": "cA"}
    return {"current": "cA"} if cells is None or cells.dtype == object or not (cells % 1).any() else {}
