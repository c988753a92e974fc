"""Reads a user's scenario file."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from cellwarden.cell import CAPACITY_RANGE_AH, Cell, load_cell
from cellwarden.errors import InputError
from cellwarden.pack import PackFile, read_pack
from cellwarden.simulation.configuring import configure
from cellwarden.toml_file import read_toml
from cellwarden_hil.scenarios import Configure, Scenario
from cellwarden_hil.scenarios.criteria import CRITERIA
from cellwarden_hil.scenarios.quantities import QUANTITIES
from cellwarden_hil.scenarios.steps import EVENTS, Pilot, Script, Step, run_script
from cellwarden_hil.simulator import PackSpec, SensorErrors
from cellwarden_hil.simulator.chemistry import CHEMISTRIES

VERSION = 1
MOST_TICKS = 200_000
MOST_LOADED_S = 30 * 86_400

# By key: its type, and its lowest and highest value.
Limits = dict[str, tuple[type, float, float]]
_BATTERY: Limits = {
    "series": (int, 1, 16),
    "parallel": (int, 1, 400),
    "capacity_ah": (float, *CAPACITY_RANGE_AH),
    "soc_pct": (float, 0, 100),
    "ambient_c": (float, -40, 85),
    "cycles": (float, 0, 1000),
    "seed": (int, 0, 2**32 - 1),
}
_CELL_FILES = ("fitted", "generic")
_PILOT: Limits = {"lands_at_soc_pct": (float, 0, 100), "lands_at_cell_v": (float, 0.5, 4.6)}
_PLUGS: Limits = {
    "cruise_c": (float, 0.001, 100),
    "brake_a": (float, 0, 2000),
    "hover_c": (float, 0.1, 30),
    "load_a": (float, 0, 2000),
    "load_ohm": (float, 0.001, 1e6),
    "charger_a": (float, 0, 500),
}
_CELL_CHANGES: Limits = {
    "cell_v": (float, 0.5, 4.6),
    "cell_reads_v": (float, 0, 5.5),
    "cell_leak_a": (float, 0, 100),
    "cell_heat_w": (float, 0, 20_000),
    "cell_capacity_pct": (float, 10, 200),
}
_STEP: Limits = {
    "seconds": (float, 0.1, 365 * 86_400),
    "tick_s": (float, 0.1, 86_400),
    "ambient_c": _BATTERY["ambient_c"],
    "current_offset_a": (float, -20, 20),
    "current_reads_a": (float, -2000, 2000),
    "cell_noise_v": (float, 0, 1),
    "gusts": (float, 0, 1),
    "lost_thermistor": (int, 0, SensorErrors.thermistors),
    **_PLUGS,
    **_CELL_CHANGES,
}
_SWITCHES = ("armed", "airborne", "front_end_silent")


@dataclass(frozen=True)
class ScenarioFile:
    scenario: Scenario
    pack: PackFile | None
    generic: bool = False  # the firmware has the chemistry's generic cell file, not the fitted one

    @property
    def configure(self) -> Configure:
        return partial(configure, pack=self.pack, generic=self.generic)


def read_scenario(path: Path) -> ScenarioFile:
    document = read_toml(path, "scenario file")
    try:
        _check_heading(document)
        pack = read_pack(path.parent / document["pack"]) if "pack" in document else None
        return parse_scenario(document, path.stem, pack)[0]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _check_heading(document: dict[str, Any]) -> None:
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(f"version {version} is from a newer Cellwarden; this one reads {VERSION}")
    if type(version) is not int or version != VERSION:
        raise InputError(f"a scenario file needs the line version = {VERSION}")
    _known(document, ("version", "description", "pack", "judge", "battery", "pilot", "step"), "")
    for key in ("description", "pack"):
        if not isinstance(document.get(key, ""), str) or "\0" in document.get(key, ""):
            raise InputError(f"{key} must be text in quotes")


def parse_scenario(document: dict[str, Any], name: str, pack: PackFile | None) -> tuple[ScenarioFile, Script]:
    """`pack` is the pack file that the document names."""
    battery, pilot = document.get("battery", {}), document.get("pilot")
    spec = _spec(battery, pack)
    generic = _word(battery.get("cell_file", "fitted"), _CELL_FILES, "battery: cell_file") == "generic"
    configure(spec, {}, pack, generic)  # refuses what the firmware cannot handle, before any target starts
    steps = _steps(document.get("step"), spec.series)
    judge = _words(document.get("judge", []), CRITERIA, "judge")
    if pilot is not None:
        _known(pilot, _PILOT, "pilot: ")
        pilot = Pilot(**_numbers(pilot, _PILOT, "pilot: "))
    if not any(step.airborne for step in steps):
        if judge or pilot:
            raise InputError(f"{'judge' if judge else '[pilot]'} needs a step with airborne = true")
        if not any(step.always or step.end for step in steps):
            raise InputError("it checks nothing; give a step a line such as end.faults = []")
    script = Script(spec, steps, judge, pilot)
    scenario = Scenario(name, document.get("description", ""), partial(run_script, script))
    return ScenarioFile(scenario, pack, generic), script


def pack_cell(pack: PackFile) -> Cell | None:
    try:
        return load_cell(pack.cell) if pack.cell else None
    except InputError as error:
        raise InputError(f"{pack.source}: cell: {error}") from None


def _steps(tables: Any, series: int) -> list[Step]:
    if not isinstance(tables, list) or not tables:
        raise InputError("it needs at least one [[step]]")
    steps = [_step(table, f"step {number}: ", series) for number, table in enumerate(tables, start=1)]
    if (ticks := sum(step.ticks for step in steps)) > MOST_TICKS:
        raise InputError(
            f"it has {ticks:,} ticks, and the limit is {MOST_TICKS:,}; give long steps a longer tick_s"
        )
    if sum(step.seconds for step in steps if any(getattr(step, plug) for plug in _PLUGS)) > MOST_LOADED_S:
        raise InputError(
            f"it has over {MOST_LOADED_S // 86_400} days with a load or a charger, which is the limit"
        )
    return steps


def _spec(table: Any, pack: PackFile | None) -> PackSpec:
    _known(table, [*_BATTERY, "chemistry", "cell_file"], "battery: ")
    values = _numbers(table, _BATTERY, "battery: ")
    values["soc"] = values.pop("soc_pct", 100) / 100
    if pack:
        values = {
            key: pack.settings[key] for key in ("series", "parallel", "bleed_ohm") if key in pack.settings
        } | values
        if pack.capacity_ah:
            values.setdefault("capacity_ah", pack.capacity_ah)
        elif "chemistry" in table and "capacity_ah" not in table and (cell := pack_cell(pack)):
            values["capacity_ah"] = cell.capacity_ah
    if "capacity_ah" in values:
        values["cell_ah"] = values.pop("capacity_ah")
    values["chemistry"] = _word(table.get("chemistry", "lipo"), CHEMISTRIES, "battery: chemistry")
    return PackSpec(**values)


def _step(table: Any, place: str, series: int) -> Step:
    limits: Limits = _STEP | {"cell": (int, 1, series), "open_wire": (int, 0, series)}
    _known(table, [*limits, *_SWITCHES, "event", "always", "end"], place)
    values = _numbers(table, limits, place)
    if "seconds" not in values:
        raise InputError(f"{place}seconds is missing")
    if len(plugs := [key for key in _PLUGS if key in values]) > 1:
        raise InputError(f"{place}{' and '.join(plugs)} cannot be plugged in together")
    if ("cell" in values) != any(key in values for key in _CELL_CHANGES):
        raise InputError(f"{place}cell = N goes together with one of {', '.join(_CELL_CHANGES)}")
    if "gusts" in values and not values.keys() & {"hover_c", "cruise_c"}:
        raise InputError(f"{place}gusts goes together with hover_c or cruise_c")
    values |= {key: _truth(table[key], place + key) for key in _SWITCHES if key in table}
    if "event" in table:
        values["event"] = _word(table["event"], EVENTS, f"{place}event")
    for when in ("always", "end"):
        checks = table.get(when, {})
        _known(checks, QUANTITIES, f"{place}{when}: ")
        values[when] = {name: _wanted(name, value, f"{place}{when}.{name}") for name, value in checks.items()}
    return Step(**values)


def _wanted(name: str, value: Any, place: str) -> Any:
    kind, _, words = QUANTITIES[name]
    if kind is str:
        return _word(value, words, place)
    if kind is bool:
        return _truth(value, place)
    if kind is list:
        return _words(value, words, place)
    pair = isinstance(value, list) and len(value) == 2 and all(type(end) in (int, float) for end in value)
    if not pair or not value[0] <= value[1]:
        raise InputError(f"{place} must be a range, [lowest, highest], not {value!r}")
    return value


def _truth(value: Any, place: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{place} must be true or false, not {value!r}")
    return value


def _words(value: Any, words: Iterable[str], place: str) -> list[str]:
    if not isinstance(value, list):
        raise InputError(f'{place} must be a list, such as ["{next(iter(words))}"] or []')
    return sorted({_word(item, words, place) for item in value})


def _word(value: Any, words: Iterable[str], place: str) -> str:
    if value not in list(words):
        raise InputError(f"{place} must be one of {', '.join(words)}, not {value!r}")
    return value


def _numbers(table: dict[str, Any], limits: Limits, place: str) -> dict[str, Any]:
    values = {key: value for key, value in table.items() if key in limits}
    for key, value in values.items():
        kind, low, high = limits[key]
        if type(value) not in (int, kind) or not low <= value <= high:
            noun = "a whole number" if kind is int else "a number"
            raise InputError(f"{place}{key} must be {noun} from {low:.10g} to {high:.10g}, not {value!r}")
    return values


def _known(table: Any, keys: Iterable[str], place: str) -> None:
    if not isinstance(table, dict):
        raise InputError(f"{place}must be a table of keys, not {table!r}")
    for key in table:
        if key not in keys:
            close = difflib.get_close_matches(key.lower(), list(keys), n=1)
            hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(keys)}"
            raise InputError(f"{place}unknown key {key!r}; {hint}")
