"""The log that a Junsi iCharger writes to its memory card: numbers between semicolons, with no header."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from cellwarden.errors import InputError
from cellwarden.logs.facts import Facts
from cellwarden.logs.formats.parts import pick_part
from cellwarden.logs.hints import Hints
from cellwarden.logs.table import Table, counted

SIGNATURE = re.compile(r"^\$\d;\d+;\d*(?:;-?\d+){10,}", re.MULTILINE)

_KIND = "iCharger log"
_RECORD = re.compile(r"\$(\d(?:;-?\d{1,12})+);*")
# Places in a record. Each cell's mV follows the probe, and a checksum ends the line.
_CHANNEL, _STATE, _MS, _PROGRAM, _, _CENTIAMPS, _, _PACK_MV, _MAH, _INSIDE, _PROBE, _CELLS = range(12)
_RESISTANCE_STATE = 128  # a record of another layout
_CHEMISTRIES = {1: "lipo", 2: "li-ion", 3: "lfp"}  # later programs differ between models


def read(lines: Iterable[str], hints: Hints) -> Table:
    records, damaged = [], 0
    for line in map(str.strip, lines):
        if match := _RECORD.fullmatch(line):
            records.append([int(field) for field in match[1].split(";")])
        else:
            damaged += line.startswith("$")
    readings = [fields for fields in records if len(fields) > _CELLS and fields[_STATE] != _RESISTANCE_STATE]
    if not readings:
        raise InputError(f"this {_KIND} has no timed readings; older models, which log no time, are not read")
    ((width, whole),) = Counter(map(len, readings)).most_common(1)
    damaged += len(readings) - whole
    channels = defaultdict(list)
    for fields in readings:
        if len(fields) == width:
            channels[str(fields[_CHANNEL])].append(fields)
    table = pick_part(
        {name: _table(np.array(rows).T) for name, rows in channels.items()}, hints.part, "channel"
    )
    if damaged:
        table.warnings.append(f"dropped {counted(damaged, 'line')} that the charger did not write whole")
    return table


def _table(fields: np.ndarray) -> Table:
    has_probe = bool(np.median(fields[_PROBE]))
    columns = {
        "time (ms)": fields[_MS],
        "current (cA)": fields[_CENTIAMPS],
        "voltage (mV)": fields[_PACK_MV],
        "capacity (mAh)": fields[_MAH],
        "temperature (C)": fields[_PROBE if has_probe else _INSIDE] / 10,
    }
    columns |= {f"cell {number} (mV)": cell for number, cell in enumerate(fields[_CELLS:-1], 1)}
    table = Table.of(_KIND, columns, positive="charge")
    chemistry = _CHEMISTRIES.get(int(fields[_PROGRAM][0]))
    table.facts = Facts("charger", chemistry=chemistry, charger_temperature=not has_probe)
    if not has_probe:
        table.warnings.append(
            "no probe was on the pack, so the temperature is the charger's own; "
            "--column temperature=none leaves it out"
        )
    return table
