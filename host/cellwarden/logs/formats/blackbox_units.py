"""What the battery fields of Betaflight and its relatives mean, which has changed between versions."""

import re

import numpy as np

from cellwarden.errors import InputError
from cellwarden.logs.hints import Hints
from cellwarden.logs.table import Table
from cellwarden.logs.units import squash

ADC_COUNTS = "ADC counts"

_REVISION = re.compile(r"(?i)(betaflight|cleanflight|inav)\W+(\d+)\.(\d+)")
# The first version that logs each unit. Earlier ones log the converter's own counts.
_VOLTAGE_UNITS = {
    "betaflight": {"cV": (4, 0), "dV": (3, 1)},
    "cleanflight": {"dV": (2, 0)},
    "inav": {"cV": (2, 0)},
}
_RECENT_FIELDS = {"axisf0", "setpoint0"}  # no firmware that logs these logs ADC counts
_MOST_TENTHS = 280  # more is a 1S pack in hundredths rather than a 7S pack in tenths
_LOWEST_PACK_V, _HIGHEST_PACK_V = 2.7, 62  # an empty cell, and 14 full ones
_ONE_CELL_IN_TENTHS = (30, 44)
_REDO = "give the raw blackbox file instead"


def voltage_unit(header: str) -> str | None:
    """Of the firmware's own integers, if the header names a firmware that is known."""
    found = _REVISION.search(header)
    if not found:
        return None
    version = int(found[2]), int(found[3])
    units = _VOLTAGE_UNITS[found[1].lower()]
    return next((unit for unit, since in units.items() if version >= since), ADC_COUNTS)


def settle_export_units(table: Table, preamble: str, hints: Hints) -> None:
    """For a decoder's CSV, which holds the firmware's integers or the decoder's idea of them in volts."""
    names = [squash(name) for name in table.names]
    index = next(index for index, name in enumerate(names) if name.startswith("vbat"))
    cells = table.columns.get(index)
    values = np.empty(0) if cells is None or cells.dtype == object else cells[cells > 0]
    if names[index] in ("vbat", "vbatlatest"):
        table.units |= _integer_units(values, preamble)
    elif names[index] in ("vbatv", "vbatlatestv") and len(values) and "voltage" not in hints.units:
        name = table.names[index].strip()
        _check_volts(values, name, bool(_RECENT_FIELDS.intersection(names)))
        if np.percentile(values, 99) > _HIGHEST_PACK_V:  # the decoder took hundredths for tenths
            table.columns[index] = np.round(table.columns[index] / 10, 4)
            table.warnings.append(
                f"column {name!r} is near {np.median(values):.0f}, ten times too high; divided by ten"
            )


def _integer_units(values: np.ndarray, preamble: str) -> dict[str, str]:
    unit = voltage_unit(preamble)
    if unit == ADC_COUNTS:
        raise InputError(f"this firmware logs raw {ADC_COUNTS}, not volts; {_REDO}")
    if unit is None and len(values) and np.median(values) > _MOST_TENTHS:
        unit = "cV"
    if unit:
        return {"voltage": unit, "current": "cA"}
    return {} if (values % 1).any() else {"current": "cA"}


def _check_volts(volts: np.ndarray, name: str, recent: bool) -> None:
    """An old decoder scales a newer firmware's values as it did those that it knew."""

    def in_steps_of(step_v: float) -> bool:
        return bool(np.allclose(volts / step_v, np.round(volts / step_v), rtol=0, atol=0.01))

    usual = np.median(volts)
    if usual < _LOWEST_PACK_V or (recent and not in_steps_of(0.01)):
        raise InputError(
            f"column {name!r} reads {usual:g} V because the decoder took the firmware's values for "
            f"{ADC_COUNTS}, which spoils the current too; {_REDO}"
        )
    if _ONE_CELL_IN_TENTHS[0] < usual < _ONE_CELL_IN_TENTHS[1] and in_steps_of(0.1):
        raise InputError(
            f"column {name!r} reads {usual:g} V, which may be one cell printed ten times too high; "
            "give --unit voltage=dV if so, or --unit voltage=V"
        )
