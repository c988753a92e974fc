"""The SOC that rows are given, against the truth of a made-up 2 Ah cell."""

import numpy as np
import pandas as pd
import pytest

from cellwarden.cell.generic import generic_cell
from cellwarden.fitting.labelling import anchor
from cellwarden.fitting.matching import match
from cellwarden.fitting.runs import split, whole_run
from cellwarden.logs import log_from_frame

PRIOR = generic_cell("li-ion")
STEP_S = 10


def cycle(start, *targets, step_s=STEP_S):
    """Rest, then go to each SOC in turn at 0.5C. A charge to full tapers off."""
    soc = [start] * 12
    for target in targets:
        while abs(target - soc[-1]) > 1e-9:
            c_rate = 0.5 if target < 1 else np.clip((1 - soc[-1]) * 20, 0.04, 0.5)
            soc.append(soc[-1] + np.clip(target - soc[-1], *np.array([-1, 1]) * c_rate * step_s / 3600))
        soc += [target] * 12
    soc = np.array(soc)
    c_rate = np.diff(soc, prepend=start) * 3600 / step_s
    volts = np.minimum(PRIOR.ocv(soc) + 0.08 * c_rate, 4.2)
    return pd.DataFrame(
        {"time_s": np.arange(len(soc)) * step_s, "current_a": 2 * c_rate, "voltage_v": volts}
    ), soc


def labelled(frame):
    runs = split(whole_run(log_from_frame(frame), 2.0, 1), PRIOR)
    return [match(anchor(run, PRIOR), PRIOR).run for run in runs]


@pytest.mark.parametrize("counter", ["none", "zero at the start", "zero at full"])
@pytest.mark.parametrize("path", [(1, 0.1), (0.4, 1, 0.2), (0.7, 0.1, 1, 0.3, 1, 0.5), (0.1, 1)])
def test_a_full_charge_anywhere_places_the_whole_log(path, counter):
    frame, soc = cycle(*path)
    if counter != "none":
        frame["net_ah"] = 2 * (soc - (1 if counter == "zero at full" else soc[0]))
    (run,) = labelled(frame)
    assert run.anchored
    np.testing.assert_allclose(run.soc, soc, atol=0.002)


@pytest.mark.parametrize("gain", [0.96, 1.04])
def test_drift_does_not_build_up_over_cycles(gain):
    frame, soc = cycle(1, *[0.1, 1] * 5, 0.1)
    frame.loc[frame["current_a"] > 0, "current_a"] *= gain
    np.testing.assert_allclose(labelled(frame)[0].soc, soc, atol=0.003)


@pytest.mark.parametrize("first_row", [0, 60])
def test_a_counter_that_starts_at_zero_part_way_down_is_not_taken_for_full(first_row):
    frame, soc = cycle(0.8, 0.1)
    (run,) = labelled(frame.assign(net_ah=2 * (soc - soc[first_row]))[first_row:])
    assert not run.anchored
    np.testing.assert_allclose(run.soc, soc[first_row:], atol=0.03)


def test_an_unlogged_recharge_starts_a_new_run():
    frame, soc = cycle(1, 0.3)
    first, second = labelled(pd.concat([frame, frame.assign(time_s=frame["time_s"] + 20_000)]))
    np.testing.assert_allclose([first.soc, second.soc], [soc, soc], atol=0.002)


def test_a_discharge_that_only_the_counter_saw_moves_soc_but_is_not_fitted():
    frame, soc = cycle(1, 0.8, 0.6, 0.4)
    kept = (soc >= 0.8) | (soc <= 0.6) & ((soc < 0.6) | (frame["current_a"] == 0))
    (run,) = labelled(frame.assign(net_ah=2 * (soc - 1))[kept])
    np.testing.assert_allclose(run.soc, soc[kept], atol=1e-6)
    assert (run.usable == 0).sum() == 1


def test_fast_rows_are_averaged_as_the_firmware_does():
    frame, soc = cycle(1, 0.9, step_s=0.1)
    (run,) = labelled(frame)
    assert run.dt_s[1:] == pytest.approx(0.9) and run.soc[-1] == pytest.approx(0.9, abs=1e-3)
