"""ArduPilot's battery failsafe, with a DroneCAN battery monitor.

It goes by the pack's voltage, and by BATT_CAPACITY less the charge used. It ignores the SOC, the time left
and the pack's flags, and keeps the last figures of a pack that has fallen silent.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from cellwarden_hil.autopilots.failsafe import LAND, RETURN, Failsafe
from cellwarden_hil.autopilots.frames import BatteryDecoder

# The values of BATT_FS_LOW_ACT and BATT_FS_CRT_ACT, by vehicle.
ACTIONS = {
    "copter": {RETURN: 2, LAND: 1},
    "plane": {RETURN: 1, LAND: 2},
    "quadplane": {RETURN: 1, LAND: 4},
}
_DEFAULTS = {"BATT_SERIAL_NUM": -1, "BATT_CAPACITY": 3300, "BATT_LOW_TIMER": 10}  # the others are 0
DRONECAN_MONITOR = 8


class ArduPilot(Failsafe):
    def __init__(self, parameters: Mapping[str, float], vehicle: str = "copter") -> None:
        super().__init__()
        self.voltage_v = 0.0
        self._parameters = {**_DEFAULTS, **parameters}
        self._order_of = {number: order for order, number in ACTIONS[vehicle].items()}
        self._decoder = BatteryDecoder()
        self._low_since_s: dict[str, float] = {}

    def _get(self, name: str) -> float:
        return self._parameters.get("BATT_" + name, 0)

    def _hear(self, traffic: Any) -> bool:
        heard = False
        for battery in self._decoder.decode(traffic.can):
            if self._get("MONITOR") == DRONECAN_MONITOR and self._get("SERIAL_NUM") in (
                -1,
                battery.battery_id,
            ):
                heard = True
                self.voltage_v, self.left_pct = battery.voltage_v, battery.soc_pct
                used_mah = (battery.full_wh - battery.remaining_wh) / battery.nominal_v * 1000
                self.left_mah = self._get("CAPACITY") - used_mah
        return heard

    def _orders(self, time_s: float) -> Iterator[tuple[str, str]]:
        for level, word in (("LOW", "low"), ("CRT", "critical")):
            order = self._order_of.get(int(self._get(f"FS_{level}_ACT")))
            if order and self._has_sagged(level, time_s):
                yield order, f"{word} voltage"
            if order and self._get(f"{level}_MAH") > 0 and self.left_mah < self._get(f"{level}_MAH"):
                yield order, f"{word} charge"

    def _has_sagged(self, level: str, time_s: float) -> bool:
        if not 0 < self.voltage_v < self._get(f"{level}_VOLT"):
            self._low_since_s.pop(level, None)
            return False
        return 0 < self._get("LOW_TIMER") < time_s - self._low_since_s.setdefault(level, time_s)
