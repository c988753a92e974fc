"""Small models of ArduPilot's and PX4's battery failsafes, and the parameters that suit a pack.

The models follow the autopilots' documentation and source, and know only what the pack sends.
"""

from cellwarden_hil.autopilots.ardupilot import ArduPilot
from cellwarden_hil.autopilots.failsafe import LAND, RETURN, Failsafe
from cellwarden_hil.autopilots.frames import arming_status
from cellwarden_hil.autopilots.parameters import ardupilot_parameters, px4_parameters
from cellwarden_hil.autopilots.px4 import Px4

__all__ = [
    "LAND",
    "RETURN",
    "ArduPilot",
    "Failsafe",
    "Px4",
    "ardupilot_parameters",
    "arming_status",
    "px4_parameters",
]
