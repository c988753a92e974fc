"""Fit the simulated cell's file again. Run it after a change to the simulated cell or to `fit`."""

from cellwarden.simulation.fitted_cell import CELL_FILE, fit_simulated_cell

if __name__ == "__main__":
    fit_simulated_cell().save(CELL_FILE)
    print(f"Wrote {CELL_FILE}")
