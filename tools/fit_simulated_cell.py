"""Fit the simulated cell's file again. Run it after a change to the simulated cell or to `fit`."""

from cellwarden.cell import save_cell
from cellwarden.simulation.fitted_cell import CELL_FILE, fit_simulated_cell

if __name__ == "__main__":
    save_cell(fit_simulated_cell(), CELL_FILE)
    print(f"Wrote {CELL_FILE}")
