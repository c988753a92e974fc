"""No overflow anywhere within the design's limits."""

import random
from array import array
from dataclasses import replace

import numpy as np
import pytest

from cellwarden.cell import load_cell, shipped_names
from cellwarden_fw.estimate.gauge import ASLEEP, Gauge
from cellwarden_hil.checked import checked_arithmetic


def extreme_run(seed, samples=250):
    rng = random.Random(seed)
    cell = load_cell(rng.choice(shipped_names()))
    if seed % 5 == 4:  # the largest figures that a cell file may hold
        terms, sigma_v = (
            np.full_like(cell.terms, rng.choice([0, 2.0])),
            np.full_like(cell.sigma_v, rng.choice([0, 2.0])),
        )
        cell = replace(
            cell, terms=terms, sigma_v=sigma_v, diffusion_h=0.25, core_heating_k=8, resistance_sigma=0.45
        )
    capacity_ah, parallel = rng.choice([(0.5, 1), (3, 1), (5, 4), (200, 1), (2, 100)])
    series = rng.choice([1, 2, 6, 16])
    gauge = Gauge(
        replace(cell, capacity_ah=capacity_ah).to_firmware(),
        series,
        parallel,
        rng.choice([2000, 3500]),
        500_000,
    )
    if rng.random() < 0.5:
        gauge.guess(rng.choice([0, 700_000, 1_000_000]))
    for sample in range(samples):
        if sample == 0 or rng.random() < 0.1:
            current_ma = rng.choice([0, 500_000, -500_000, rng.randint(-500_000, 500_000), -gauge.rated_mah])
            dt_ms = rng.choice([0, 1, 100, 1000, 1000, 7000, 62_000, 700_000])
            temp_cdeg = rng.choice([-4000, 2500, 8500, rng.randint(-4000, 8500)])
            centre, spread = rng.choice(
                [(3_700_000, 30_000), (3_300_000, 1000), (4_200_000, 0), (2_500_000, 2_500_000)]
            )
            doubt = rng.choice([0, 0, 0, 0, 1, 2, 3, 4])
            gauge.bleed_ma[0] = rng.choice([0, 0, 2000])
        cell_uv = array("i", [centre + rng.randint(-spread, spread) for _ in range(series)])
        gauge.step(
            rng.choice([dt_ms, 7_200_000, 500_000_000]) if doubt == ASLEEP else dt_ms,
            max(current_ma, -500_000),
            cell_uv,
            temp_cdeg,
            doubt,
        )
        if rng.random() < 0.01:
            gauge.anchor_full()
        if rng.random() < 0.01:
            gauge.restore(False)
        assert 0 <= gauge.soc_ppm <= 1_000_000 and gauge.soc_sigma_ppm > 0
        assert all(0 <= soc_ppm <= 1_000_000 for soc_ppm in gauge.cell_soc_ppm)
        assert -1 <= gauge.time_left_low_s <= gauge.time_left_s
        assert gauge.energy_left_mwh >= 0 and 0 <= gauge.current_2s_ma <= 500_000


@pytest.mark.parametrize("seed", range(30))
def test_no_overflow_at_the_limits(seed):
    with checked_arithmetic():
        extreme_run(seed)
