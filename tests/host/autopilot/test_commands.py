import pytest
from pymavlink import mavparm

from cellwarden.autopilot import SCRIPT
from cellwarden.commands import main


@pytest.fixture
def printed(tmp_path, capsys):
    def run(*options, capacity_ah=5, more=""):
        pack = tmp_path / "pack.toml"
        pack.write_text(f'cell = "generic-lipo"\nseries = 6\ncapacity_ah = {capacity_ah}\n{more}')
        status = main(["config", "autopilot", "--pack", str(pack), *options])
        out, err = capsys.readouterr()
        assert (status, bool(out)) == ((2, False) if err else (0, True))
        return out or err

    return run


@pytest.fixture
def ardupilot(printed, tmp_path):
    """As MAVProxy's library reads the file."""

    def load(*options, **pack):
        path, parameters = tmp_path / "pack.param", mavparm.MAVParmDict()
        path.write_text(printed(*options, **pack))
        assert parameters.load(str(path), use_excludes=False)
        return parameters

    return load


def px4_rows(text):
    rows = [line.split("\t") for line in text.splitlines() if not line.startswith("#")]
    assert all(kind == ("9" if "." in value else "6") for _, _, _, value, kind in rows)
    return {name: float(value) for _, _, name, value, _ in rows}


def test_ardupilots_file_fits_the_pack_and_turns_the_failsafes_on(ardupilot):
    given = ardupilot(more="[bus]\nbattery_id = 3\ncan_bitrate = 500000\nplain_can = true")
    wanted = {"BATT_MONITOR": 8, "BATT_CAPACITY": 5000, "BATT_SERIAL_NUM": 3, "CAN_P1_BITRATE": 500_000}
    assert given.items() >= (wanted | {"SCR_ENABLE": 1, "CAN_D1_PROTOCOL2": 10}).items()
    assert given["BATT_LOW_MAH"] > given["BATT_CRT_MAH"] > 0
    assert 6 * 3.5 > given["BATT_LOW_VOLT"] > given["BATT_CRT_VOLT"] > 6 * 3.0


@pytest.mark.parametrize(
    ("vehicle", "actions"), [("copter", (2, 1)), ("plane", (1, 2)), ("quadplane", (1, 4))]
)
def test_each_vehicle_gets_its_own_numbers_for_return_and_land(ardupilot, vehicle, actions):
    given = ardupilot("--vehicle", vehicle)
    assert (given["BATT_FS_LOW_ACT"], given["BATT_FS_CRT_ACT"]) == actions


def test_the_reserve_follows_the_flight_that_the_pack_is_likely_to_make(ardupilot):
    def share(*options, **pack):
        given = ardupilot(*options, **pack)
        return given["BATT_LOW_MAH"] / given["BATT_CAPACITY"]

    assert share(capacity_ah=1.3) > share() > share(capacity_ah=22) == 0.2
    assert share(capacity_ah=1.3, more="[limits]\nover_current_warn_a = 8") == 0.2
    assert share("--flight-min", "10", more="[flight]\nreserve_s = 180") == 0.3


def test_px4s_file_orders_its_thresholds_and_names_the_link(printed):
    for capacity_ah in (1, 5, 40):
        given = px4_rows(printed("--autopilot", "px4", capacity_ah=capacity_ah))
        assert 0.5 >= given["BAT_LOW_THR"] > given["BAT_CRIT_THR"] > given["BAT_EMERGEN_THR"] >= 0.1
        assert (given["COM_LOW_BAT_ACT"], given["UAVCAN_SUB_BAT"]) == (3, 1)
    given = px4_rows(printed(capacity_ah=40, more="[bus]\ndronecan = false\nmavlink = true"))
    assert given["COM_FLTT_LOW_ACT"] == 0 and "UAVCAN_SUB_BAT" not in given


def test_a_pack_that_the_autopilot_could_not_hear_is_refused(printed):
    assert "bus.dronecan" in printed(more="[bus]\ndronecan = false")
    assert "bus.dronecan" in printed(
        "--autopilot", "ardupilot", more="[bus]\ndronecan = false\nmavlink = true"
    )


@pytest.mark.parametrize(
    ("out", "path"), [("my.lua", "my.lua"), ("APM/scripts/", "APM/scripts/cellwarden.lua")]
)
def test_the_script_is_written_to_a_file_or_into_a_folder(tmp_path, out, path):
    assert main(["config", "script", "--out", f"{tmp_path}/{out}"]) == 0
    assert (tmp_path / path).read_bytes() == SCRIPT.read_bytes()
