"""The cell files that most users have: made with no cycler, with a false label, or not for their cell."""

from dataclasses import replace
from pathlib import Path

from cellwarden.cell import Cell, load_cell
from cellwarden.fitting import fit_cell
from tools.accuracy.datasets import Dataset
from tools.generic_cells import KINDS, generic_from


def without_a_cycler(dataset: Dataset, data: Path, label_ah: float) -> Cell:
    """Fitted on two warm runs that have lost their Ah counter."""
    logs = [
        replace(log, frame=log.frame.drop(columns="net_ah")) for log in dataset.logs(data, ["25C_Mixed?"])
    ]
    return fit_cell(logs, capacity_ah=label_ah)


def generic(chemistry: str, label_ah: float) -> Cell:
    return replace(load_cell(f"generic-{chemistry}"), capacity_ah=label_ah)


def generic_without(dataset: Dataset, label_ah: float) -> Cell:
    """Its chemistry's generic file, made from the other cells alone, with this cell's cut-off."""
    own = dataset.shipped()
    others = [other.shipped() for other in KINDS[own.chemistry].made_from if other is not dataset]
    return replace(generic_from(own.chemistry, others), capacity_ah=label_ah, min_v=own.min_v)
