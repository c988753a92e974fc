import numpy as np
import pytest

from cellwarden.methods import IDENTIFIERS, profiles
from cellwarden.methods.identifiers.f_mils import FMils
from cellwarden.methods.identifiers.ffrls import Ffrls
from cellwarden.methods.identifiers.mils import Mils
from cellwarden.methods.identifiers.pgils import Pgils
from cellwarden.methods.models.circuit import Circuit, simulate
from cellwarden.methods.models.elements import Elements
from cellwarden.methods.models.ocv import NernstOcv
from cellwarden.methods.models.s_ecp import SEcp
from cellwarden.methods.models.s_epm import SEpm
from cellwarden.methods.steps import Step, gather_steps

CAPACITY_AH = 3.0
OCV = NernstOcv(3.7, 0.12, -0.11)
ONE_RC = Elements(0.020, 0.012, 15.0)
TWO_RC = Elements(0.020, 0.008, 4.0, 0.015, 60.0)


def synthetic(circuit, elements_at, period_s=1):
    """Steps with the true SOC and OCV; the current changes at random every few steps."""
    current_a = np.repeat(np.random.default_rng(1).uniform(-6, 3, 600), 3)
    model, soc, rows = circuit(OCV, CAPACITY_AH), 0.9, []
    for k, amps in enumerate(current_a / period_s):
        step = Step(k * period_s, period_s, amps, 0.0)
        soc += model.soc_change(step)
        model.advance(step, elements_at(k))
        rows.append((step._replace(voltage_v=model.voltage(soc)), soc, OCV(soc)))
    return rows


def feed(identifier, rows):
    return np.array([identifier.update(*row) - row[0].voltage_v for row in rows])


@pytest.mark.parametrize("period_s", [1, 2])
@pytest.mark.parametrize(
    "kind, circuit, truth, tolerance",
    [
        (Pgils, SEpm, ONE_RC, 0.08),  # its regression takes OCV(k-1) for OCV(k)
        (Ffrls, Circuit, TWO_RC, 0.001),
        (Mils, SEcp, ONE_RC, 0.001),
        (FMils, SEcp, ONE_RC, 0.001),
    ],
)
def test_known_parameters_are_recovered(kind, circuit, truth, tolerance, period_s):
    identifier = kind(period_s)
    errors_v = feed(identifier, synthetic(circuit, lambda k: truth, period_s))
    assert identifier.elements() == pytest.approx(truth, rel=tolerance)
    assert np.abs(errors_v[-500:]).max() < 1e-4


def test_pgils_finds_the_nernst_curve_and_its_second_pass_starts_from_the_first():
    rows = synthetic(SEpm, lambda k: ONE_RC)
    pgils = Pgils()
    first_v = feed(pgils, rows)
    second_v = feed(pgils.second_pass(), rows)
    soc = np.linspace(0.7, 0.9, 5)
    assert pgils.ocv()(soc) == pytest.approx(OCV(soc), abs=0.002)
    assert np.abs(second_v[1:60]).max() < np.abs(first_v[1:60]).max() / 100


def test_pgils_recursion_equals_the_batch_solution():
    noise = np.random.default_rng(2)
    rows = [
        (step._replace(voltage_v=step.voltage_v + noise.normal(0, 1e-3)), soc, ocv_v)
        for step, soc, ocv_v in synthetic(SEpm, lambda k: ONE_RC)
    ]
    pgils = Pgils()
    feed(pgils, rows)
    u, i, soc = np.array([(step.voltage_v, step.current_a, soc) for step, soc, _ in rows]).T
    a = np.column_stack([np.ones(len(u) - 1), u[:-1], np.log(soc[1:]), np.log(1 - soc[1:]), i[1:], i[:-1]])
    assert pgils.theta == pytest.approx(np.linalg.lstsq(a, u[1:])[0], rel=1e-3)


def test_ffrls_follows_a_resistance_that_changes():
    ffrls = Ffrls()
    feed(ffrls, synthetic(Circuit, lambda k: TWO_RC if k < 600 else TWO_RC._replace(r0=0.03)))
    assert ffrls.elements().r0 == pytest.approx(0.03, rel=0.01)


def test_f_mils_weighs_up_only_jumps():
    weights = [FMils().weight(jump_a) for jump_a in (0, 0.9, 1, 2, 500)]
    assert weights == pytest.approx([1, 1, 1.5, 1 + 0.5**0.5, 2], abs=0.002)


@pytest.mark.parametrize("name", IDENTIFIERS)
def test_hours_of_rest_do_no_harm(name):
    frame = simulate(SEpm(OCV, CAPACITY_AH), lambda *_: ONE_RC, CAPACITY_AH * profiles.hppc()[:9000], 0.95)
    rows = zip(gather_steps(frame), 1 + frame["net_ah"] / CAPACITY_AH, strict=True)
    errors_v = feed(IDENTIFIERS[name].load()(), [(step, soc, OCV(soc)) for step, soc in rows])
    assert np.abs(errors_v[4400:]).max() < 0.005


def test_a_gap_in_the_log_teaches_nothing():
    rows = synthetic(SEcp, lambda k: ONE_RC)
    mils = Mils()
    feed(mils, rows)
    before = mils.theta.copy()
    assert np.isnan(mils.update(Step(5000, 600, -1.0, 3.0), 0.5, 3.7))
    assert (mils.theta == before).all()
