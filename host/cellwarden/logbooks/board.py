"""A board's storage.bin: what its gauge has learned of the pack, and the trips in its black box."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from cellwarden.blackbox.calibration import calibrated_trips
from cellwarden.blackbox.tables import sample_table, trip_table
from cellwarden.errors import InputError
from cellwarden_fw import wording
from cellwarden_fw.config import Config, ConfigError
from cellwarden_fw.sample import REPLAYED, Sample
from cellwarden_hil.storage_image import MAX_IMAGE_BYTES, ImageError, read_image
from cellwarden_hil.targets import open_target

_SURE_WITHIN = 0.06  # of the capacity, at one σ; a gauge that is vaguer still has little but its label
_ROOM_CDEG = 2500


@dataclass(frozen=True)
class Board:
    series: int
    chemistry: str
    rated_ah: float
    learned_ah: tuple[float, float] | None  # with its σ
    weak_cell: int
    samples: pd.DataFrame  # the seconds before each trip
    trips: list[str]  # the faults' names


def is_board_image(path: Path) -> bool:
    """By its content, since users rename the copies that they keep."""
    try:
        return read_image(_contents(path)).config is not None
    except ImageError:
        return False


def read_board(path: Path) -> Board:
    """The firmware powers up on the image, and says what it remembers."""
    data = _contents(path)
    try:
        image = read_image(data)
        if image.config is None:
            raise InputError(f"{path}: the board has no configuration, so nothing says which pack it was in")
        config = Config.from_blob(image.config)
    except (ImageError, ConfigError) as error:
        raise InputError(f"{path}: {error}") from None
    with open_target("host") as target:
        target.start(image.config, storage=data)
        gauge = target.step(_at_rest(config))
    is_sure = gauge.capacity_sigma_mah < _SURE_WITHIN * gauge.capacity_mah
    trips = dict(enumerate(calibrated_trips(image), 1))
    return Board(
        config.series,
        wording.CHEMISTRIES[config.chemistry],
        config.capacity_mah / 1000,
        (gauge.capacity_mah / 1000, gauge.capacity_sigma_mah / 1000) if is_sure else None,
        gauge.weak_cell,
        sample_table(trips),
        trip_table(trips)["fault"].tolist(),
    )


def _contents(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(MAX_IMAGE_BYTES + 1)


def _at_rest(config: Config) -> Sample:
    sample = Sample()
    sample.dt_ms, sample.flags = 1000, REPLAYED
    sample.temp_cdeg[0] = _ROOM_CDEG
    for cell in range(config.series):
        sample.cell_uv[cell] = 500 * (config.under_voltage_warn_mv + config.charge_mv)
    return sample
