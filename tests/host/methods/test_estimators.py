import numpy as np
import pandas as pd
import pytest
from filterpy.kalman import ExtendedKalmanFilter, MerweScaledSigmaPoints, UnscentedKalmanFilter

from cellwarden.cell import load_cell
from cellwarden.errors import InputError
from cellwarden.methods import ESTIMATORS, IDENTIFIERS, choose, profiles
from cellwarden.methods.estimators.counting import Counting
from cellwarden.methods.estimators.dual import Dual
from cellwarden.methods.estimators.ekf import Ekf
from cellwarden.methods.estimators.gwpf import Gwpf
from cellwarden.methods.estimators.pf import PARTICLES, Pf
from cellwarden.methods.estimators.rp_akf import RpAkf
from cellwarden.methods.estimators.ukf import Ukf
from cellwarden.methods.models.circuit import Circuit, simulate
from cellwarden.methods.models.elements import CellFileElements, Elements
from cellwarden.methods.models.ocv import TableOcv
from cellwarden.methods.steps import Step, gather_steps
from cellwarden.methods.tracing import run_steps, trace_reference

CELL = load_cell("lg-hg2")
OCV = TableOcv(CELL.ocv)
ELEMENTS = Elements(0.02, 0.01, 20.0, 0.01, 400.0)
REFERENCES = [name for name, entry in ESTIMATORS.items() if entry.reference]


def flown(seconds, elements_at=lambda *_: ELEMENTS, capacity_ah=CELL.capacity_ah, noise_v=0.002):
    """A log's frame under DST from 95%, and its true SOC in percent."""
    frame = simulate(Circuit(OCV, capacity_ah), elements_at, 6 * profiles.dst()[:seconds], 0.95)
    frame["voltage_v"] += np.random.default_rng(0).normal(0, noise_v, seconds)
    return frame, 100 + 100 * frame.pop("net_ah") / capacity_ah


@pytest.fixture(scope="module")
def flight():
    return flown(1500, CellFileElements(CELL, (20.0, 400.0)))


@pytest.mark.parametrize("kind", [Ekf, Ukf])
def test_agrees_with_filterpy(kind):
    steps = gather_steps(flown(400)[0])
    ours = kind()
    trace = run_steps(ours, steps, OCV, lambda *_: ELEMENTS, CELL.capacity_ah, 0.6)

    def voltage(x, amps):
        return np.array([OCV(x[0]) + ELEMENTS.r0 * amps + x[1] + x[2]])

    if kind is Ekf:
        theirs = ExtendedKalmanFilter(3, 1)
    else:
        points = MerweScaledSigmaPoints(3, alpha=1, beta=2, kappa=0)
        theirs = UnscentedKalmanFilter(3, 1, 1, voltage, lambda x, dt, f, b: f @ x + b, points)
    theirs.x = np.array([0.6, 0, 0])
    theirs.P = np.diag([ours.start_sigma, ours.branch_start_v, ours.branch_start_v]) ** 2
    for step, row in zip(steps, trace.itertuples(), strict=True):
        kept = np.exp(-step.dt_s / np.array([np.inf, 20, 400]))
        b = step.current_a * np.array([step.dt_s / 3600 / CELL.capacity_ah, *0.01 * (1 - kept[1:])])
        theirs.Q = step.dt_s * np.diag([ours.drift, ours.branch_drift_v, ours.branch_drift_v]) ** 2
        if kind is Ekf:
            theirs.F, theirs.B = np.diag(kept), b
            theirs.predict(1)
        else:
            theirs.predict(f=np.diag(kept), b=b)
        theirs.R = np.array([[ours.voltage_variance(0.02 * step.current_a + theirs.x[1:].sum())]])
        z = np.array([step.voltage_v])
        if kind is Ekf:
            theirs.update(z, lambda x: np.array([[OCV.slope(x[0]), 1, 1]]), voltage, hx_args=step.current_a)
        else:
            theirs.update(z, amps=step.current_a)
        assert row.soc_pct == pytest.approx(100 * np.clip(theirs.x[0], 0, 1), abs=1e-6)
        assert row.soc_sigma_pct == pytest.approx(100 * theirs.P[0, 0] ** 0.5, abs=1e-6)


@pytest.mark.parametrize("name", REFERENCES)
def test_recovers_from_a_wrong_start(name, flight):
    frame, true_pct = flight
    trace = trace_reference(choose(name), frame, CELL, initial_soc_pct=65)
    assert (trace["soc_pct"] - true_pct)[900:].abs().mean() < 3


@pytest.mark.parametrize("identifier", IDENTIFIERS)
def test_an_identifier_corrects_a_cell_file_whose_resistance_is_wrong(identifier):
    filed = CellFileElements(CELL, (5.0, 60.0))(0.7, 25)
    frame, _ = flown(900, lambda *_: Elements(1.5 * filed.r0, 0.005, 5.0, 0.005, 60.0), noise_v=0)

    def voltage_error(method):
        return (
            (trace_reference(method, frame, CELL)["voltage_pred_v"] - frame["voltage_v"])[400:].abs().mean()
        )

    assert voltage_error(choose("ekf", identifier)) < voltage_error(choose("ekf")) / 2


@pytest.mark.parametrize("name", ["pf", "gwpf"])
def test_the_seed_decides_a_particle_filter(name, flight):
    first, again, other = (trace_reference(choose(name, seed=s), flight[0][:100], CELL) for s in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert not first["soc_pct"].equals(other["soc_pct"])


def test_wolves_keep_the_diversity_that_resampling_loses():
    def distinct(particle_filter):
        particle_filter.start(OCV, 3, 0.5)
        particle_filter.step(Step(0, 0, 0, OCV(0.6)), ELEMENTS)
        return len(set(particle_filter.particles))

    assert distinct(Pf(voltage_sigma_v=0.02)) < PARTICLES / 3
    assert distinct(Gwpf(voltage_sigma_v=0.02)) == PARTICLES


def test_vcr_never_reads_the_current(flight):
    frame = flight[0][50:400]
    blind = frame.assign(current_a=0.0)
    seen, unseen = (trace_reference(choose("vcr-paper"), log, CELL)["soc_pct"] for log in (frame, blind))
    assert seen.equals(unseen)


def test_dual_learns_capacity_and_resistance():
    one_rc = Elements(0.02, 0.01, 30.0)
    frame, _ = flown(4000, lambda *_: Elements(0.026, 0.013, 30.0), capacity_ah=2.6)
    dual = Dual(drift=1e-5, voltage_sigma_v=0.01, load_share=0, resistance_sigma=0.3, capacity_sigma=0.1)
    run_steps(dual, gather_steps(frame), OCV, lambda *_: one_rc, 3.0)
    assert (dual.capacity_ah, dual.resistance_scale) == pytest.approx((2.6, 1.3), rel=0.03)


def test_sage_husa_finds_the_voltage_noise():
    akf = RpAkf(drift=1e-5, voltage_sigma_v=0.005, load_share=0)  # floors low enough not to bind
    run_steps(akf, gather_steps(flown(900, noise_v=0.02)[0]), OCV, lambda *_: ELEMENTS, CELL.capacity_ah)
    assert akf.r**0.5 == pytest.approx(0.02, rel=0.3)


def test_the_pid_integrates_only_between_its_dead_zone_and_its_limit():
    def settled(error_v):
        akf = RpAkf(k_p=1, k_i=0.1, k_d=0.5, integral_limit_v=0.05)
        return [akf.pid_increment(error_v) for _ in range(3)]

    assert settled(0.001) == [0, 0, 0]
    assert settled(0.01) == pytest.approx([0.016, -0.004, 0.001])
    assert settled(0.1) == pytest.approx([0.15, -0.05, 0])


def test_counting_looks_the_voltage_up_only_after_a_rest():
    steps = [Step(t, 1, -3.0 if t < 360 else 0, OCV(0.3)) for t in range(400)]
    soc_pct = run_steps(Counting(rest_s=30), steps, OCV, lambda *_: ELEMENTS, 3, 0.9)["soc_pct"]
    assert (soc_pct[380], soc_pct[399]) == pytest.approx((80, 30))


@pytest.mark.parametrize("name", REFERENCES)
def test_a_pack_is_its_mean_cell(name, flight):
    frame = flight[0][:60]
    pack = frame.assign(voltage_v=6 * frame["voltage_v"], current_a=2 * frame["current_a"])
    one, many = trace_reference(choose(name), frame, CELL), trace_reference(choose(name), pack, CELL, 6, 2)
    assert many["soc_pct"].tolist() == pytest.approx(one["soc_pct"].tolist())
    assert many["voltage_pred_v"].tolist() == pytest.approx((6 * one["voltage_pred_v"]).tolist())
    assert many["capacity_ah"].tolist() == pytest.approx((2 * one["capacity_ah"]).tolist())


@pytest.mark.parametrize("name", REFERENCES)
def test_wild_rows_give_finite_numbers(name):
    frame = pd.DataFrame(
        {"time_s": [0, 1, 2, 9e4, 9e4, 9e4 + 1], "current_a": [0, -500, 500, -3, 0, 0.0], "voltage_v": 3.7}
    )
    frame.loc[2, "voltage_v"] = 0
    assert np.isfinite(trace_reference(choose(name), frame, CELL).drop(columns="time_left_s")).all(axis=None)


@pytest.mark.parametrize(
    "arguments, words",
    [(["kalman"], "choose from rp-ukf"), (["ukf", "rls"], "pgils"), (["vcr", "ffrls"], "cannot use")],
)
def test_a_bad_choice_is_explained(arguments, words):
    with pytest.raises(InputError, match=words):
        choose(*arguments)
