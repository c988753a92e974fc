from pathlib import Path

import pytest

from cellwarden_fw.config import Config, ConfigError

pytestmark = pytest.mark.device


@pytest.fixture(scope="module")
def blob():
    """As version 1 wrote it, with a made-up cell model. Every later release must read it."""
    return Path(__file__).with_name("config_v1.bin").read_bytes()


def test_version_1_is_read_and_written_back(blob):
    config = Config.from_blob(blob)
    assert (config.series, config.cold_trip_cdeg, config.name) == (6, -3000, "a=b")
    assert (config.cell_offsets_uv[1], config.cell_model) == (-1500, b"\n\n\xffmodel")
    assert Config.from_blob(config.to_blob()).settings() == config.settings()


@pytest.mark.parametrize(
    "old, new, message",
    [
        (b"hot_trip_cdeg=", b"hot_trap_cdeg=", "hot_trap_cdeg is not a setting"),
        (b"\nlanded_s=30", b"", "landed_s is missing"),
        (b"series=6", b"series=17", "series must be from 1 to 16"),
        (b"series=6", b"series=six", "series is unreadable"),
        (b"hot_trip_cdeg=7000", b"hot_trip_cdeg=6000", "hot_warn_cdeg must be below hot_trip_cdeg"),
        (b"temp_offsets_cdeg=0,", b"temp_offsets_cdeg=", "temp_offsets_cdeg has the wrong length"),
        (b"CW\x01", b"CW\x02", "newer release"),
        (b"CW\x01", b"", "not a configuration"),
    ],
)
def test_a_bad_setting_is_refused_by_name(blob, old, new, message):
    with pytest.raises(ConfigError, match=message):
        Config.from_blob(blob.replace(old, new))
