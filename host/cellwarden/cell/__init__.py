"""Cell models: what they are, their files, and the ones that ship."""

from cellwarden.cell.file import load_cell, shipped_names
from cellwarden.cell.model import CAPACITY_RANGE_AH, CHEMISTRIES, Cell

__all__ = ["CAPACITY_RANGE_AH", "CHEMISTRIES", "Cell", "load_cell", "shipped_names"]
