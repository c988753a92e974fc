"""Fit the simulated cells' files again. Run it after a change to the simulated cells or to `fit`."""

from cellwarden.cell import CHEMISTRIES
from cellwarden.simulation.fitted_cell import cell_file, fit_simulated_cell

if __name__ == "__main__":
    for chemistry in CHEMISTRIES:
        fit_simulated_cell(chemistry).save(cell_file(chemistry))
        print(f"Wrote {cell_file(chemistry)}")
