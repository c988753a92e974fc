"""Make a cell model from logs."""

from cellwarden.fitting.fit import fit_cell

__all__ = ["fit_cell"]
