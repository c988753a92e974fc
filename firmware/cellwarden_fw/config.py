"""A pack's settings, their checks, and the blob that carries them to the device.

The blob is b"CW", a version byte, `name=value` lines, an empty line, then the cell model. It spells
the names out so that the device can refuse a setting by name, and so that settings can be added.
"""

from array import array

from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

VERSION = 1

# Values of `chemistry`
LIPO = const(0)
LI_ION = const(1)
LIHV = const(2)
LFP = const(3)
MOST_DISCHARGE_C = (30, 12, 30, 15)  # by chemistry: what a pack of it is taken to be rated for

# `guards_off` has a bit for each fault, then these. The bench switches guards off to prove them.
FLIGHT_HOLD = const(1 << 27)
BLEED_PAUSE = const(1 << 28)
SPIKE_FILTER = const(1 << 29)

# Lowest value, highest value, then the settings that have this range.
RANGES: "tuple[tuple[Any, ...], ...]" = (
    (1, 16, "series"),
    (1, 400, "parallel"),
    (500, 200_000, "capacity_mah"),
    (0, 4, "thermistors"),
    (0, 3, "chemistry", "identifier"),
    (0, 2, "estimator"),
    (0, 1, "balancing", "heater", "fan", "buzzer", "display", "dronecan", "mavlink", "plain_can"),
    (0, 1, "send_usable", "sleep", "wake_wire"),
    (0, 0x3FFFFFFF, "guards_off"),
    (100, 60_000, "voltage_delay_ms", "current_delay_ms", "precharge_ms"),
    (5, 3600, "landed_s", "reserve_s"),
    (0, 86_400, "preheat_s"),
    (0, 365, "storage_days"),
    (0, 1_000_000, "takeoff_soc_ppm", "reserve_soc_ppm", "storage_soc_ppm"),
    (1000, 200_000, "balance_start_ppm"),
    (2, 10_000, "bleed_ohm"),
    (50, 10_000, "shunt_uohm"),
    (-20_000, 20_000, "current_offset_ma"),
    (800_000, 1_200_000, "current_gain_ppm", "pack_gain_ppm"),
    (-100_000, 100_000, "cell_offsets_uv"),
    (-1000, 1000, "temp_offsets_cdeg"),
    (0, 125, "node_id"),
    (0, 7, "battery_id"),
    (1, 255, "mavlink_system"),
    (9600, 1_000_000, "mavlink_baud"),
    (125_000, 1_000_000, "can_bitrate"),
)
# The same, for settings that contradict each other unless each is above the one before it.
LADDERS: "tuple[tuple[Any, ...], ...]" = (
    (1000, 4600, "dead_cell_mv", "under_voltage_trip_mv", "under_voltage_warn_mv", "bleed_floor_mv")
    + ("recharge_mv", "charge_mv", "over_voltage_warn_mv", "over_voltage_trip_mv"),
    (10, 2_000_000, "flight_ma", "over_current_warn_ma", "over_current_trip_ma", "short_circuit_ma"),
    (10, 2_000_000, "charge_end_ma", "charge_ma", "charge_current_warn_ma", "charge_current_trip_ma")
    + ("charge_surge_ma",),
    (-3800, 8500, "cold_trip_cdeg", "cold_warn_cdeg", "hot_warn_cdeg", "hot_trip_cdeg"),
    (-3800, 8500, "cold_charge_trip_cdeg", "cold_charge_warn_cdeg", "hot_charge_warn_cdeg")
    + ("hot_charge_trip_cdeg",),
    (-3800, 8500, "takeoff_min_cdeg", "takeoff_max_cdeg"),
    (-3800, 8500, "heater_on_cdeg", "heater_off_cdeg", "fan_off_cdeg", "fan_on_cdeg"),
    (10, 1000, "runaway_warn_cdeg_per_s", "runaway_trip_cdeg_per_s"),
    (1, 100_000, "imbalance_warn_sob", "imbalance_trip_sob"),
    (5, 1000, "self_drain_warn_mv", "self_drain_trip_mv"),
)
TEXTS = ("name", "cell")
# Settings that an older release did not store, with the value that a blob without them has.
ADDED = {"send_usable": 1, "sleep": 1, "wake_wire": 1}
LISTS = {"cell_offsets_uv": 16, "temp_offsets_cdeg": 4}


class ConfigError(ValueError):
    """The message begins with the name of the setting at fault, when one is."""


def setting_names() -> "list[str]":
    return list(TEXTS) + [name for row in RANGES + LADDERS for name in row[2:]]


class Config:
    """Every setting as an attribute. An instance has always passed its checks."""

    def __init__(self, settings: "dict[str, Any]", cell_model: bytes) -> None:
        names = setting_names()
        for name in settings:
            if name not in names:
                raise ConfigError(name + " is not a setting")
        for name in names:
            if name not in settings:
                raise ConfigError(name + " is missing")
            setattr(self, name, settings[name])
        self.cell_model = cell_model
        self._check()
        self.rest_ma: int = 50 + self.capacity_mah // 40  # less may be no more than the sensor's offset

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def _check(self) -> None:
        for name in TEXTS:
            text = getattr(self, name)
            if not (isinstance(text, str) and len(text) < 32 and all(" " <= c <= "~" for c in text)):
                raise ConfigError(name + " must be at most 31 ASCII characters")
        for row in RANGES + LADDERS:
            for name in row[2:]:
                values = getattr(self, name) if name in LISTS else [getattr(self, name)]
                if len(values) != LISTS.get(name, 1):
                    raise ConfigError(name + " has the wrong length")
                if not all(isinstance(value, int) and row[0] <= value <= row[1] for value in values):
                    raise ConfigError(f"{name} must be from {row[0]} to {row[1]}")
                if name in LISTS:
                    setattr(self, name, array("i", values))
        for row in LADDERS:
            for at in range(3, len(row)):
                if getattr(self, row[at - 1]) >= getattr(self, row[at]):
                    raise ConfigError(row[at - 1] + " must be below " + row[at])

    def settings(self) -> "dict[str, Any]":
        return {n: list(getattr(self, n)) if n in LISTS else getattr(self, n) for n in setting_names()}

    def replace(self, **changes: "Any") -> "Config":
        settings = self.settings()
        settings.update(changes)
        return Config(settings, self.cell_model)

    def to_blob(self) -> bytes:
        lines = []
        for name in setting_names():
            value = getattr(self, name)
            if name not in TEXTS:
                value = ",".join(str(int(item)) for item in (value if name in LISTS else [value]))
            lines.append(name + "=" + value)
        return b"CW" + bytes([VERSION]) + "\n".join(lines).encode() + b"\n\n" + self.cell_model

    @staticmethod
    def from_blob(blob: bytes) -> "Config":
        blob = bytes(blob)
        end = blob.find(b"\n\n", 3)
        if blob[:2] == b"CW" and len(blob) > 2 and blob[2] > VERSION:
            raise ConfigError("the configuration is from a newer release")
        if blob[:2] != b"CW" or end < 0:
            raise ConfigError("not a configuration")
        settings: dict[str, Any] = dict(ADDED)
        name = "the configuration"
        at = 3
        try:
            while at <= end:  # a line at a time, since the heap has no room for them all
                line = blob[at : blob.find(b"\n", at)]
                at += len(line) + 1
                name, text = line.decode().split("=", 1)
                if name in LISTS:
                    settings[name] = [int(item) for item in text.split(",")]
                else:
                    settings[name] = text if name in TEXTS else int(text)
        except ValueError:
            name += " is unreadable"
        else:
            return Config(settings, blob[end + 2 :])
        raise ConfigError(name)
