"""The cell file that the firmware is given for the simulated cell. It is fitted, as a user's would be."""

from functools import cache
from pathlib import Path

from cellwarden.cell import Cell, load_cell
from cellwarden_hil.simulator.cell import CAPACITY_AH
from cellwarden_hil.simulator.cycler import characterise


def cell_file(chemistry: str) -> Path:
    return Path(__file__).with_name(f"simulated-{chemistry}.toml")


CELL_FILE = cell_file("lipo")


@cache
def simulated_cell(chemistry: str = "lipo") -> Cell:
    return load_cell(cell_file(chemistry))


def fit_simulated_cell(chemistry: str = "lipo") -> Cell:
    """What `cell_file` holds: `fit` on the virtual cycler's logs, with no look inside the simulator."""
    import pandas as pd

    from cellwarden.fitting import fit_cell
    from cellwarden.logs import log_from_frame

    logs = [
        log_from_frame(pd.DataFrame(columns), name, series=1)
        for name, columns in characterise(chemistry).items()
    ]
    return fit_cell(logs, CAPACITY_AH, chemistry=chemistry, name=cell_file(chemistry).stem)
