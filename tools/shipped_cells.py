"""Make the cell files that ship: `python -m tools.shipped_cells [DATA]`."""

import sys
from dataclasses import replace
from pathlib import Path

from cellwarden.cell import CHEMISTRIES
from cellwarden.cell.generic import generic_cell
from tools.accuracy.datasets import DATA, DATASETS, MELASTA, ROOT


def main(data: Path) -> None:
    cells = [generic_cell(chemistry) for chemistry in CHEMISTRIES]
    for dataset in (*DATASETS, MELASTA):
        cell = dataset.fit(data)
        credit = f"{dataset.name}, fitted to measurements by {dataset.credit}"
        cells.append(replace(cell, name=dataset.shipped_as, notes=(credit, *cell.notes)))
    for cell in cells:
        cell.save(ROOT / "host" / "cellwarden" / "cell" / "shipped" / f"{cell.name}.toml")
        print(cell.name)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA)
