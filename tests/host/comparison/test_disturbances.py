import numpy as np
import pandas as pd
import pytest

from cellwarden.cell import load_cell
from cellwarden.comparison.disturbances import CASES, UNDISTURBED, disturb
from cellwarden.logs import Log
from cellwarden.scoring import reference_soc, score

CELL = load_cell("lg-hg2")


def discharge(start_soc=1.0, counter=True, seconds=3000):
    """100 s of rest, then 1C with a pause where SOC passes 70%."""
    time_s = 500.0 + np.arange(seconds)
    current_a = np.where((time_s < 600) | ((time_s > 1675) & (time_s < 1700)), 0.0, -3.0)
    net_ah = np.cumsum(current_a) / 3600
    frame = pd.DataFrame(
        {"time_s": time_s, "current_a": current_a, "voltage_v": CELL.ocv(start_soc + net_ah / 3)}
    )
    return Log(frame.assign(net_ah=net_ah) if counter else frame, "run.csv", 1)


def trial(case):
    log = discharge()
    return disturb(log, reference_soc(log, CELL).soc_pct, 3.0, case)


@pytest.mark.parametrize("case", [*CASES, UNDISTURBED])
def test_a_method_never_sees_the_counter_and_only_one_case_gives_it_a_guess(case):
    assert "net_ah" not in trial(case).log.frame
    assert trial(case).initial_soc_pct == (70 if case == "wrong" else None)


def test_one_row_of_the_leading_rest_is_kept():
    assert trial("wrong").log.frame["current_a"][:2].tolist() == [0, -3]


def test_boot_starts_at_the_first_loaded_row_below_70():
    boot = trial("boot")
    assert 69.95 < boot.reference_pct[0] < 70
    assert boot.log.frame["current_a"][0] == -3


def test_offset_and_ageing_change_the_log_and_not_the_reference():
    clean, offset, aged = (trial(case) for case in (UNDISTURBED, "offset", "aged"))
    assert (offset.log.frame - clean.log.frame)["current_a"].tolist() == pytest.approx([0.09] * 2901)
    assert aged.duration_s == pytest.approx(0.9 * clean.duration_s)
    assert (offset.reference_pct == clean.reference_pct).all()
    assert (aged.reference_pct == clean.reference_pct).all()


def test_scoring_starts_after_300_s():
    clean = trial(UNDISTURBED)
    error = np.where(np.arange(2901) < 300, 50, np.resize([1.0, -3.0, 1.0], 2901))
    trace = clean.log.frame.assign(soc_pct=clean.reference_pct + error, soc_sigma_pct=1.0)
    assert list(score(clean.errors(trace)).values()) == pytest.approx([5 / 3, (11 / 3) ** 0.5, 3, 1, 2 / 3])


def test_a_log_with_no_counter_is_counted_and_says_so():
    counted, known = (reference_soc(discharge(counter=counter), CELL) for counter in (False, True))
    assert counted.soc_pct == pytest.approx(known.soc_pct)
    assert "no Ah counter" in counted.doubts[0]
    assert known.doubts == []


def test_a_counter_that_is_not_zero_at_full_is_tied_to_the_voltage():
    reference = reference_soc(discharge(start_soc=0.6, seconds=1000), CELL)
    assert reference.soc_pct[0] == pytest.approx(60, abs=0.5)
    assert "does not count from full" in reference.doubts[0]
