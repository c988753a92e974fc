import pandas as pd
import pytest

from cellwarden.commands import main


def test_convert_writes_battery_data_format_that_converts_to_itself(flight, tmp_path, capsys):
    source, first, second = (tmp_path / name for name in ("in.csv", "first.csv", "second.csv"))
    cells = {f"cell{number}": flight.voltage_v / 4 for number in range(1, 5)}
    table = {"time": flight.time_s, "current_mA": -1000 * flight.current_a, "Temp": 21.5, **cells}
    pd.DataFrame(table).to_csv(source, index=False)
    assert main(["convert", str(source), "--out", str(first)]) == 0
    printed = capsys.readouterr().out
    assert all(fact in printed for fact in ("in mA", "discharge is positive", "4S"))
    header, row = first.read_text().splitlines()[:2]
    assert header.startswith(
        "Test Time / s,Current / A,Voltage / V,Surface Temperature / degC,Cell 1 Voltage / V"
    )
    assert row == "0.0,-0.4,16.71,21.5,4.1775,4.1775,4.1775,4.1775"
    assert main(["convert", str(first), "--out", str(second)]) == 0
    assert second.read_bytes() == first.read_bytes()


def test_bad_input_gives_one_line_and_no_file(tmp_path, capsys):
    source, out = tmp_path / "in.csv", tmp_path / "out.csv"
    source.write_text("time,voltage\n0,4\n1,4\n")
    for arguments in ([source], [tmp_path / "absent"], [tmp_path], [source, "--unit", "current=furlong"]):
        assert main(["convert", *map(str, arguments), "--out", str(out)]) == 2
        assert capsys.readouterr().err.count("\n") == 1
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize("command", [["convert"], ["fit", "--capacity-ah", "5"]])
def test_a_folders_name_does_not_become_a_file(flight, tmp_path, capsys, command):
    flight.to_csv(tmp_path / "in.csv", index=False)
    assert main([*command, str(tmp_path / "in.csv"), "--out", f"{tmp_path}/results/"]) == 2
    assert "names a folder" in capsys.readouterr().err
    assert not (tmp_path / "results").exists()
