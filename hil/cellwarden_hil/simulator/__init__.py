"""A battery pack, its sensors, a charger and loads, simulated. The same seed gives the same run."""

from cellwarden_hil.simulator.charger import Charger
from cellwarden_hil.simulator.flight import flight_log, fly
from cellwarden_hil.simulator.pack import Controls, Pack, PackSpec
from cellwarden_hil.simulator.sensors import SensorErrors, Sensors

__all__ = ["Charger", "Controls", "Pack", "PackSpec", "SensorErrors", "Sensors", "flight_log", "fly"]
