"""MATLAB files: any struct, or array of structs, with vectors for time, current and voltage.

That covers Kollmeyer's `meas`, Plett's `DYNData.script1` and NASA's `B0005.cycle(k).data`.
"""

import datetime as dt
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cellwarden.errors import InputError
from cellwarden.logs.columns import find_candidates, missing_roles
from cellwarden.logs.formats.frame import table_from_frame
from cellwarden.logs.formats.libraries import decoding, optional_library
from cellwarden.logs.formats.parts import pick_part
from cellwarden.logs.hints import Hints
from cellwarden.logs.limits import check_bytes
from cellwarden.logs.table import Table

_KIND = "MATLAB file"
_HEADER_BYTES = 128
_COMPRESSED = 15

Vectors = dict[str, np.ndarray]


def read(path: Path, hints: Hints) -> Table:
    with decoding(_KIND):
        variables = {name: value for name, value in _load(path).items() if not name.startswith(("__", "#"))}
        logs = dict(_logs(variables, "", hints))
    if not logs:
        raise InputError(
            f"no variable has time, current and voltage (the file has {_outline(variables)}); name "
            "them with --column ROLE=NAME, and save a MATLAB table as a struct or as CSV"
        )
    tables = {name: table_from_frame(frame, hints) for name, frame in logs.items()}
    for name, table in tables.items():
        table.kind = f"{_KIND}, {name}"
    return pick_part(tables, hints.part, "variable")


def _load(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            h5py = optional_library("h5py", "cyclers", "MATLAB 7.3 file")
            with h5py.File(path) as root:
                return _from_hdf5(root, root, [0])
        from scipy.io import loadmat  # slow to import, and few logs need it

        _check_unpacked_size(file)
        file.seek(0)
        return loadmat(file, simplify_cells=True)


def _check_unpacked_size(file: Any) -> None:
    file.seek(_HEADER_BYTES - 2)
    order, total = "<" if file.read(2) == b"IM" else ">", 0
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        end = file.tell() + size
        if kind == _COMPRESSED:
            size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(1024), 8))[1]
        total += size
        check_bytes(total, "the unpacked file")
        file.seek(end)


def _from_hdf5(node: Any, root: Any, total: list[int]) -> Any:
    """The shapes that `loadmat` gives: a dict for a struct, a list of dicts for an array of them."""
    if hasattr(node, "keys"):
        fields = {name: _from_hdf5(node[name], root, total) for name in node if not name.startswith("#")}
        if node != root and fields and all(isinstance(value, list) for value in fields.values()):
            return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]
        return fields
    total[0] += node.nbytes
    check_bytes(total[0], "the unpacked file")
    if node.dtype == object:
        return [_from_hdf5(root[reference], root, total) for reference in node[()].ravel()]
    return None if node.attrs.get("MATLAB_class") == b"char" else np.squeeze(node[()].T)


def _logs(value: Any, name: str, hints: Hints) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(value, dict):
        if vectors := _vectors(value, hints):
            yield name or "top level", pd.DataFrame(vectors)
        for field, inner in value.items():
            yield from _logs(inner, f"{name}.{field}".lstrip("."), hints)
    elif isinstance(value, list) and (runs := _joined_runs(value, hints)) is not None:
        yield name, runs
    elif isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "fiu" and hints.columns:
        matrix = value if value.shape[0] > value.shape[1] else value.T
        if vectors := _vectors({str(number): column for number, column in enumerate(matrix.T, 1)}, hints):
            yield name, pd.DataFrame(vectors)


def _vectors(fields: dict[str, Any], hints: Hints) -> Vectors:
    vectors = {
        name: value
        for name, value in fields.items()
        if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "fiuOU"
    }
    currents = find_candidates(list(vectors), hints).get("current")
    if not currents:
        return {}
    length = len(vectors[currents[0].name])
    vectors = {name: value for name, value in vectors.items() if len(value) == length}
    return {} if length < 2 or missing_roles(find_candidates(list(vectors), hints)) else vectors


def _joined_runs(items: list[Any], hints: Hints) -> pd.DataFrame | None:
    """An array of structs is one run after another, each perhaps timed from its own start date."""
    frames, origin = [], None
    for item in items:
        if not isinstance(item, dict):
            continue
        structs = [item, *(value for value in item.values() if isinstance(value, dict))]
        vectors = next((found for fields in structs if (found := _vectors(fields, hints))), None)
        if vectors is None:
            continue
        if (start := _start_date(item)) is not None:
            origin = origin or start
            clock = find_candidates(list(vectors), hints)["time"][0].name
            vectors[clock] = vectors[clock] + (start - origin).total_seconds()
        frames.append(pd.DataFrame(vectors))
    return pd.concat(frames, join="inner", ignore_index=True) if frames else None


def _start_date(item: dict[str, Any]) -> dt.datetime | None:
    vector = item.get("time")
    if not (
        isinstance(vector, np.ndarray)
        and vector.shape == (6,)
        and 1990 < vector[0] < 2200
        and vector[1] <= 12
    ):
        return None
    year, month, day, hour, minute = (int(field) for field in vector[:5])
    return dt.datetime(year, month, day, hour, minute) + dt.timedelta(seconds=float(vector[5]))


def _outline(variables: dict[str, Any]) -> str:
    described = [
        f"{name} with {', '.join(list(value)[:8])}" if isinstance(value, dict) else name
        for name, value in list(variables.items())[:8]
    ]
    return "; ".join(described) or "none"
