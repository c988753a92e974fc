"""BioLogic's binary .mpr, through galvani."""

from pathlib import Path

import numpy as np
import pandas as pd

from cellwarden.logs.formats.frame import table_from_frame
from cellwarden.logs.formats.libraries import decoding, optional_library
from cellwarden.logs.hints import Hints
from cellwarden.logs.table import Table

_KIND = "BioLogic .mpr file"


def read(path: Path, hints: Hints) -> Table:
    galvani = optional_library("galvani.BioLogic", "cyclers", _KIND)
    with decoding(_KIND), path.open("rb") as file:
        frame = pd.DataFrame(galvani.MPRfile(file).data)
    charge_step = next((name for name in ("dq/mA.h", "dQ/mA.h") if name in frame), None)
    if charge_step and "time/s" in frame and not {"I/mA", "<I>/mA"} & set(frame):
        # Galvanostatic techniques store each row's charge, and EC-Lab derives the current on export.
        hours = frame["time/s"].diff() / 3600
        frame["<I>/mA"] = (frame[charge_step] / hours).replace([np.inf, -np.inf], np.nan).bfill()
    table = table_from_frame(frame, hints)
    table.kind, table.positive = _KIND, "charge"
    return table
