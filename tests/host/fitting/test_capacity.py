"""False labels, against what the cycler's counter or the simulator says that a cell holds."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cellwarden.cell import load_cell
from cellwarden.commands import main
from cellwarden.errors import InputError
from cellwarden.fitting import fit_cell
from cellwarden.logs import log_from_frame, read_log
from cellwarden_hil.simulator import PackSpec, flight_log


def without_counter(path):
    log = read_log(path)
    return replace(log, frame=log.frame.drop(columns="net_ah"))


@pytest.fixture(scope="module")
def panasonic(data_dir):
    return [without_counter(data_dir / "panasonic_18650pf" / f"25C_Mixed{n}.csv") for n in (1, 2)]


@pytest.mark.parametrize("label_ah", [2.0, 3.9, 4.6])
def test_a_false_label_bends_neither_the_curve_nor_the_chemistry(panasonic, label_ah):
    cell = fit_cell(panasonic, label_ah)
    assert (cell.chemistry, cell.capacity_ah) == ("li-ion", label_ah)
    assert cell.holds_ah == pytest.approx(2.9, rel=0.05)
    assert any(note.startswith(f"Holds {cell.holds_ah:.2f} Ah") for note in cell.notes)
    drawn_ah = np.linspace(0.2, 2.4, 12)
    true_v = load_cell("panasonic-18650pf").ocv(1 - drawn_ah / 2.9)
    np.testing.assert_allclose(cell.ocv(1 - drawn_ah / cell.holds_ah), true_v, atol=0.05)


@pytest.mark.parametrize("label_ah, message", [(1.45, "--parallel"), (5.8, "empty after about 2")])
def test_a_larger_gap_is_refused(panasonic, label_ah, message):
    with pytest.raises(InputError, match=message):
        fit_cell(panasonic, label_ah)


def test_soc_stays_a_share_of_a_label_that_is_about_right(data_dir):
    cell = fit_cell([read_log(data_dir / "lg_18650hg2" / "25C_C20.csv")], 3.0)
    assert cell.holds_ah == 3.0 and any(note.startswith("Holds 2.78 Ah") for note in cell.notes)


def test_all_of_a_log_that_runs_past_the_label_is_used(data_dir, tmp_path, capsys):
    logs = [str(data_dir / "melasta_lihv" / f"25C_{rate}.csv") for rate in ("C10", "1C")]
    assert main(["fit", *logs, "--capacity-ah", "6.55", "--out", str(tmp_path / "cell.toml")]) == 0
    assert "Holds 7.28 Ah" in capsys.readouterr().out
    cell = load_cell(tmp_path / "cell.toml")
    assert cell.capacity_ah == 6.55 and cell.ocv(1 - 7.28 / cell.holds_ah) < 3.3


@pytest.mark.parametrize(
    "label_ah, seconds, holds_ah",
    [(5, 200, (5, 5)), (7, 200, (7, 7)), (5, 700, (5, 5)), (3.6, 700, (4.2, 5.3)), (7.5, 1200, (4.7, 5.5))],
)
def test_a_flight_corrects_a_label_only_if_it_goes_deep_enough_to_tell(label_ah, seconds, holds_ah):
    frame = pd.DataFrame(flight_log(PackSpec(series=4, seed=2), seconds, 1000))
    cell = fit_cell([log_from_frame(frame[["time_s", "current_a", "voltage_v"]])], label_ah)
    assert cell.chemistry == "lipo" and holds_ah[0] <= cell.holds_ah <= holds_ah[1]


@pytest.mark.parametrize(
    "log, label_ah, chemistry",
    [
        ("flights/arducopter_log171.csv", 5.2, "lipo"),
        ("flight_logs/arducopter_3_0_3s_no_clock.log", 4.0, "lipo"),
        ("samsung_21700_30t/0C_1C.csv", 3.0, "li-ion"),
    ],
    ids=["a short hop", "a sagging pack", "a cold steady load"],
)
def test_the_chemistry_of_logs_that_say_little(data_dir, log, label_ah, chemistry):
    assert fit_cell([read_log(data_dir / log)], label_ah).chemistry == chemistry
