import csv

import numpy as np
import pandas as pd

from cellwarden.output.tables import write_csv


def test_numbers_have_fixed_places_no_negative_zero_and_empty_gaps(tmp_path):
    frame = pd.DataFrame({"a": [-0.0001, 1.5, np.nan], "b": [0.1, np.nan, -2.0], "c": [1, -2, 3]})
    write_csv(frame, tmp_path / "t.csv", {"a": 3})
    assert (tmp_path / "t.csv").read_bytes() == b"a,b,c\n0.000,0.1,1\n1.500,,-2\n,-2.0,3\n"


def test_text_stays_text(tmp_path):
    texts = ["=1+1", " @SUM(A1)", "-10C_US06.csv", 'a,"b"\nc', "x\r=y", "Zelle ä", None]
    write_csv(pd.DataFrame({"=name": texts, "n": -1}), tmp_path / "t.csv")
    with open(tmp_path / "t.csv", encoding="utf-8", newline="") as file:
        first, second = zip(*csv.reader(file), strict=True)
    assert first == ("'=name", "'=1+1", "' @SUM(A1)", "'-10C_US06.csv", 'a,"b"\nc', "x\n=y", "Zelle ä", "")
    assert set(second[1:]) == {"-1"}


def test_a_long_table_reads_back_equal(tmp_path):
    frame = pd.DataFrame({"x": np.random.default_rng(0).normal(size=45_000)})
    write_csv(frame, tmp_path / "t.csv")
    assert np.array_equal(np.loadtxt(tmp_path / "t.csv", skiprows=1), frame["x"])
