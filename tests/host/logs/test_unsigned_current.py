import pandas as pd
import pytest

from cellwarden.errors import InputError
from cellwarden.logs import log_from_frame


def without_signs(path):
    frame = pd.read_csv(path).iloc[:3000, :3].set_axis(["Time (s)", "Current (A)", "Voltage (V)"], axis=1)
    return frame.assign(**{"Current (A)": frame["Current (A)"].abs()})


def test_a_drive_cycle_that_also_charges_is_refused(data_dir):
    with pytest.raises(InputError, match="one sign, yet the battery charges and discharges"):
        log_from_frame(without_signs(data_dir / "lg_18650hg2" / "25C_US06.csv"))


def test_one_that_only_discharges_is_read(data_dir):
    log = log_from_frame(without_signs(data_dir / "panasonic_18650pf" / "0C_US06.csv"))
    assert log.frame["current_a"].max() <= 0 > log.frame["current_a"].mean()
