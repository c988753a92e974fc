"""The autopilot parameters that suit a pack, with the battery failsafes on.

An autopilot's reserve is a charge, and a pilot's is a time, so the choice turns on how long a full pack
flies: `flight_s`. If that is not known, the shortest flight that such a pack is likely to make stands in.
"""

import math

from cellwarden_fw.config import Config
from cellwarden_hil.autopilots.ardupilot import ACTIONS, DRONECAN_MONITOR
from cellwarden_hil.autopilots.failsafe import LAND, RETURN
from cellwarden_hil.autopilots.px4 import RETURN_ON_TIME, RETURN_THEN_LAND

Parameters = dict[str, int | float]

# Small packs go in racers, which empty 1 Ah in three minutes. Four times the charge flies twice as long.
_SHORTEST_FLIGHT_OF_1_AH_S = 180
_MEAN_OF_WARNING_CURRENT = 0.75  # no aircraft is built to cruise at its over-current warning
_LEAST_RESERVE = 0.2
_MOST_RESERVE = 0.45  # PX4 takes no warning above a half
# Volts a cell above the cut-off. The voltage is only a backstop: set higher, a cold pack's sag would trip it.
_RETURN_ABOVE_V = 0.2
_LAND_ABOVE_V = 0.1
_SAG_S = 10
_WARN_AHEAD = 0.05  # PX4's warning comes this much charge before its return
# PX4 divides by the current of the moment, so on a shorter flight than this any climb would send it home.
_STEADY_FLIGHT_S = 900

_DRONECAN = 1  # CAN_D1_PROTOCOL
_SCRIPTING = 10  # CAN_D1_PROTOCOL2
_LOG_WARNINGS = 2  # CAN_LOGLEVEL
_SENSORS_WITH_ALLOCATION = 2  # UAVCAN_ENABLE
_EXTERNAL = 1  # BAT1_SOURCE


def shortest_flight_s(config: Config) -> float:
    by_size_s = _SHORTEST_FLIGHT_OF_1_AH_S * math.sqrt(config.capacity_mah / 1000)
    by_current_s = 3600 * config.capacity_mah / (_MEAN_OF_WARNING_CURRENT * config.over_current_warn_ma)
    return float(max(by_size_s, by_current_s))


def reserve(config: Config, flight_s: float | None = None) -> float:
    """The share of the rated charge at which to turn for home. Half of it is the time to land."""
    by_time = config.reserve_s / (flight_s or shortest_flight_s(config))
    return float(min(max(by_time, config.reserve_soc_ppm / 1e6, _LEAST_RESERVE), _MOST_RESERVE))


def ardupilot_parameters(
    config: Config, flight_s: float | None = None, vehicle: str = "copter"
) -> Parameters:
    reserve_mah = reserve(config, flight_s) * config.capacity_mah
    cutoff_v = config.under_voltage_warn_mv / 1000
    script = {"SCR_ENABLE": 1, "CAN_D1_PROTOCOL2": _SCRIPTING} if config.plain_can else {}
    return {
        "CAN_P1_DRIVER": 1,
        "CAN_P1_BITRATE": config.can_bitrate,
        "CAN_D1_PROTOCOL": _DRONECAN,
        "CAN_LOGLEVEL": _LOG_WARNINGS,
        "BATT_MONITOR": DRONECAN_MONITOR,
        "BATT_SERIAL_NUM": config.battery_id,
        "BATT_CAPACITY": config.capacity_mah,
        "BATT_LOW_MAH": round(reserve_mah),
        "BATT_CRT_MAH": round(reserve_mah / 2),
        "BATT_LOW_VOLT": round((cutoff_v + _RETURN_ABOVE_V) * config.series, 2),
        "BATT_CRT_VOLT": round((cutoff_v + _LAND_ABOVE_V) * config.series, 2),
        "BATT_LOW_TIMER": _SAG_S,
        "BATT_FS_LOW_ACT": ACTIONS[vehicle][RETURN],
        "BATT_FS_CRT_ACT": ACTIONS[vehicle][LAND],
        **script,
    }


def px4_parameters(config: Config, flight_s: float | None = None) -> Parameters:
    """For DroneCAN if the pack speaks it, else for MAVLink."""
    share = reserve(config, flight_s)
    steady = (flight_s or shortest_flight_s(config)) >= _STEADY_FLIGHT_S
    link: Parameters = {"MAV_SYS_ID": config.mavlink_system}
    if config.dronecan:
        link = {
            "UAVCAN_ENABLE": _SENSORS_WITH_ALLOCATION,
            "UAVCAN_BITRATE": config.can_bitrate,
            "UAVCAN_SUB_BAT": 1,
            "UAVCAN_PUB_ARM": 1,
        }
    return {
        **link,
        "BAT1_SOURCE": _EXTERNAL,
        "BAT1_N_CELLS": config.series,
        "BAT1_CAPACITY": float(config.capacity_mah),
        "BAT_LOW_THR": round(share + _WARN_AHEAD, 2),
        "BAT_CRIT_THR": round(share, 2),
        "BAT_EMERGEN_THR": round(share / 2, 2),
        "COM_ARM_BAT_MIN": round(max(config.takeoff_soc_ppm / 1e6, share), 2),
        "COM_LOW_BAT_ACT": RETURN_THEN_LAND,
        "COM_FLTT_LOW_ACT": RETURN_ON_TIME if config.dronecan and steady else 0,
    }
