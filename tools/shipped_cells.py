"""Make the cell files that ship: `python -m tools.shipped_cells [DATA]`."""

import sys
from dataclasses import replace
from pathlib import Path

from cellwarden.cell import CHEMISTRIES
from cellwarden.cell.generic import generic_cell
from tools.accuracy.datasets import DATA, DATASETS, ROOT

CREDITS = {
    "lg-hg2": "Kollmeyer, Vidal, Naguib and Skells, McMaster University, doi:10.17632/cp3473x7xv",
    "panasonic-18650pf": "P. Kollmeyer, University of Wisconsin-Madison, doi:10.17632/wykht8y7tg",
    "a123-lfp": "G. Plett's group, University of Colorado Colorado Springs (ESC toolbox data)",
}


def main(data: Path) -> None:
    cells = [generic_cell(chemistry) for chemistry in CHEMISTRIES]
    for dataset in DATASETS:
        cell = dataset.fit(data)
        credit = f"{dataset.name}, fitted to measurements by {CREDITS[dataset.shipped_as]}"
        cells.append(replace(cell, name=dataset.shipped_as, notes=(credit, *cell.notes)))
    for cell in cells:
        cell.save(ROOT / "host" / "cellwarden" / "cell" / "shipped" / f"{cell.name}.toml")
        print(cell.name)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA)
