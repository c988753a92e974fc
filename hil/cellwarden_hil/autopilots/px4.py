"""The battery failsafes of PX4 1.14 to 1.16, with a DroneCAN or a MAVLink battery.

It goes by the SOC, and by a time left that it sets against its time to get home. Over DroneCAN that time
is the charge left over the current of the moment, whatever its sign. Over MAVLink it is always zero.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from cellwarden_hil.autopilots.failsafe import LAND, RETURN, Failsafe
from cellwarden_hil.autopilots.frames import BatteryDecoder

RETURN_THEN_LAND = 3  # COM_LOW_BAT_ACT: return when critical, land in an emergency
RETURN_ON_TIME = 3  # COM_FLTT_LOW_ACT

_DEFAULTS = {
    "MAV_SYS_ID": 1,
    "UAVCAN_SUB_BAT": 0,
    "BAT_CRIT_THR": 0.07,
    "BAT_EMERGEN_THR": 0.05,
    "COM_LOW_BAT_ACT": 0,
    "COM_FLTT_LOW_ACT": RETURN_ON_TIME,
    "RTL_TIME_FACTOR": 1.1,
    "RTL_TIME_MARGIN": 100,
}
# By COM_LOW_BAT_ACT: the order when critical, and in an emergency.
_ORDERS = {2: (LAND, LAND), RETURN_THEN_LAND: (RETURN, LAND)}
_HAS_TIME_ACTION = (1, 15)  # before this version, nothing turns the return on time left off


class Px4(Failsafe):
    """It listens to DroneCAN if UAVCAN_SUB_BAT is set, else to MAVLink. `home_s` is the way home."""

    def __init__(
        self, parameters: Mapping[str, float], version: tuple[int, int] = (1, 16), home_s: float = 0.0
    ) -> None:
        super().__init__()
        self.home_s = home_s
        self.time_left_s = math.nan
        self._parameters = {**_DEFAULTS, **parameters}
        if version < _HAS_TIME_ACTION:
            self._parameters["COM_FLTT_LOW_ACT"] = RETURN_ON_TIME
        self._lowest_pct = math.inf  # 1.14 never lowers a DroneCAN battery's warning, armed or not
        self._decoder = BatteryDecoder()
        self._parser: Any = None

    def _hear(self, traffic: Any) -> bool:
        heard = False
        read = self._read_dronecan if self._parameters["UAVCAN_SUB_BAT"] else self._read_mavlink
        for self.left_pct, self.left_mah, self.time_left_s in read(traffic):
            self._lowest_pct = min(self._lowest_pct, self.left_pct)
            heard = True
        return heard

    def _read_dronecan(self, traffic: Any) -> Iterator[tuple[float, float, float]]:
        for battery in self._decoder.decode(traffic.can):
            left_ah = battery.remaining_wh / battery.nominal_v
            yield battery.soc_pct, left_ah * 1000, battery.current_a and left_ah / battery.current_a * 3600

    def _read_mavlink(self, traffic: Any) -> Iterator[tuple[float, float, float]]:
        if self._parser is None:
            from pymavlink.dialects.v20 import common

            self._parser = common.MAVLink(None)
            self._parser.robust_parsing = True
        for _, data in traffic.uart:
            for message in self._parser.parse_buffer(data) or ():
                ours = message.get_srcSystem() == self._parameters["MAV_SYS_ID"]
                if ours and message.get_type() == "BATTERY_STATUS":
                    yield message.battery_remaining, math.nan, 0.0

    def _orders(self, time_s: float) -> Iterator[tuple[str, str]]:
        given = self._parameters
        needed_s = self.home_s * given["RTL_TIME_FACTOR"] + given["RTL_TIME_MARGIN"]
        if given["COM_FLTT_LOW_ACT"] == RETURN_ON_TIME and self.time_left_s <= needed_s:
            yield RETURN, "time left"
        if orders := _ORDERS.get(int(given["COM_LOW_BAT_ACT"])):
            if self._lowest_pct / 100 < given["BAT_CRIT_THR"]:
                yield orders[0], "critical charge"
            if self._lowest_pct / 100 < given["BAT_EMERGEN_THR"]:
                yield orders[1], "emergency charge"
