"""Closed-loop scenarios: the firmware on any target against the simulated pack, with checks."""

from cellwarden_hil.scenarios.bench import Bench, Check, Configure, Evidence
from cellwarden_hil.scenarios.library import SCENARIOS
from cellwarden_hil.scenarios.rig import Rig, Tick
from cellwarden_hil.scenarios.scenario import Outcome, Scenario, run_scenario

__all__ = [
    "SCENARIOS",
    "Bench",
    "Check",
    "Configure",
    "Evidence",
    "Outcome",
    "Rig",
    "Scenario",
    "Tick",
    "run_scenario",
]
