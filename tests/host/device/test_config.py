"""`cellwarden config` against the board's real main.py."""

import tomllib
from types import SimpleNamespace

import pytest

from cellwarden.commands import main
from cellwarden.device import calibration, settings
from cellwarden.pack import load_pack
from cellwarden_hil.simulator import Pack, PackSpec, loads
from cellwarden_hil.standins.pyboard import WATCHDOG_RESET
from cellwarden_hil.standins.rig import BoardRig


@pytest.fixture
def rig(pack_file):
    with BoardRig(load_pack(pack_file), Pack(PackSpec(soc=0.8))) as rig:
        rig.run(5)
        yield rig


@pytest.fixture
def config(capsys):
    def run(rig, *words):
        with rig.running() as port:
            status = main(["config", *map(str, words), "--port", port])
        out, err = capsys.readouterr()
        return status, out + err

    return run


def test_a_new_board_is_written_shown_and_compared(pack_file, pack_text, config, tmp_path):
    with BoardRig(None, Pack(PackSpec(soc=0.8))) as rig:
        assert config(rig, "show") == (2, f"cellwarden: error: {rig.port}: the device has no configuration\n")
        assert config(rig, "write", pack_file)[0] == 0
        rig.run(5)
        assert rig.chip.discharge

        status, shown = config(rig, "show")
        assert status == 0 and tomllib.loads(shown)["series"] == 6
        (tmp_path / "shown.toml").write_text(shown)
        assert config(rig, "diff", tmp_path / "shown.toml")[0] == 0

        pack_file.write_text(pack_text + "[charging]\ncharge_v = 4.19\n")
        assert config(rig, "diff", pack_file) == (1, "charging.charge_v: 4.2 -> 4.19\n")
        assert config(rig, "write", pack_file)[0] == 0
        assert config(rig, "diff", pack_file)[0] == 0

        pack_file.write_text(pack_text.replace("= 6", "= 4").replace("lipo", "lihv"))
        assert "series: 6 -> 4" in config(rig, "diff", pack_file)[1]


def test_writes_are_refused_in_flight_and_reads_are_not(rig, pack_file, pack_text, config):
    rig.pack.plug(loads.constant_current(10))
    rig.run(2)
    pack_file.write_text(pack_text + "[charging]\ncharge_v = 4.19\n")
    for words in (["write", pack_file], ["calibrate", "--pack-v", 24]):
        status, said = config(rig, *words)
        assert status == 2 and "in flight" in said
    assert config(rig, "diff", pack_file)[0] == 1
    assert rig.harness.openings_s == [] and len(rig.hardware.resets) == 1


def test_calibration_corrects_each_sensor_and_outlasts_a_write(
    rig, pack_file, pack_text, config, monkeypatch
):
    rig.harness.shunt_offset_v = 40e-6
    rig.harness.shunt_ohm *= 1.04
    rig.pack.controls.discharge = True
    true_v = [round(cell.voltage_v, 4) + 0.01 * at for at, cell in enumerate(rig.pack.cells)]
    idle_ma = rig.pack.current_a * 1000
    status, said = config(
        rig, "calibrate", "--current-a", 0, "--cells-v", *true_v, "--pack-v", sum(true_v), "--temp-c", 23
    )
    assert status == 0, said
    rig.run(5)
    tick = rig.telemetry()
    assert tick.cell_uv == pytest.approx([volts * 1e6 for volts in true_v], abs=2500)
    assert tick.current_ma == pytest.approx(idle_ma, abs=30)
    assert tick.hottest_cdeg == pytest.approx(2300, abs=30)

    rig.pack.plug(loads.constant_current(2))
    rig.run(1)
    calibrated = calibration.calibrated  # the user switches the load off once it has been measured
    monkeypatch.setattr(calibration, "calibrated", lambda *given: rig.pack.plug(None) or calibrated(*given))
    status, said = config(rig, "calibrate", "--current-a", -2)
    assert status == 0 and "switch the load off" in said
    pack_file.write_text(pack_text + "[charging]\ncharge_v = 4.19\n")
    assert config(rig, "write", pack_file)[0] == 0
    rig.run(5)
    rig.pack.plug(loads.constant_current(20))
    rig.run(1)
    assert rig.telemetry().current_ma == pytest.approx(-20_000, rel=0.01)


@pytest.mark.parametrize(
    "words, cause",
    [
        ([], "needs one of"),
        (["--current-a", 0], "unplug the load"),
        (["--current-a", 2], "check the sign"),
        (["--current-a", -0.1], "at least 0.5 A"),
        (["--current-a", -4], "too far"),
        (["--cells-v", 4, 4], "has 2 voltages"),
        (["--cells-v", *[3.5] * 6], "cell 1 reads"),
        (["--temp-c", 60], "thermistor 1 reads"),
    ],
)
def test_a_calibration_that_cannot_be_right_changes_nothing(rig, config, words, cause):
    rig.pack.plug(loads.constant_current(2))
    rig.run(30)
    status, said = config(rig, "calibrate", *words)
    assert status == 2 and cause in said and said.count("\n") == 1
    assert len(rig.hardware.resets) == 1


def test_an_option_that_needs_more_files_is_sent_to_flash(rig, pack_file, pack_text, config):
    pack_file.write_text(pack_text + "[board]\ndisplay = true\n")
    status, said = config(rig, "write", pack_file)
    assert status == 2 and "flash --pack" in said


@pytest.mark.parametrize(
    "vendors, cause", [([], "no Pyboard"), ([0x0403], "no Pyboard"), ([0xF055, 0xF055], "several boards")]
)
def test_the_port_must_be_unambiguous(vendors, cause, monkeypatch, capsys):
    ports = [SimpleNamespace(device=f"port{at}", vid=vendor) for at, vendor in enumerate(vendors)]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    assert main(["config", "show"]) == 2
    assert cause in capsys.readouterr().err


def test_a_shunt_too_large_for_the_limits_is_pointed_out(rig, pack_file, pack_text, config):
    pack_file.write_text(pack_text + "[board]\nshunt_mohm = 2\n[limits]\nover_current_trip_a = 150\n")
    said = config(rig, "write", pack_file)[1]
    assert "measures up to 100 A" in said and "cuts the power at 250 A" in said


def test_default_current_limits_are_brought_within_the_shunts_range(pack_file, pack_text):
    pack_file.write_text(pack_text.replace("5.0", "22.0"))
    fitted = settings.config_for_board(pack_file, None)
    assert (fitted.over_current_warn_ma, fitted.over_current_trip_ma) == (304_000, 380_000)


def test_a_trip_level_that_would_overcharge_never_reaches_a_board(rig, pack_file, pack_text, config):
    pack_file.write_text(pack_text + "[limits]\nover_voltage_trip_v = 4.52\n")
    for words in (["config", "write"], ["flash", "--pack"]):
        with rig.running() as port:
            assert main([*words, str(pack_file), "--port", port]) == 2
    assert "overcharged; at most 4.3" in config(rig, "write", pack_file)[1]
    assert len(rig.hardware.resets) == 1


def test_the_largest_pack_has_the_heap_to_be_written_until_a_sector_is_erased(pack_file, pack_text, config):
    text = pack_text.replace("= 6", "= 16") + 'name = "{}"\n[bus]\nmavlink = true\nplain_can = true\n'
    pack_file.write_text(text.format("first"))
    with BoardRig(load_pack(pack_file), Pack(PackSpec(series=16, soc=0.8)), "qemu") as rig:
        rig.run(1)
        pack_file.write_text(text.format("second"))
        assert config(rig, "write", pack_file)[0] == 0
        with rig.running() as port:
            while not rig.hardware.erases_s:  # the emulator's sectors are small
                settings.store(port, load_pack(pack_file))
        rig.run(6)
        assert WATCHDOG_RESET not in rig.hardware.resets and rig.chip.discharge


def test_what_show_prints_of_a_fitted_cell_can_be_edited_and_written_back(pack_file, config):
    with BoardRig(load_pack(pack_file).replace(cell="my own 6S/5Ah"), Pack(PackSpec(soc=0.8))) as rig:
        shown = config(rig, "show")[1]
        pack_file.write_text(shown)
        assert config(rig, "diff", pack_file)[0] == 0
        pack_file.write_text(shown.replace("charge_v = 4.2\n", "charge_v = 4.19\n"))
        assert config(rig, "write", pack_file)[1].startswith("charging.charge_v: 4.2 -> 4.19\nStored")
        pack_file.write_text(shown.replace("capacity_ah = 5.0", "capacity_ah = 6.0"))
        assert "must be the path" in config(rig, "diff", pack_file)[1]
        pack_file.write_text(config(rig, "show")[1].replace("trip_v = 4.25", "trip_v = 4.45"))
        assert "to raise limits.over_voltage_trip_v" in config(rig, "write", pack_file)[1]
