"""Make the cell files that ship: `python -m tools.shipped_cells [DATA]`."""

import sys
from dataclasses import replace
from pathlib import Path

from tools.accuracy.datasets import DATA, DATASETS, MELASTA, ROOT
from tools.generic_cells import KINDS, generic_from


def main(data: Path) -> None:
    measured = {}
    for dataset in (*DATASETS, MELASTA):
        cell = dataset.fit(data)
        credit = f"{dataset.name}, fitted to measurements by {dataset.credit}"
        measured[dataset] = replace(cell, name=dataset.shipped_as, notes=(credit, *cell.notes))
    generic = [generic_from(name, [measured[d] for d in kind.made_from]) for name, kind in KINDS.items()]
    for cell in (*measured.values(), *generic):
        cell.save(ROOT / "host" / "cellwarden" / "cell" / "shipped" / f"{cell.name}.toml")
        print(cell.name)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else DATA)
