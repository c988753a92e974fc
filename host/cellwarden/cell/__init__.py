"""Cell models: what they are, their files, and the ones that ship."""

from cellwarden.cell.file import Cell, load_cell, shipped_names
from cellwarden.cell.model import CAPACITY_RANGE_AH, CHEMISTRIES

__all__ = ["CAPACITY_RANGE_AH", "CHEMISTRIES", "Cell", "load_cell", "shipped_names"]
