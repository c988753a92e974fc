"""The user's side of the bench: the simulated cell's file, scenario files, and reports."""

from cellwarden.simulation.fitted_cell import simulated_cell

__all__ = ["simulated_cell"]
