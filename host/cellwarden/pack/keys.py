"""The pack file's keys: each is a firmware setting, in a table and in everyday units."""

import math
from dataclasses import dataclass
from typing import Any

from cellwarden_fw.config import LADDERS, LISTS, RANGES
from cellwarden_fw.wording import ESTIMATORS, IDENTIFIERS

_TABLES = {
    "": "name series parallel",
    "limits": """
        over_voltage_warn_mv over_voltage_trip_mv under_voltage_warn_mv under_voltage_trip_mv dead_cell_mv
        voltage_delay_ms over_current_warn_ma over_current_trip_ma short_circuit_ma charge_current_warn_ma
        charge_current_trip_ma charge_surge_ma current_delay_ms hot_warn_cdeg hot_trip_cdeg cold_warn_cdeg
        cold_trip_cdeg hot_charge_warn_cdeg hot_charge_trip_cdeg cold_charge_warn_cdeg cold_charge_trip_cdeg
        runaway_warn_cdeg_per_s runaway_trip_cdeg_per_s imbalance_warn_sob imbalance_trip_sob
        self_drain_warn_mv self_drain_trip_mv""",
    "charging": "charge_ma charge_mv charge_end_ma recharge_mv storage_days storage_soc_ppm",
    "flight": """
        flight_ma landed_s reserve_s reserve_soc_ppm takeoff_soc_ppm takeoff_min_cdeg takeoff_max_cdeg""",
    "options": """
        estimator identifier balancing balance_start_ppm bleed_floor_mv heater heater_on_cdeg heater_off_cdeg
        preheat_s fan fan_on_cdeg fan_off_cdeg buzzer sleep""",
    "board": "thermistors shunt_uohm bleed_ohm precharge_ms display wake_wire",
    "bus": """
        dronecan node_id battery_id plain_can can_bitrate mavlink mavlink_system mavlink_baud send_usable""",
    "calibration": "current_offset_ma current_gain_ppm pack_gain_ppm cell_offsets_uv temp_offsets_cdeg",
}
# A setting's ending, the key's ending, and firmware units in one of the key's.
_UNITS = (
    ("_gain_ppm", "_gain", 1_000_000),
    ("_ppm", "_pct", 10_000),
    ("_mv", "_v", 1000),
    ("_uv", "_mv", 1000),
    ("_ma", "_a", 1000),
    ("_ms", "_s", 1000),
    ("_uohm", "_mohm", 1000),
    ("_cdeg", "_c", 100),
    ("_cdeg_per_s", "_c_per_s", 100),
    ("_sob", "_sob", 1_000_000),
)
CHOICES = {"estimator": ESTIMATORS, "identifier": IDENTIFIERS, "send_usable": ("soc", "usable")}
_RENAMED = {"send_usable": "remaining"}
_CAN_BITRATES = (125_000, 250_000, 500_000, 1_000_000)
_RANGE = {name: (row[0], row[1]) for row in RANGES + LADDERS for name in row[2:]}


@dataclass(frozen=True)
class Key:
    table: str
    name: str
    setting: str
    scale: int

    @property
    def path(self) -> str:
        return f"{self.table}.{self.name}" if self.table else self.name

    def to_file(self, value: Any) -> Any:
        if self.setting in CHOICES:
            return CHOICES[self.setting][value]
        if self.setting in LISTS:
            return [item / self.scale for item in value]
        if _RANGE.get(self.setting) == (0, 1):
            return bool(value)
        return value if self.scale == 1 else value / self.scale

    def to_setting(self, value: Any) -> Any:
        """Raises ValueError with the rest of a sentence that begins with the key."""
        if self.setting in CHOICES:
            if value not in CHOICES[self.setting]:
                raise ValueError(f"must be one of {', '.join(CHOICES[self.setting])}, not {value!r}")
            return CHOICES[self.setting].index(value)
        if self.setting in LISTS:
            length = LISTS[self.setting]
            if not isinstance(value, list) or len(value) > length:
                raise ValueError(f"must be a list of at most {length} numbers")
            return [self._number(item) for item in value] + [0] * (length - len(value))
        if self.setting not in _RANGE:
            if not isinstance(value, str):
                raise ValueError("must be text in quotes")
            return value
        if _RANGE[self.setting] == (0, 1):
            if not isinstance(value, bool):
                raise ValueError(f"must be true or false, not {value!r}")
            return int(value)
        return self._number(value)

    def _number(self, value: Any) -> int:
        low, high = _RANGE[self.setting]
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"must be a number, not {value!r}")
        if not low / self.scale <= value <= high / self.scale:
            raise ValueError(f"must be from {low / self.scale:.10g} to {high / self.scale:.10g}, not {value}")
        if self.scale == 1 and value != math.floor(value):
            raise ValueError(f"must be a whole number, not {value}")
        if self.setting == "can_bitrate" and value not in _CAN_BITRATES:
            raise ValueError(f"must be one of {', '.join(map(str, _CAN_BITRATES))}, not {value}")
        return round(value * self.scale)


def _key(table: str, setting: str) -> Key:
    for ending, file_ending, scale in _UNITS:
        if setting.endswith(ending):
            return Key(table, setting.removesuffix(ending) + file_ending, setting, scale)
    return Key(table, _RENAMED.get(setting, setting), setting, 1)


KEYS = tuple(_key(table, setting) for table, settings in _TABLES.items() for setting in settings.split())
BY_PATH = {key.path: key for key in KEYS}
BY_SETTING = {key.setting: key for key in KEYS}
