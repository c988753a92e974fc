"""Puts a cell, the defaults and a pack file together into the firmware's Config."""

import dataclasses
import re
from pathlib import Path
from typing import Any

from cellwarden.cell import Cell, load_cell
from cellwarden.errors import InputError
from cellwarden.pack.defaults import default_settings
from cellwarden.pack.file import PackFile, read_pack
from cellwarden.pack.keys import BY_SETTING, CHOICES
from cellwarden_fw.config import Config, ConfigError

_CHARGE_TOLERANCE_MV = 50


def build_config(
    cell: Cell,
    series: int | None = None,
    parallel: int | None = None,
    pack: PackFile | str | Path | None = None,
    **overrides: Any,
) -> Config:
    """Defaults for the cell, then the pack file, then `overrides` in the firmware's names and units."""
    if isinstance(pack, str | Path):
        pack = read_pack(pack)
    given = pack.settings if pack else {}
    source = pack.source if pack else f"cell {cell.name}"
    counts = {}
    for name, count in (("series", series), ("parallel", parallel)):
        if count is not None and given.get(name, count) != count:
            raise InputError(f"{source}: {name} is {given[name]} here, but {count} was asked for")
        counts[name] = int(given.get(name, 1) if count is None else count)
    cell = sized_cell(cell, pack)
    for cell_ah in (cell.capacity_ah, cell.holds_ah):
        capacity_ah = cell_ah * counts["parallel"]
        if not 0.5 <= capacity_ah <= 200:
            raise InputError(
                f"{source}: {counts['parallel']} parallel x {cell_ah:g} Ah is {capacity_ah:g} Ah; "
                "the firmware handles 0.5 to 200 Ah"
            )
    for name in CHOICES.keys() & overrides.keys():
        if isinstance(overrides[name], str):
            try:
                overrides[name] = BY_SETTING[name].to_setting(overrides[name])
            except ValueError as error:
                raise InputError(f"{name} {error}") from None
    given = given | overrides
    settings = _with_warnings_inside(default_settings(cell, **counts), given) | given
    try:
        config = Config(settings, cell.to_firmware())
    except ConfigError as error:
        raise InputError(f"{source}: {_in_file_terms(str(error), settings, given)}") from None
    if config.charge_mv > cell.max_v * 1000 + _CHARGE_TOLERANCE_MV:
        raise InputError(
            f"{source}: charging.charge_v ({config.charge_mv / 1000:g}) would overcharge {cell.name}, "
            f"which is full at {cell.max_v:g} V"
        )
    return config


def sized_cell(cell: Cell, pack: PackFile | None) -> Cell:
    """The cell at the capacity that the pack file gives it."""
    return dataclasses.replace(cell, capacity_ah=pack.capacity_ah) if pack and pack.capacity_ah else cell


def load_pack(path: str | Path, **overrides: Any) -> Config:
    """The Config of a pack file that names its own cell and series count."""
    pack = read_pack(path)
    if pack.cell is None or pack.series is None:
        raise InputError(f"{path}: {'cell' if pack.cell is None else 'series'} is missing")
    try:
        cell = load_cell(pack.cell)
    except InputError as error:
        raise InputError(f"{path}: cell: {error}") from None
    return build_config(cell, pack=pack, **overrides)


def _with_warnings_inside(defaults: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Tightening a trip level past the default warning takes the warning along."""
    moved = dict(defaults)
    for trip in given.keys() & defaults.keys():
        warn = trip.replace("_trip_", "_warn_")
        lead = defaults[trip] - defaults[warn] if warn != trip else 0
        if lead and (given[trip] - defaults[warn]) * lead <= 0:
            from_zero = trip.endswith(("_ma", "_sob", "_per_s")) or trip.startswith("self_drain")
            moved[warn] = given[trip] * defaults[warn] // defaults[trip] if from_zero else given[trip] - lead
    if moved["over_voltage_warn_mv"] <= (charge_mv := given.get("charge_mv", defaults["charge_mv"])):
        moved["over_voltage_warn_mv"] = (charge_mv + (defaults | given)["over_voltage_trip_mv"]) // 2
    return moved


def _in_file_terms(message: str, settings: dict[str, Any], given: dict[str, Any]) -> str:
    """Name a contradiction's two settings as the pack file does, with their values."""
    contradiction = re.fullmatch(r"(\w+) must be below (\w+)", message)
    if not contradiction:
        return message
    sides = []
    for setting in contradiction.groups():
        key = BY_SETTING[setting]
        origin = "" if setting in given else ", the default"
        sides.append(f"{key.path} ({key.to_file(settings[setting]):g}{origin})")
    return " must be below ".join(sides)
