"""The fixed-point filter stays with its float reference, and both with the real cell."""

from array import array

import numpy as np
import pytest

from cellwarden.cell import load_cell
from cellwarden.float_gauge import FloatGauge
from cellwarden.logs import read_log
from cellwarden_fw.estimate.gauge import Gauge


def both(cell, frame, guess=None, offsets_v=(0.0,)):
    """Rows of fixed SOC, float SOC, fixed sigma, float sigma and the worst gap for any one cell."""
    series, image = len(offsets_v), cell.to_firmware()
    fixed = Gauge(image, series, 1, 2500, 50_000)
    floating = FloatGauge(array("H", image), series, guess)
    if guess is not None:
        fixed.guess(round(guess * 1e6))
    frame = frame[frame["time_s"].diff().fillna(1).between(0.9, 62)]
    rows = []
    for dt_s, row in zip(frame["time_s"].diff().fillna(0).clip(upper=62), frame.itertuples(), strict=True):
        volts = [row.voltage_v + offset for offset in offsets_v]
        cell_uv = array("i", [round(v * 1e6) for v in volts])
        dt_ms, current_ma = round(dt_s * 1000), round(row.current_a * 1000)
        assert fixed.step(dt_ms, current_ma, cell_uv, round(row.temp_c * 100), 0)
        floating.step(dt_ms / 1000, current_ma / 1000 / cell.capacity_ah, volts, row.temp_c)
        gap = max(abs(a / 1e6 - b) for a, b in zip(fixed.cell_soc_ppm, floating.cell_soc, strict=True))
        rows.append((fixed.soc_ppm / 1e6, floating.soc, fixed.soc_sigma_ppm / 1e6, floating.sigma, gap))
    return np.array(rows).T


@pytest.mark.parametrize(
    ("name", "log", "first_row", "guess"),
    [
        ("lg-hg2", "lg_18650hg2/25C_US06", 0, 0.7),
        ("lg-hg2", "lg_18650hg2/-10C_US06", 1000, None),
        ("panasonic-18650pf", "panasonic_18650pf/0C_US06", 0, None),
        ("panasonic-18650pf", "panasonic_18650pf/25C_C20", 0, None),
        ("a123-lfp", "a123_lfp/25C_DYN", 22_000, None),
    ],
)
def test_soc_is_within_a_tenth_of_a_point(data_dir, name, log, first_row, guess):
    frame = read_log(data_dir / f"{log}.csv", series=1).frame.iloc[first_row:]
    fixed, floating, fixed_sigma, float_sigma, _ = both(load_cell(name), frame, guess)
    assert np.ptp(floating) > 0.25
    assert np.abs(fixed - floating).max() < 0.001
    assert np.median(np.abs(fixed_sigma / float_sigma - 1)) < 0.03


def test_each_cell_of_an_uneven_pack_is_within_a_tenth_of_a_point(data_dir):
    frame = read_log(data_dir / "lg_18650hg2/25C_US06.csv").frame.iloc[500:3000]
    fixed, floating, _, _, gap = both(load_cell("lg-hg2"), frame, offsets_v=(0, 0.02, -0.03, 0.005))
    assert np.abs(fixed - floating).max() < 0.0015
    assert gap.max() < 0.001
