"""What the models of the autopilots' battery failsafes make of a rig's flight."""

from collections import defaultdict
from typing import Any

from cellwarden_hil.autopilots import ArduPilot, Failsafe, Px4, ardupilot_parameters, px4_parameters
from cellwarden_hil.scenarios.rig import Rig, Tick
from cellwarden_hil.targets import BusTraffic

# For `Bench.rig`. The bench has no allocator, so the pack needs some fixed node id.
ON_DRONECAN: dict[str, Any] = {"buses": "configured", "dronecan": 1, "node_id": 42}


def failsafe_orders(rig: Rig) -> dict[str, Tick | None]:
    """By autopilot, the tick of its first order to return or land. Stops do not disarm it."""
    traffic: dict[int, BusTraffic] = defaultdict(BusTraffic)
    for time_s, can_id, extended, data in rig.recording().frames:
        time_ms = round(time_s * 1000)
        traffic[time_ms].can.append((time_ms, can_id, extended, data))
    air_s = [tick.time_s for tick in rig.ticks if tick.airborne]

    def first_order(autopilot: Failsafe) -> Tick | None:
        for tick in rig.ticks:
            autopilot.step(tick.time_s, air_s[0] <= tick.time_s <= air_s[-1], traffic[tick.time_ms])
            if autopilot.order:
                return tick
        return None

    return {
        "ArduPilot": first_order(ArduPilot(ardupilot_parameters(rig.config))),
        "PX4": first_order(Px4(px4_parameters(rig.config))),
    }
