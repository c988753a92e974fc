"""The black box holds raw readings; people and `replay` want true ones."""

from dataclasses import replace

from cellwarden_fw.config import Config, ConfigError
from cellwarden_hil.storage_image import Image, Row, Trip


def calibrated_trips(image: Image) -> list[Trip]:
    """The trips under the stored configuration's calibration, or raw if there is none to read."""
    try:
        config = Config.from_blob(image.config or b"")
    except ConfigError:
        return image.trips
    return [replace(trip, rows=tuple(_calibrated(row, config) for row in trip.rows)) for trip in image.trips]


def _calibrated(row: Row, config: Config) -> Row:
    return replace(
        row,
        current_ma=_true(row.current_ma, config.current_offset_ma, config.current_gain_ppm),
        pack_mv=_true(row.pack_mv, 0, config.pack_gain_ppm),
        cell_mv=tuple(_true(mv, config.cell_offsets_uv[n] / 1000) for n, mv in enumerate(row.cell_mv)),
        temp_cdeg=tuple(_true(cdeg, config.temp_offsets_cdeg[n]) for n, cdeg in enumerate(row.temp_cdeg)),
    )


def _true(raw: int | None, offset: float, gain_ppm: int = 1_000_000) -> int | None:
    return None if raw is None else round((raw + offset) * gain_ppm / 1e6)
