"""The built-in scenarios, by name."""

from cellwarden_hil.scenarios.library import (
    balancing,
    buses,
    charging,
    flying,
    gauging,
    ground,
    keeping_power,
    left_alone,
    power_cuts,
    protection,
    running_out,
    sensing,
    storage,
)
from cellwarden_hil.scenarios.scenario import Scenario

SCENARIOS = {
    value.name: value
    for module in (
        flying,
        keeping_power,
        gauging,
        running_out,
        protection,
        sensing,
        ground,
        left_alone,
        charging,
        balancing,
        storage,
        power_cuts,
        buses,
    )
    for value in vars(module).values()
    if isinstance(value, Scenario)
}
