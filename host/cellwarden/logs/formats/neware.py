"""Neware's binary .nda and .ndax, through NewareNDA."""

import zipfile
from pathlib import Path

import numpy as np

from cellwarden.logs.facts import Facts
from cellwarden.logs.formats.frame import table_from_frame
from cellwarden.logs.formats.libraries import decoding, optional_library
from cellwarden.logs.hints import Hints
from cellwarden.logs.table import Table

_KIND = "Neware binary file"


def read(path: Path, hints: Hints) -> Table:
    # The library's own entry point goes by the file's extension.
    zipped = zipfile.is_zipfile(path)
    library = optional_library(f"NewareNDA.NewareNDA{'x' * zipped}", "cyclers", _KIND)
    with decoding(_KIND):
        frame = (library.read_ndax if zipped else library.read_nda)(str(path), False)
        time = frame["Time"].to_numpy(float)
        if (np.diff(time) < 0).any():  # most versions count each step from zero
            new_step = np.diff(frame["Step"].to_numpy(float), prepend=np.nan) != 0
            time = np.cumsum(np.where(new_step, time, np.diff(time, prepend=0)))
        frame["Time"] = np.round(time, 3)
    table = table_from_frame(frame, hints)
    table.kind, table.positive, table.units = (
        _KIND,
        "charge",
        {"time": "s", "voltage": "V", "temperature": "C"},
    )
    table.facts = Facts("test")
    return table
