"""The cell file that the firmware is given for the simulated cell."""

from dataclasses import replace

from cellwarden_hil.simulator.cell import CAPACITY_AH

from cellwarden.cell import Cell, load_cell


def simulated_cell() -> Cell:
    return replace(load_cell("generic-lipo"), capacity_ah=CAPACITY_AH)
