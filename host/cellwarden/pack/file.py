"""Reads and writes pack files."""

import difflib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomli_w

from cellwarden.cell import CAPACITY_RANGE_AH
from cellwarden.errors import InputError
from cellwarden.pack.keys import BY_PATH, BY_SETTING, KEYS
from cellwarden.toml_file import read_toml
from cellwarden_fw.config import Config

VERSION = 1
_OWN_KEYS = ("version", "cell", "capacity_ah")


@dataclass(frozen=True)
class PackFile:
    source: str
    cell: str | None  # a shipped cell's name, or a path that holds from any folder
    capacity_ah: float | None  # of one cell
    settings: dict[str, Any]  # only those that the file gives, in the firmware's names and units

    @property
    def series(self) -> int | None:
        return self.settings.get("series")

    @property
    def parallel(self) -> int | None:
        return self.settings.get("parallel")


def read_pack(path: str | Path) -> PackFile:
    document = read_toml(path, "pack file")
    version = document.pop("version", VERSION)
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: version must be {VERSION}, not {version!r}")
    if version > VERSION:
        raise InputError(f"{path}: version {version} is from a newer Cellwarden; this one reads {VERSION}")
    cell, capacity_ah = document.pop("cell", None), document.pop("capacity_ah", None)
    if cell is not None:
        if not isinstance(cell, str) or not cell or "\0" in cell:
            raise InputError(f"{path}: cell must be a cell's name or a cell file's path, in quotes")
        beside = Path(path).parent / Path(cell).expanduser()
        if cell.lower().endswith(".toml") or "/" in cell or beside.is_file():
            cell = str(beside)
    low, high = CAPACITY_RANGE_AH
    if capacity_ah is not None and (type(capacity_ah) not in (int, float) or not low <= capacity_ah <= high):
        raise InputError(f"{path}: capacity_ah must be a number from {low} to {high}, not {capacity_ah!r}")

    settings = {}
    for name, value in _flatten(document).items():
        if name not in BY_PATH:
            raise InputError(f"{path}: {name!r} is not a pack file key{_suggestion(name)}")
        try:
            settings[BY_PATH[name].setting] = BY_PATH[name].to_setting(value)
        except ValueError as error:
            raise InputError(f"{path}: {name} {error}") from None
    return PackFile(str(path), cell, capacity_ah, settings)


def pack_values(config: Config) -> dict[str, Any]:
    """The settings by their place in a pack file, such as {"charging.charge_a": 5.0}."""
    values = {"cell": config.cell, "capacity_ah": round(config.capacity_mah / config.parallel / 1000, 6)}
    values |= {key.path: key.to_file(getattr(config, key.setting)) for key in KEYS}
    del values[BY_SETTING["cell_offsets_uv"].path][config.series :]
    return values


def pack_toml(config: Config) -> str:
    """A pack file that gives every setting. `cell` is the cell's name, which may need its file's path."""
    document: dict[str, Any] = {"version": VERSION}
    for path, value in pack_values(config).items():
        table, _, name = path.rpartition(".")
        (document.setdefault(table, {}) if table else document)[name] = value
    return tomli_w.dumps(document)


def _flatten(document: dict[str, Any]) -> dict[str, Any]:
    tables = {key.table for key in KEYS}
    flat: dict[str, Any] = {}
    for name, value in document.items():
        if isinstance(value, dict) and (value or name in tables):
            flat |= {f"{name}.{inner}": item for inner, item in value.items()}
        else:
            flat[name] = value
    return flat


def _suggestion(path: str) -> str:
    places = {key.name: key.table for key in KEYS} | dict.fromkeys(_OWN_KEYS, "")
    close = difflib.get_close_matches(path.rpartition(".")[2].lower(), places, n=1)
    if not close:
        return ""
    table = places[close[0]]
    return f"; did you mean {close[0]} " + (f"under [{table}]?" if table else "at the top of the file?")
