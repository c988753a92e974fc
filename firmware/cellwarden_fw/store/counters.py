"""Where each lifetime counter sits in `Store.counters`. The order is stored: only ever add to the end."""

from cellwarden_fw.viper import const

UPTIME_S = const(0)
POWER_UPS = const(1)
RESETS = const(2)
FLIGHTS = const(3)
FLIGHT_S = const(4)
DISCHARGED_MAH = const(5)
CHARGED_MAH = const(6)
TRIPS = const(7)
UNRECORDED_TRIPS = const(8)
OVER_DISCHARGES = const(9)
NODE_ID = const(10)  # not a count: the allocated DroneCAN id, so that a reset in flight does not lose it
COUNT = const(11)
