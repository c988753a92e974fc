"""A board's stored settings, set against a pack file."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from cellwarden.cell import load_cell
from cellwarden.device.ports import restarted_firmware, running_firmware, stop_once_down
from cellwarden.errors import InputError
from cellwarden.pack import PackFile, load_pack, pack_values, read_pack
from cellwarden.pack.defaults import default_settings
from cellwarden.pack.keys import BY_SETTING
from cellwarden_fw.config import Config, ConfigError
from cellwarden_hil.targets import Refused, Target, TargetError

_SHUNT_RANGE_MV = 200
_SHORT_CIRCUIT_RANGE_MV = 500
_OVER_VOLTAGE_LEEWAY_MV = 50
_CURRENT_CALIBRATION = ("current_offset_ma", "current_gain_ppm")
_OTHER_CALIBRATION = ("pack_gain_ppm", "cell_offsets_uv", "temp_offsets_cdeg")


def stored_config(target: Target) -> Config:
    try:
        return Config.from_blob(target.read_config())
    except ConfigError as error:
        raise Refused(f"{target.name}: the stored configuration cannot be used: {error}") from None


def config_if_any(target: Target) -> Config | None:
    with suppress(Refused):
        return stored_config(target)
    return None


def config_for_board(pack_path: Path, stored: Config | None) -> Config:
    """The pack file's settings. Calibration belongs to the board, and stays unless the file gives its own."""
    pack = read_pack(pack_path)
    if stored and _names_only_stored_cell(pack, stored):
        config = _on_stored_cell(pack, stored)
    else:
        config = load_pack(pack_path)
        _check_over_voltage(pack, config)
    config = _within_shunt_range(pack, config)
    if stored is None:
        return config
    names = _OTHER_CALIBRATION + (_CURRENT_CALIBRATION if stored.shunt_uohm == config.shunt_uohm else ())
    given, old = pack.settings, stored.settings()
    return config.replace(**{name: old[name] for name in names if name not in given})


def _check_over_voltage(pack: PackFile, config: Config) -> None:
    """On a board this level is all that stops a wrongly set charger, and the chip's own guard follows it."""
    cell = load_cell(str(pack.cell))
    most_mv = default_settings(cell, 1, 1)["over_voltage_trip_mv"] + _OVER_VOLTAGE_LEEWAY_MV
    if config.over_voltage_trip_mv > most_mv:
        raise InputError(
            f"{pack.source}: limits.over_voltage_trip_v ({config.over_voltage_trip_mv / 1000:g}) would let "
            f"{cell.name} be overcharged; at most {most_mv / 1000:g}"
        )


def _within_shunt_range(pack: PackFile, config: Config) -> Config:
    """Defaults follow the capacity alone, and one that the front end cannot read would never trip."""
    most_ma = _SHUNT_RANGE_MV * 1_000_000 // config.shunt_uohm
    trip_ma = most_ma * 19 // 20
    if config.over_current_trip_ma <= most_ma or "over_current_trip_ma" in pack.settings:
        return config
    warn_ma = pack.settings.get("over_current_warn_ma", min(config.over_current_warn_ma, trip_ma * 4 // 5))
    if not config.flight_ma < warn_ma < trip_ma:
        return config  # `warn_of_chip_limits` says so
    return config.replace(over_current_warn_ma=warn_ma, over_current_trip_ma=trip_ma)


def _names_only_stored_cell(pack: PackFile, stored: Config) -> bool:
    """`config show` gives a fitted cell by its name, under which no file need exist."""
    as_path = str(Path(pack.source).parent / stored.cell)  # how a name such as "6S/5Ah" is read
    if pack.cell is None or pack.cell not in (stored.cell, as_path):
        return False
    try:
        load_cell(pack.cell)
    except InputError:
        return True
    return False


def _on_stored_cell(pack: PackFile, stored: Config) -> Config:
    """Without the cell there are no defaults, so what the file leaves out stays as the board has it."""
    size = (pack_values(stored)["capacity_ah"], stored.parallel)
    if (pack.capacity_ah or size[0], pack.parallel or size[1]) != size:
        raise InputError(
            f"{pack.source}: to change the capacity, `cell` must be the path of {stored.cell}'s file"
        )
    for name in ("charge_mv", "over_voltage_trip_mv"):
        if pack.settings.get(name, 0) > getattr(stored, name):
            raise InputError(
                f"{pack.source}: to raise {BY_SETTING[name].path}, "
                f"`cell` must be the path of {stored.cell}'s file"
            )
    try:
        return stored.replace(**pack.settings)
    except ConfigError as error:
        raise InputError(f"{pack.source}: {error}") from None


def warn_of_chip_limits(config: Config) -> None:
    """Only warnings, since a board of the user's own may have another front end."""
    most_a = _SHUNT_RANGE_MV * 1000 / config.shunt_uohm
    if config.series < 3:
        print("warning: a BQ76952 needs at least 3 cells", file=sys.stderr)
    if config.over_current_trip_ma / 1000 > most_a:
        print(
            f"warning: with this shunt a BQ76952 measures up to {most_a:.0f} A, below over_current_trip_a; "
            "fit a smaller shunt or lower the limits",
            file=sys.stderr,
        )
    cut_a = _SHORT_CIRCUIT_RANGE_MV * 1000 / config.shunt_uohm
    if config.short_circuit_ma / 1000 > cut_a:
        print(
            f"warning: with this shunt a BQ76952 cuts the power at {cut_a:.0f} A, in flight too, "
            "which is below short_circuit_a",
            file=sys.stderr,
        )


def optional_modules(config: Config | None) -> list[str]:
    """What this configuration needs on the board beyond the usual files."""
    if config is None:
        return []
    modules = ["cellwarden_fw.drivers.display"] if config.display else []
    if config.estimator or config.identifier:
        from cellwarden_fw.estimate import optional

        names = optional.modules(config.estimator, config.identifier)
        modules += [optional.__name__, *(f"{optional.__name__}.{name}" for name in names)]
    return modules


def differences(old: Config, new: Config) -> list[str]:
    before, after = pack_values(old), pack_values(new)
    lines = [
        f"{key}: {_shown(before[key])} -> {_shown(after[key])}" for key in after if before[key] != after[key]
    ]
    if old.cell_model != new.cell_model:
        lines.append("cell: the model differs")
    return lines


def _shown(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else repr(value)


def store(port: str | None, config: Config) -> None:
    """Write, restart and read back. A board has the heap for this only once it stops managing its pack."""
    with running_firmware(port) as target:
        stop_once_down(target, keep_link=True)
    with restarted_firmware(port) as target:
        target.write_config(config.to_blob())
    with restarted_firmware(port) as target:
        if target.read_config() != config.to_blob():
            raise TargetError(f"{target.name}: the settings read back are not those written; try again")
        check_in_use(target)


def check_in_use(target: Target) -> None:
    if not target.session.greet():
        raise TargetError(
            f"{target.name}: the settings are stored, but the firmware could not start with them. "
            "For memory, turn off the display or an optional estimator; then use `cellwarden flash --pack`"
        )
