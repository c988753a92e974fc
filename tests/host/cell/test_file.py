from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cellwarden.cell import load_cell, shipped_names
from cellwarden.cell.model import FalseLabel
from cellwarden.errors import InputError

VERSION_1 = Path(__file__).with_name("cell_v1.toml")


def test_version_1_opens_whole(tmp_path):
    cell = load_cell(VERSION_1)
    assert (cell.chemistry, cell.capacity_ah, cell.min_v, cell.max_v, cell.rough) == ("lipo", 5, 3, 4.2, True)
    assert cell.ocv(0.5) == pytest.approx(3.833, abs=0.002)
    assert cell.resistance(0.5, 25, 1e6) == pytest.approx(0.00977, abs=1e-5)
    cell.save(tmp_path / "again.toml")
    assert load_cell(tmp_path / "again.toml").to_firmware() == cell.to_firmware()


def test_a_name_stays_text(tmp_path):
    name = 'a"\nversion = 9 # <é>\\'
    replace(load_cell("lg-hg2"), name=name, notes=(name,)).save(tmp_path / "cell.toml")
    cell = load_cell(tmp_path / "cell.toml")
    assert (cell.name, cell.notes) == (name, (name,))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "cell.toml").write_text(VERSION_1.read_text(), encoding=encoding, newline="\r\n")
    assert load_cell(tmp_path / "cell.toml").to_firmware() == load_cell(VERSION_1).to_firmware()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 3", "version 3"),
        ("min_v =", "holds_ah = 0\nmin_v =", "holds_ah holds 0"),
        ('format = "cellwarden-cell"', "", "not a cell file"),
        ("capacity_ah = 5.0", "capacity_ah = -1", "capacity_ah holds -1"),
        ("capacity_ah = 5.0", "capacity_ah = nan", "capacity_ah holds nan"),
        ("capacity_ah = 5.0", 'capacity_ah = "5"', "capacity_ah must be a number"),
        ("capacity_ah = 5.0", "capacty_ah = 5.0", "did you mean capacity_ah"),
        ("capacity_ah = 5.0", "", "capacity_ah is missing"),
        ("capacity_ah = 5.0", "capacity_ah = 5,0", "line"),
        ("max_v = 4.2", "max_v = 2.5", "min_v must be below max_v"),
        ('"lipo"', '"lead"', "chemistry is 'lead'"),
        ("3.6800", "3.1000", "falls after 8 %"),
        ("3.6800, ", "", "ocv.volts must be"),
        ("ohmic = [\n", "ohmic = [\n[1, 2],", "tables.ohmic must be 8 rows of 13"),
        ("[-40, -20,", "[-30, -20,", "tables.temp_c must be"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, old, new, cause):
    assert old in VERSION_1.read_text()
    (tmp_path / "bad.toml").write_text(VERSION_1.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"bad.toml: .*{cause}"):
        load_cell(tmp_path / "bad.toml")


def test_an_unknown_name_lists_the_known():
    with pytest.raises(InputError, match="hg3: no such cell file.*lg-hg2"):
        load_cell("hg3")


@pytest.mark.parametrize("name", shipped_names())
def test_shipped_cells_are_credited_or_marked_rough(name):
    cell = load_cell(name)
    assert cell.rough == name.startswith("generic")
    assert ("Rough" if cell.rough else "measurements by") in cell.notes[0]
    assert cell.min_v < cell.ocv(0.2) < cell.ocv(0.8) < cell.max_v
    assert np.all(np.diff(cell.resistance(0.5, np.array([40, 25, 0]), 10)) > 0)


def test_what_a_cell_holds_is_saved_beside_its_label_and_goes_with_that_label_alone(tmp_path):
    honest = load_cell(VERSION_1)
    replace(honest, false_label=FalseLabel(5.0, 3.5)).save(tmp_path / "cell.toml")
    cell = load_cell(tmp_path / "cell.toml")
    assert (cell.capacity_ah, cell.holds_ah) == (5, 3.5)
    assert cell.to_firmware() == replace(honest, capacity_ah=3.5).to_firmware()
    assert [replace(cell, capacity_ah=ah).holds_ah for ah in (5, 3.4, 10)] == [3.5, 3.4, 10]


def test_a_cell_with_a_true_label_stays_version_1(tmp_path):
    replace(load_cell(VERSION_1), false_label=FalseLabel(5.0, 5.0)).save(tmp_path / "cell.toml")
    assert "version = 1\n" in (tmp_path / "cell.toml").read_text()
