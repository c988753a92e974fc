"""The firmware's configuration for a simulated pack."""

from dataclasses import replace
from typing import Any

from cellwarden.pack import PackFile, build_config
from cellwarden.simulation.fitted_cell import simulated_cell
from cellwarden_fw.config import Config
from cellwarden_hil.simulator import PackSpec


def configure(spec: PackSpec, settings: dict[str, Any], pack: PackFile | None = None) -> Config:
    """Defaults for the simulated cell, then the pack file, then `settings`."""
    counts = {"series": spec.series, "parallel": spec.parallel}
    return build_config(replace(simulated_cell(), capacity_ah=spec.cell_ah), pack=pack, **counts | settings)
