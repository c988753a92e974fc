import re
from dataclasses import replace

import pytest

from cellwarden.cell import load_cell, shipped_names
from cellwarden.errors import InputError
from cellwarden.pack import EXAMPLE, build_config, load_pack, pack_toml, pack_values
from cellwarden.pack.keys import BY_SETTING
from cellwarden_fw.config import setting_names

HEAD = 'version = 1\ncell = "generic-lipo"\ncapacity_ah = 5\nseries = 6\n'


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "pack.toml").write_text(text, encoding=encoding)
        return tmp_path / "pack.toml"

    return write


def test_every_setting_has_a_key_but_those_that_the_cell_or_the_bench_gives():
    assert set(setting_names()) - set(BY_SETTING) == {"cell", "capacity_mah", "chemistry", "guards_off"}


def test_the_example_shows_every_key_at_its_default(write):
    text = re.sub(r"(?m)^# (\w+ = )", r"\1", EXAMPLE.read_text())
    assert {key.name for key in BY_SETTING.values()} <= set(re.findall(r"(?m)^(\w+) = ", text))
    shown, defaults = pack_values(load_pack(write(text))), pack_values(load_pack(EXAMPLE))
    for path, value in shown.items():
        rounded = path.endswith(("recharge_v", "bleed_floor_v"))
        assert value == (pytest.approx(defaults[path], abs=0.02) if rounded else defaults[path]), path


def test_the_example_in_the_docs_loads(write):
    page = (EXAMPLE.parents[3] / "docs" / "pack-file.md").read_text(encoding="utf-8")
    assert load_pack(write(re.search(r"```toml\n(.*?)```", page, re.S)[1])).over_current_trip_ma == 120_000


def test_settings_written_out_read_back_the_same(write):
    text = """name = "a \\"pack\\""
    options = {estimator = "vcr", heater = false}
    limits = {cold_charge_trip_c = -5.25}
    calibration = {current_gain = 0.987654, cell_offsets_mv = [-1.5, 2]}"""
    config = load_pack(write(HEAD + text))
    assert (config.cold_charge_trip_cdeg, config.estimator, config.cell_offsets_uv[0]) == (-525, 2, -1500)
    assert load_pack(write(pack_toml(config))).to_blob() == config.to_blob()


@pytest.mark.parametrize("name", shipped_names())
def test_currents_scale_with_the_parallel_count_and_voltages_do_not(name):
    cell = replace(load_cell(name), capacity_ah=4.5)  # clear of the floor and the ceilings on currents
    one, four = (build_config(cell, 6, parallel).settings() for parallel in (1, 4))
    for setting in one:
        if setting.endswith(("_ma", "_mah")):
            assert four[setting] == pytest.approx(4 * one[setting], abs=3)
        elif setting != "parallel":
            assert four[setting] == one[setting]


@pytest.mark.parametrize("capacity_ah", [0.5, 200])
def test_defaults_hold_at_both_ends_of_the_capacity_range(write, capacity_ah):
    for name in shipped_names():
        config = load_pack(write(f'cell = "{name}"\nseries = 16\ncapacity_ah = {capacity_ah}'))
        assert config.capacity_mah == capacity_ah * 1000


def test_a_warning_follows_a_tightened_trip(write):
    limits = "[limits]\nover_current_trip_a = 60\nhot_trip_c = 55\nover_voltage_trip_v = 4.22"
    config = load_pack(write(HEAD + limits))
    assert (config.over_current_warn_ma, config.hot_warn_cdeg, config.over_voltage_warn_mv) == (
        40_000,
        4500,
        4210,
    )


def test_a_cell_file_is_found_beside_the_pack_file(write, tmp_path):
    load_cell("lg-hg2").save(tmp_path / "mine.toml")
    assert load_pack(write('cell = "mine.toml"\nseries = 3')).capacity_mah == 3000


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_editors_encoding(write, encoding):
    assert load_pack(write(HEAD + "# 25 °C\r\n", encoding)).series == 6


@pytest.mark.parametrize(
    "text, message",
    [
        (HEAD + "[limits]\nover_votage_trip_v = 4.3", r"over_votage_trip_v.*mean over_voltage_trip_v"),
        (HEAD + "[limits]\ncharge_a = 3", r"charge_a under \[charging\]"),
        (HEAD + "[limit]", "'limit' is not a pack file key"),
        (HEAD + "guards_off = 1", "'guards_off' is not"),
        (
            HEAD + "[limits]\nover_current_trip_a = 400",
            r"trip_a \(400\) must be below .*\(300, the default\)",
        ),
        (HEAD + "[limits]\nhot_warn_c = 65\nhot_trip_c = 64", r"hot_warn_c \(65\) must be below"),
        (HEAD + "[limits]\nover_voltage_trip_v = 4250", "over_voltage_trip_v must be from 1 to 4.6"),
        (HEAD + "[limits]\nhot_trip_c = nan", "hot_trip_c must be from"),
        (HEAD + "[limits]\nhot_trip_c = '60'", "hot_trip_c must be a number"),
        (HEAD + "[limits]\nover_voltage_trip_v = 4.5\n[charging]\ncharge_v = 4.35", "would overcharge"),
        (HEAD + "[options]\nheater = 1", "true or false"),
        (HEAD + "[options]\nestimator = 'ekf'", "one of rp-ukf, rp-akf, vcr"),
        (HEAD + "[bus]\ncan_bitrate = 800000", "one of 125000"),
        (HEAD + "[calibration]\ntemp_offsets_c = [0, 0, 0, 0, 0]", "at most 4"),
        (HEAD + "parallel = 1.5", "whole number"),
        (HEAD + "parallel = 50", "250 Ah"),
        (HEAD + "name = 'é'", "name must be at most 31 ASCII"),
        (HEAD + "series = 7\n", "not valid TOML.*line 5"),
        ("version = 2\nnew_key = 1", "newer"),
        ("series = 6", "cell is missing"),
        ("series = 6\ncell = 'nope'", "cell: nope"),
        ("", "empty"),
    ],
)
def test_what_is_wrong_is_named(write, text, message):
    with pytest.raises(InputError, match="pack.toml: .*" + message):
        load_pack(write(text))


def test_the_command_line_may_not_contradict_the_file():
    with pytest.raises(InputError, match="series is 6 here, but 4"):
        build_config(load_cell("generic-lipo"), series=4, pack=EXAMPLE)


@pytest.mark.parametrize("capacity_ah, short_a", [(1.3, 195), (2.2, 250), (5.0, 300)])
def test_a_small_lipos_punch_is_not_a_short_circuit(write, capacity_ah, short_a):
    text = f'cell = "generic-lipo"\ncapacity_ah = {capacity_ah}\nseries = 6\n'
    assert load_pack(write(text)).short_circuit_ma == 1000 * short_a
