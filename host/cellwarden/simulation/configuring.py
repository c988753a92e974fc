"""The firmware's configuration for a simulated pack."""

from dataclasses import replace
from typing import Any

from cellwarden.cell import load_cell
from cellwarden.pack import PackFile, build_config
from cellwarden.simulation.fitted_cell import simulated_cell
from cellwarden_fw.config import Config
from cellwarden_hil.simulator import PackSpec


def configure(
    spec: PackSpec, settings: dict[str, Any], pack: PackFile | None = None, generic: bool = False
) -> Config:
    """Defaults for the simulated cell's file, or for the generic one, then the pack file, then `settings`."""
    cell = load_cell(f"generic-{spec.chemistry}") if generic else simulated_cell(spec.chemistry)
    counts = {"series": spec.series, "parallel": spec.parallel}
    return build_config(replace(cell, capacity_ah=spec.cell_ah), pack=pack, **counts | settings)
