"""The built-in scenarios, by name."""

from cellwarden_hil.scenarios.library import (
    balancing,
    buses,
    charging,
    flying,
    gauging,
    ground,
    power_cuts,
    protection,
    sensing,
    storage,
)
from cellwarden_hil.scenarios.scenario import Scenario

SCENARIOS = {
    value.name: value
    for module in (
        flying,
        gauging,
        protection,
        sensing,
        ground,
        charging,
        balancing,
        storage,
        power_cuts,
        buses,
    )
    for value in vars(module).values()
    if isinstance(value, Scenario)
}
