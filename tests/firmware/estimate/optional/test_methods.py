from array import array

import numpy as np
import pandas as pd
import pytest

from cellwarden.cell import load_cell
from cellwarden.device.settings import optional_modules
from cellwarden.logs import log_from_frame
from cellwarden.methods import choose, profiles
from cellwarden.methods.identifiers.f_mils import FMils
from cellwarden.methods.models.circuit import Circuit, simulate
from cellwarden.methods.models.elements import CellFileElements
from cellwarden.pack import build_config
from cellwarden.replaying import replay_log
from cellwarden_fw import wording
from cellwarden_fw.estimate import layout as at
from cellwarden_fw.estimate.gauge import Gauge
from cellwarden_fw.estimate.kalman import NOISE, SENSITIVITIES
from cellwarden_fw.estimate.optional import Stages, attach
from cellwarden_fw.estimate.optional.ffrls import forget_and_update
from cellwarden_fw.estimate.optional.mils import Mils
from cellwarden_fw.estimate.optional.rp_akf import RpAkf
from cellwarden_hil.builder.bundle import firmware_files
from cellwarden_hil.checked import checked_arithmetic

CELL = load_cell("lg-hg2")
CHOICES = [("rp-ukf", "ffrls"), ("rp-ukf", "mils"), ("rp-akf", "f-mils"), ("rp-akf", "pgils"), ("vcr", None)]


def flown(seconds, resistance_scale=1.0):
    filed = CellFileElements(CELL, (12.0, 220.0))

    def elements_at(soc, temp_c):
        found = filed(soc, temp_c)
        return found._replace(**{r: getattr(found, r) * resistance_scale for r in ("r0", "r1", "r2")})

    return simulate(Circuit(CELL.ocv, 3.0), elements_at, 3 * profiles.dst()[:seconds], 0.9)


def gauge_with(estimator="rp-ukf", identifier=None, series=1):
    gauge = Gauge(CELL.to_firmware(), series, 1, 2800, 60_000)
    attach(gauge, wording.ESTIMATORS.index(estimator), wording.IDENTIFIERS.index(identifier or "pgils"))
    return gauge


def fly(gauge, frame):
    for row in frame.itertuples():
        cell_uv = array("i", [round(row.voltage_v * 1e6) + 2000 * cell for cell in range(16)])
        gauge.step(1000, round(row.current_a * 1000), cell_uv, 2500, 0)
    return gauge


def test_the_stages_are_the_gauges_own():
    own, staged = (Gauge(CELL.to_firmware(), 3, 1, 2800, 60_000) for _ in range(2))
    staged.estimate = Stages().estimate
    assert fly(own, flown(300)).state == fly(staged, flown(300)).state


@pytest.mark.parametrize("identifier", ["ffrls", "mils", "f-mils"])
def test_identifiers_find_a_raised_resistance(identifier):
    gauge = fly(gauge_with(identifier=identifier), flown(900, resistance_scale=1.4))
    assert gauge.state[at.IDENTIFIED_SCALE] / 4096 == pytest.approx(1.4, rel=0.05)


def float_update(theta, p, h, y, noise, weights):
    gain = p @ h.T @ np.linalg.inv(h @ p @ h.T + noise**2 * np.eye(len(y)))
    return theta + gain @ (weights * (y - h @ theta)), p - gain @ h @ p


@pytest.mark.parametrize("name", ["ffrls", "mils", "f-mils"])
def test_the_fixed_point_recursion_follows_the_papers(name):
    random = np.random.default_rng(0)
    s = gauge_with().state
    s[at.PGILS_P] = s[at.PGILS_P + 3] = 1 << 20
    update = forget_and_update if name == "ffrls" else Mils(name == "f-mils").update
    theta, p, rows, last_ma = np.zeros(2), np.eye(2) / 1024, [], 0
    for k in range(150):
        h = random.integers(-12_000, 12_000, 2)
        y = h @ ([0.075, -0.04] if k < 60 else [0.01, 0.05])
        s[at.CURRENT_MA] = int(random.integers(0, 5000))
        s[at.PGILS + SENSITIVITIES], s[at.PGILS + SENSITIVITIES + 1] = h.tolist()
        s[at.FIT_ERROR] = round(y - h @ s[at.FAST_THETA : at.SLOW_THETA + 1] / 2**24)
        update(s, at.PGILS)

        weight = FMils().weight(abs(s[at.CURRENT_MA] - last_ma) / 1000) if name == "f-mils" else 1
        last_ma = s[at.CURRENT_MA]
        rows = [*rows[-3:], [*h, y, weight]]
        window = np.array(rows[-1:] if name == "ffrls" else rows)
        p = p / 0.985 if name == "ffrls" else p
        theta, p = float_update(theta, p, window[:, :2], window[:, 2], s[at.PGILS + NOISE], window[:, 3])
        assert np.array(s[at.FAST_THETA : at.SLOW_THETA + 1]) / 2**24 == pytest.approx(theta, abs=0.0006)


def test_rp_akf_recovers_from_a_wrong_start_and_finds_the_noise():
    frame, akf = flown(1500), RpAkf()
    frame["voltage_v"] += np.random.default_rng(0).normal(0, 0.03, len(frame))
    gauge, stages = gauge_with(), Stages()
    stages.update_soc, gauge.estimate = akf.update, stages.estimate
    s = fly(gauge, frame[:1]).state
    s[at.SOC] -= (1 << 26) // 5
    s[at.SIGMA] = (1 << 17) // 5
    s[at.UKF_P] = s[at.SIGMA] ** 2
    fly(gauge, frame[1:])
    assert gauge.soc_ppm / 1e6 == pytest.approx(1 + frame["net_ah"].iloc[-1] / 3, abs=0.03)
    assert akf.r**0.5 * 128e-6 == pytest.approx(0.03, rel=0.3)


def test_vcr_never_reads_the_current():
    frame = flown(900)[20:]
    seen, blind = fly(gauge_with("vcr"), frame), fly(gauge_with("vcr"), frame.assign(current_a=7.0))
    assert seen.soc_ppm == blind.soc_ppm
    assert seen.soc_ppm / 1e6 == pytest.approx(1 + frame["net_ah"].iloc[-1] / 3, abs=0.04)


@pytest.mark.parametrize("estimator, identifier", CHOICES)
def test_wild_samples_overflow_nothing(estimator, identifier):
    random = np.random.default_rng(3)
    with checked_arithmetic():
        gauge = gauge_with(estimator, identifier, series=2)
        for _ in range(500):
            dt_ms = int(random.choice([0, 100, 1000, 1000, 60_000]))
            current_ma = int(random.choice([500, 30_000, 500_000]) * random.uniform(-1, 1))
            cell_uv = array("i", random.integers(2_500_000, 4_400_000, 16).tolist())
            gauge.step(dt_ms, current_ma, cell_uv, int(random.integers(-4000, 8500)), 0)
            assert 0 <= gauge.soc_ppm <= 1_000_000


@pytest.mark.usefixtures("qemu")  # for its skip where there is no emulator
@pytest.mark.parametrize("estimator, identifier", CHOICES)
def test_the_emulator_gives_the_same_trace(estimator, identifier):
    frame = flown(300, 1.3)
    log = log_from_frame(frame.assign(voltage_v=3 * frame["voltage_v"]), series=3)
    method = choose(estimator, identifier)
    host, device = (replay_log(log, CELL, method=method, target=name).trace for name in ("host", "qemu"))
    pd.testing.assert_frame_equal(host, device, check_exact=True)
    assert not host["soc_pct"].equals(replay_log(log, CELL).trace["soc_pct"])


def test_a_board_carries_only_what_its_pack_asks_for():
    def optional_files(estimator, identifier):
        files = firmware_files(
            "pyboard_bq76952",
            optional_modules(build_config(CELL, estimator=estimator, identifier=identifier)),
        )
        return sorted(name.rpartition("optional")[2] for name in files if "optional" in name)

    assert optional_files("rp-ukf", "pgils") == []
    assert optional_files("vcr", "pgils") == [".mpy"]
    assert optional_files("rp-ukf", "ffrls") == [".mpy", "_ffrls.mpy"]
    assert optional_files("rp-akf", "f-mils") == [".mpy", "_mils.mpy", "_rp_akf.mpy"]
