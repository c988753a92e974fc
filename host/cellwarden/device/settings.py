"""A board's stored settings, set against a pack file."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from cellwarden.device.ports import restarted_firmware
from cellwarden.pack import load_pack, pack_values, read_pack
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
    config = load_pack(pack_path)
    if stored is None:
        return config
    names = _OTHER_CALIBRATION + (_CURRENT_CALIBRATION if stored.shunt_uohm == config.shunt_uohm else ())
    given, old = read_pack(pack_path).settings, stored.settings()
    return config.replace(**{name: old[name] for name in names if name not in given})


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


def confirm_stored(port: str | None, config: Config) -> None:
    """After `write_config`: wait for the board to restart, and read the settings back."""
    with restarted_firmware(port) as target:
        if target.read_config() != config.to_blob():
            raise TargetError(f"{target.name}: the settings read back are not those written; try again")
        if not target.session.greet():
            raise TargetError(
                f"{target.name}: the settings are stored but not in use; run `cellwarden flash`"
            )
