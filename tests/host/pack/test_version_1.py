import tomllib
from pathlib import Path

from cellwarden.pack import load_pack, pack_toml

VERSION_1 = Path(__file__).with_name("pack_v1.toml")


def test_every_key_of_version_1_keeps_its_value():
    config = load_pack(VERSION_1)
    assert (config.series, config.capacity_mah, config.over_current_trip_ma) == (6, 5000, 150_000)
    today = tomllib.loads(pack_toml(config))
    for key, value in tomllib.loads(VERSION_1.read_text()).items():
        if isinstance(value, dict):
            assert {name: today[key][name] for name in value} == value
        elif key != "version":
            assert today[key] == value
