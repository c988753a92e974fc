"""Each workbook has a title, an empty row, then 40 s of a hover whose dates pass midnight."""

from pathlib import Path

import numpy as np
import pytest

from cellwarden.logs import read_log


@pytest.mark.parametrize("name", ["hover.xls", "hover.ods"])
def test_older_and_open_workbooks_are_read(same, name):
    time_s = np.arange(40)
    load_a = 10 + 5 * (time_s // 5 % 2)
    expected = {"time_s": time_s, "current_a": -load_a, "voltage_v": 16.6 - 0.02 * load_a - 0.005 * time_s}
    same(read_log(Path(__file__).with_name(name)), expected)
