"""A board's stored settings, set against a pack file."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from cellwarden.cell import load_cell
from cellwarden.device.ports import restarted_firmware, running_firmware
from cellwarden.errors import InputError
from cellwarden.pack import PackFile, load_pack, pack_values, read_pack
from cellwarden_fw.config import Config, ConfigError
from cellwarden_hil.targets import Refused, Target, TargetError

_SHUNT_RANGE_MV = 200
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
    if stored is None:
        return load_pack(pack_path)
    pack = read_pack(pack_path)
    config = _on_stored_cell(pack, stored) if _names_only_stored_cell(pack, stored) else load_pack(pack_path)
    names = _OTHER_CALIBRATION + (_CURRENT_CALIBRATION if stored.shunt_uohm == config.shunt_uohm else ())
    given, old = pack.settings, stored.settings()
    return config.replace(**{name: old[name] for name in names if name not in given})


def _names_only_stored_cell(pack: PackFile, stored: Config) -> bool:
    """`config show` gives a fitted cell by its name, under which no file need exist."""
    if pack.cell != stored.cell:
        return False
    try:
        load_cell(stored.cell)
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
            f"warning: with this shunt a BQ76952 measures up to {most_a:.0f} A, below over_current_trip_a, "
            f"and cuts the power at {2.5 * most_a:.0f} A at most; fit a smaller shunt or lower the limits",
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
        target.stop_firmware(keep_link=True)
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
