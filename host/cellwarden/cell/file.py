"""The cell file: versioned TOML that a person can read."""

import difflib
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from cellwarden.cell.image import encode
from cellwarden.cell.model import (
    CAPACITY_RANGE_AH,
    CHEMISTRIES,
    OHMIC,
    TABLE_SOC,
    TABLE_TEMP_C,
    TERMS,
    CellModel,
    FalseLabel,
    Floats,
)
from cellwarden.errors import InputError
from cellwarden.toml_file import read_toml

FORMAT = "cellwarden-cell"
VERSION = 2  # 1 with `holds_ah`. A file that needs no such key is still written as 1

_SHIPPED = Path(__file__).parent / "shipped"
# key: lowest, highest, meaning
_NUMBERS = {
    "capacity_ah": (*CAPACITY_RANGE_AH, "SOC is 1 + (net Ah since full) / capacity"),
    "min_v": (1.0, 4.0, "cut-off"),
    "max_v": (2.0, 5.0, "full charge"),
    "diffusion_h": (0.0, 0.25, "surface SOC leads the mean by this times the recent C-rate"),
    "core_heating_k": (0.0, 8.0, "the core is warmer than the sensor by this times the C-rate squared"),
    "ocv_sigma_v": (0.0, 0.25, "error of the OCV curve that averaging does not remove"),
    "resistance_sigma": (0.01, 0.45, "relative error of the resistances"),
}
_TABLES = (*TERMS, "sigma")
_TABLE_LIMIT_MV = 2000


class Cell(CellModel):
    """A cell model that can be written out, for a person or for a board."""

    def save(self, path: str | Path) -> None:
        """Write a cell file."""
        Path(path).write_text(_format(self), encoding="utf-8", newline="\n")

    def to_firmware(self) -> bytes:
        """The tables as `cellwarden_fw.estimate.cell_image` lays them out."""
        return encode(self)


def shipped_names() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load_cell(name_or_path: str | Path) -> Cell:
    """Read a cell file, or the shipped cell of that name."""
    source, path = str(name_or_path), Path(name_or_path)
    if not path.is_file():
        if source.lower() not in shipped_names():
            raise InputError(f"{source}: no such cell file, and not one of {', '.join(shipped_names())}")
        return load_shipped(source.lower())
    data = read_toml(path, "cell file")
    try:
        return _parse(data)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def load_shipped(name: str) -> Cell:
    return load_cell(_SHIPPED / f"{name}.toml")


def as_saved(cell: Cell) -> Cell:
    """The cell as it reads back from its file, so that saving it changes no result."""
    return _parse(tomllib.loads(_format(cell)))


def _format(cell: Cell) -> str:
    def row(values: Floats, spec: str) -> str:
        return "[" + ", ".join(format(value + 0.0, spec) for value in values) + "]"

    holds = []
    if cell.holds_ah != cell.capacity_ah:
        holds = [f"holds_ah = {cell.holds_ah}  # what the logs show; the gauge starts from this instead"]
    head = {
        "format": FORMAT,
        "version": VERSION if holds else 1,
        "name": cell.name,
        "chemistry": cell.chemistry,
    }
    lines = [
        "# A Cellwarden cell model. Charge current is positive.",
        tomli_w.dumps({**head, "rough": bool(cell.rough), "notes": list(cell.notes)}),
        *(f"{key} = {round(float(getattr(cell, key)), 5)}  # {spec[2]}" for key, spec in _NUMBERS.items()),
        *holds,
        "\n[ocv]",
        f"soc_pct = {row(cell.ocv_soc * 100, '6g')}",
        f"volts   = {row(cell.ocv_v, '6.4f')}",
        "\n# Each table has a row for each temperature and a column for each SOC. offset, hysteresis",
        "# and sigma (the fit's own error) are in mV; the others are mV for each C of current.",
        "[tables]",
        f"temp_c = {row(TABLE_TEMP_C, 'g')}",
        f"soc_pct = {row(TABLE_SOC * 100, '.4g')}",
    ]
    for key, table in zip(_TABLES, [*cell.terms, cell.sigma_v], strict=True):
        millivolts = np.clip(table * 1000, -_TABLE_LIMIT_MV, _TABLE_LIMIT_MV).round(2)
        lines += [f"{key} = [", *(f"  {row(values, '7.2f')}," for values in millivolts), "]"]
    return "\n".join(lines) + "\n"


def _parse(data: dict[str, Any]) -> Cell:
    if data.get("format") != FORMAT:
        raise InputError(f'not a cell file: it lacks the line format = "{FORMAT}"')
    if type(data.get("version")) is not int:
        raise InputError("version must be a whole number, without quotes")
    if not 1 <= data["version"] <= VERSION:
        raise InputError(f"cell file version {data['version']}: this Cellwarden reads 1 to {VERSION}")
    keys = ["format", "version", "name", "chemistry", "rough", "notes", *_NUMBERS, "ocv", "tables"]
    _check_keys(data, [*keys, "holds_ah"] if "holds_ah" in data else keys)
    _check_keys(data["ocv"], ["soc_pct", "volts"], "ocv.")
    _check_keys(data["tables"], ["temp_c", "soc_pct", *_TABLES], "tables.")
    if data["chemistry"] not in CHEMISTRIES:
        raise InputError(f"chemistry is {data['chemistry']!r}; it must be one of {', '.join(CHEMISTRIES)}")
    for key, kind, wanted in (
        ("name", str, "text"),
        ("rough", bool, "true or false"),
        ("notes", list, "a list"),
    ):
        if not isinstance(data[key], kind):
            raise InputError(f"{key} must be {wanted}")
    numbers: dict[str, Any] = {
        key: float(_numbers(data[key], key, (), low, high)) for key, (low, high, _) in _NUMBERS.items()
    }
    if numbers["min_v"] >= numbers["max_v"]:
        raise InputError("min_v must be below max_v")
    if "holds_ah" in data:
        holds_ah = float(_numbers(data["holds_ah"], "holds_ah", (), *CAPACITY_RANGE_AH))
        numbers["false_label"] = FalseLabel(numbers["capacity_ah"], holds_ah)
    ocv_soc, ocv_v = _parse_ocv(data["ocv"])
    tables = _parse_tables(data["tables"])
    return Cell(
        name=data["name"],
        chemistry=data["chemistry"],
        ocv_soc=ocv_soc,
        ocv_v=ocv_v,
        terms=tables[:-1],
        sigma_v=tables[-1],
        rough=data["rough"],
        notes=tuple(map(str, data["notes"])),
        **numbers,
    )


def _parse_ocv(ocv: dict[str, Any]) -> tuple[Floats, Floats]:
    knots = len(ocv["soc_pct"]) if isinstance(ocv["soc_pct"], list) else 2
    soc = _numbers(ocv["soc_pct"], "ocv.soc_pct", (knots,), -10, 110) / 100
    volts = _numbers(ocv["volts"], "ocv.volts", (knots,), 1, 5)
    if knots < 2 or soc[0] > 0 or soc[-1] < 1 or np.any(np.diff(soc) <= 0):
        raise InputError("ocv.soc_pct must rise from 0 or less to 100 or more")
    if len(falls := np.flatnonzero(np.diff(volts) < 0)):
        raise InputError(f"ocv.volts falls after {soc[falls[0]] * 100:g} % SOC; it must rise with SOC")
    return soc, volts


def _parse_tables(tables: dict[str, Any]) -> Floats:
    for key, grid in (("temp_c", TABLE_TEMP_C), ("soc_pct", TABLE_SOC * 100)):
        if not np.allclose(_numbers(tables[key], f"tables.{key}", grid.shape, -100, 100), grid, atol=0.01):
            raise InputError(f"tables.{key} must be {grid.round(2).tolist()}")
    shape = (len(TABLE_TEMP_C), len(TABLE_SOC))
    lowest = [-_TABLE_LIMIT_MV] * OHMIC + [0] * (len(_TABLES) - OHMIC)
    millivolts = [
        _numbers(tables[key], f"tables.{key}", shape, low, _TABLE_LIMIT_MV)
        for key, low in zip(_TABLES, lowest, strict=True)
    ]
    return np.array(millivolts) / 1000


def _check_keys(section: Any, keys: list[str], prefix: str = "") -> None:
    if not isinstance(section, dict):
        raise InputError(f"{prefix[:-1]} must be a section")
    for key in section:
        if key not in keys:
            near = difflib.get_close_matches(key, keys, 1)
            raise InputError(f"unknown key {prefix + key!r}" + (f"; did you mean {near[0]}?" if near else ""))
    for key in keys:
        if key not in section:
            raise InputError(f"{prefix}{key} is missing")


def _numbers(value: Any, key: str, shape: tuple[int, ...], low: float, high: float) -> Floats:
    values = np.array(value, dtype=object)
    if values.shape != shape or any(type(item) not in (int, float) for item in values.flat):
        wanted = " rows of ".join(map(str, shape)) + " numbers" if shape else "a number"
        raise InputError(f"{key} must be {wanted}")
    for item in values.flat:
        if not low <= item <= high:
            raise InputError(f"{key} holds {item}; it must be between {low:g} and {high:g}")
    return values.astype(float)
