import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from cellwarden.cell import load_cell
from cellwarden.methods import profiles
from cellwarden.methods.models import autoregressive
from cellwarden.methods.models.circuit import Circuit, simulate
from cellwarden.methods.models.compound import Compound
from cellwarden.methods.models.elements import CellFileElements, Elements
from cellwarden.methods.models.hppc import pulse_parameters
from cellwarden.methods.models.ocv import NernstOcv, PolynomialOcv, TableOcv
from cellwarden.methods.models.s_ecm import SEcm
from cellwarden.methods.models.s_ecp import SEcp
from cellwarden.methods.steps import Step, gather_steps

LINE = PolynomialOcv((3.2, 1.0))
SOC = np.linspace(0.05, 0.95, 19)


def test_ocv_fits_return_the_curve_they_were_given():
    quintic = (3.2, 3.0, -10.6, 18.4, -13.7, 3.8)
    assert PolynomialOcv.fit(SOC, PolynomialOcv(quintic)(SOC), 5).coefficients == pytest.approx(quintic)
    nernst = NernstOcv.fit(SOC, 3.7 + 0.1 * np.log(SOC) - 0.2 * np.log(1 - SOC))
    assert (nernst.k1, nernst.k2, nernst.k3) == pytest.approx((3.7, 0.1, -0.2))


def test_the_table_runs_on_past_both_ends():
    table, soc = TableOcv(LINE), np.array([-0.3, 0, 0.4321, 1, 1.3])
    assert [table(value) for value in soc] == pytest.approx(3.2 + soc)
    assert table.each(soc) == pytest.approx(3.2 + soc)
    assert (table.slope(0.5), table.soc_at(3.45)) == pytest.approx((1, 0.25))


def test_the_difference_equation_is_the_two_branch_circuit():
    elements = Elements(0.02, 0.01, 5.0, 0.015, 90.0)
    current_a = 3 * profiles.dst()[:800]
    frame = simulate(Circuit(LINE, 3), lambda *_: elements, current_a)
    a1, a2, *b = theta = autoregressive.coefficients_of(elements, 1)
    overpotential_v = frame["voltage_v"] - LINE(1 + frame["net_ah"] / 3)
    assert lfilter(b, [1, -a1, -a2], current_a) == pytest.approx(overpotential_v.to_numpy(), abs=1e-9)
    assert autoregressive.elements_from(theta, 1) == pytest.approx(elements)
    assert autoregressive.elements_from(np.array([0.5, 0.3, 0.02, 0, 0]), 1) is None


def test_imbalance_lowers_the_source_and_raises_the_resistance():
    model = SEcm(LINE, 3)
    model.advance(Step(0, 0, -10, 0, sob=0.01), Elements(0.02, 0.01, 5))
    assert model.voltage(0.8) == pytest.approx(0.99 * 4.0 - 10 * 0.02 * 1.01)


def test_the_compound_model_leaks_and_loses_charge():
    model = Compound(LINE, 2, charge_efficiency=0.9, self_discharge_ohm=370)
    changes = [model.soc_change(Step(0, 3600, amps, 0)) for amps in (0, 1, -1)]
    assert changes == pytest.approx([-0.005, 0.445, -0.505])


def test_each_direction_has_its_own_resistance():
    elements = SEcp.with_directions(Elements(0.001, 0, 1), charging_ohm=0.004, discharging_ohm=0.005)
    frame = simulate(SEcp(lambda soc: 3.7, 50), lambda *_: elements, np.array([10.0, -10.0]))
    assert frame["voltage_v"].tolist() == pytest.approx([3.74, 3.65])


def test_hppc_pulses_give_back_the_circuit():
    truth = Elements(0.02, 0.004, 60.0)
    frame = simulate(Circuit(LINE, 4), lambda *_: truth, 4 * profiles.hppc(rest_s=900))
    table = pulse_parameters(frame, 4)
    assert table["soc"].tolist() == pytest.approx(np.linspace(1, 0.2, 9))
    assert table["ocv_v"].tolist() == pytest.approx(LINE(table["soc"]).tolist(), abs=1e-5)
    assert table[["r0", "r1", "tau1"]].to_numpy() == pytest.approx(np.tile(truth[:3], (9, 1)), rel=0.01)


def test_two_branches_follow_the_cell_files_pulse_response():
    cell = load_cell("lg-hg2")
    found = CellFileElements(cell, (20.0, 400.0))(0.5, 25)
    for seconds in (2, 20, 200):
        ohm = found.r0 + found.r1 * -np.expm1(-seconds / 20) + found.r2 * -np.expm1(-seconds / 400)
        assert ohm == pytest.approx(cell.resistance(0.5, 25, seconds), rel=0.08)


@pytest.mark.parametrize(
    "profile", [profiles.hppc, profiles.tcdrt, profiles.ffcdt, profiles.dst, profiles.mixed]
)
def test_each_profile_uses_most_of_the_charge(profile):
    soc = 1 + np.cumsum(profile()) / 3600
    assert 0.09 < soc.min() < 0.25
    assert soc.max() < 1 + 1e-9


def test_a_round_of_dst_lasts_six_minutes():
    rate_c = profiles.dst()[1:]
    assert (rate_c[:360] == rate_c[360:720]).all()


def test_fast_rows_gather_into_steps_that_keep_the_charge():
    time_s = np.array([0, 0.5, 0.5, 1.0, 1.25, 2.0, 62.0])
    frame = pd.DataFrame({"time_s": time_s, "current_a": [0, 2, 99, 4, 8, 0, 1.0], "voltage_v": 8.0})
    frame["cell_1_v"], frame["cell_2_v"] = 3.9, 4.1
    steps = pd.DataFrame(gather_steps(frame, series=2, parallel=2))
    assert steps["dt_s"].tolist() == [0, 1, 1, 60]
    assert steps["current_a"].tolist() == pytest.approx([0, 1.5, 1, 0.5])
    assert steps["sob"].tolist() == pytest.approx([0.025**2] * 4)
