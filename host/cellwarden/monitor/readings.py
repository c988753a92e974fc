"""One tick's telemetry in plain words, ready for the page."""

from typing import Any

from cellwarden.report import duration
from cellwarden_fw import wording
from cellwarden_fw.sample import ABSENT
from cellwarden_hil.targets import Telemetry

_SWITCHES = {
    "Discharge": "discharge_on",
    "Charge": "charge_on",
    "Precharge": "precharge_on",
    "Heater": "heater_on",
    "Fan": "fan_on",
}
_LOW_TIME = ("", "The reserve has been reached", "Almost no flying time is left")
_NOT_MEASURED = "–"

Row = dict[str, str]


def soc_with_band(telemetry: Telemetry) -> list[float]:
    """In per cent: the estimate, and the ends of its 2σ band."""
    soc, reach = telemetry.soc_ppm, 2 * telemetry.soc_sigma_ppm
    return [round(min(max(ppm / 1e4, 0), 100), 2) for ppm in (soc, soc - reach, soc + reach)]


def describe(telemetry: Telemetry) -> dict[str, Any]:
    return {
        "soc_pct": soc_with_band(telemetry),
        "verdict": _verdict(telemetry),
        "texts": _texts(telemetry),
        "cells": [_cell(telemetry, cell) for cell in range(len(telemetry.cell_uv))],
        "faults": _faults(telemetry) or [_row("None")],
        "switches": [
            _row(name, *(("on", "good") if getattr(telemetry, field) else ("off", "plain")))
            for name, field in _SWITCHES.items()
        ],
        "temperatures": [
            _row(f"Thermistor {number}", f"{cdeg / 100:.1f} °C")
            for number, cdeg in enumerate(telemetry.temp_cdeg, 1)
            if cdeg != ABSENT and not telemetry.stale
        ]
        or [_row("No thermistor reads")],
    }


def _verdict(telemetry: Telemetry) -> Row:
    causes = [row["name"] for row in _faults(telemetry)]
    if telemetry.flying:  # go or no-go is a question for the ground
        alarm = wording.ALARMS[telemetry.alarm]
        word = "Land now" if alarm == "land now" else "In flight"
        tone = {"none": "good", "caution": "warn"}.get(alarm, "bad")
        reason = causes[0] if causes else "All is well"
    elif telemetry.verdict == 0:
        word, tone, reason = "Go", "good", wording.VERDICTS[0][1]
    else:
        name, reason = wording.VERDICTS[telemetry.verdict]
        word, tone = "No go", "bad"
        if name in ("fault", "warning") and causes:
            reason = causes[0]
    return {"word": word, "tone": tone, "reason": reason + "."}


def _texts(telemetry: Telemetry) -> Row:
    """By the id of the element that shows each."""
    soc, low, high = soc_with_band(telemetry)
    loaded = telemetry.time_left_s >= 0
    pack_mv, current_ma = (ABSENT, ABSENT) if telemetry.stale else (telemetry.pack_mv, telemetry.current_ma)
    cells_uv = [uv for uv in telemetry.cell_uv if uv != ABSENT and not telemetry.stale]
    return {
        "soc": f"{soc:.1f}%",
        "soc-range": f"{low:.1f} to {high:.1f}% at 2σ, of {telemetry.capacity_mah / 1000:.2f} Ah",
        "time-left": duration(telemetry.time_left_s) if loaded else _NOT_MEASURED,
        "time-left-low": f"cautiously {duration(max(telemetry.time_left_low_s, 0))}" if loaded else "no load",
        "voltage": _measured(pack_mv, 1000, "{:.2f} V"),
        "energy": f"{telemetry.usable_mah / 1000:.2f} Ah, {telemetry.energy_left_mwh / 1000:.1f} Wh usable",
        "current": _measured(current_ma, 1000, "{:+.2f} A"),
        "current-limit": f"{telemetry.current_30s_ma / 1000:.0f} A for 30 s at most",
        "spread": f"{(max(cells_uv) - min(cells_uv)) / 1000:.0f} mV from lowest to highest"
        if cells_uv
        else "",
        "state": f"state: {wording.STATES[telemetry.state]}",
    }


def _cell(telemetry: Telemetry, cell: int) -> dict[str, Any]:
    tripped = any(
        telemetry.faults >> fault & 1 and telemetry.fault_cell[fault] == cell + 1 and unit == "V"
        for fault, (_, unit, _, _) in enumerate(wording.FAULTS)
    )
    if tripped or telemetry.cell_uv[cell] == ABSENT:
        tag, tone = "fault", "bad"
    elif telemetry.weak_cell == cell + 1:
        tag, tone = "weak", "warn"
    else:
        tag, tone = "bleeds" if telemetry.bleed_mask >> cell & 1 else "", "plain"
    return {
        "voltage": _measured(ABSENT if telemetry.stale else telemetry.cell_uv[cell], 1e6, "{:.3f} V"),
        "soc_pct": min(max(telemetry.cell_soc_ppm[cell] / 1e4, 0), 100),
        "tag": tag,
        "tone": tone,
    }


def _faults(telemetry: Telemetry) -> list[Row]:
    """The most urgent first."""
    trips, cautions = [], []
    for fault, (*_, description) in enumerate(wording.FAULTS):
        if telemetry.faults >> fault & 1:
            details = (
                telemetry.fault_cell[fault],
                telemetry.fault_value[fault],
                telemetry.fault_limit[fault],
            )
            level = "latched" if telemetry.latched >> fault & 1 else "trip"
            trips.append(_row(wording.describe_trip(fault, *details), level, "bad"))
        elif telemetry.warnings >> fault & 1:
            cautions.append(_row(f"{description} (warning level)", "caution", "warn"))
    if telemetry.low_time:
        urgent = telemetry.low_time > 1
        row = _row(_LOW_TIME[telemetry.low_time], "alarm", "bad" if urgent else "warn")
        (trips if urgent else cautions).append(row)
    return trips + cautions


def _row(name: str, value: str = "", tone: str = "") -> Row:
    return {"name": name, "value": value, "tone": tone}


def _measured(value: int, per_unit: float, form: str) -> str:
    return _NOT_MEASURED if value == ABSENT else form.format(value / per_unit)
