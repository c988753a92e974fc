"""Whatever the samples hold, the BMS neither raises nor overflows."""

import random

import pytest

from cellwarden.cell import load_cell
from cellwarden.pack import build_config
from cellwarden_fw.bms import Bms
from cellwarden_fw.sample import ABSENT, Sample
from cellwarden_hil.checked import checked_arithmetic

HUGE = 2**30 - 1


@pytest.mark.parametrize("seed", range(12))
def test_wild_samples(seed):
    rng = random.Random(seed)
    series = rng.choice([1, 2, 6, 16])
    gain_ppm = rng.choice([800_000, 1_200_000])
    cell = load_cell(rng.choice(["generic-lipo", "a123-lfp"]))
    parallel = rng.choice([1, int(200 / cell.capacity_ah)])
    bms = Bms(build_config(cell, series, parallel, current_gain_ppm=gain_ppm, pack_gain_ppm=gain_ppm))
    sample = Sample()
    # The gauge walks through a gap a minute at a time, which would take this test hours.
    gauge_step = bms.gauge.step
    bms.gauge.step = lambda dt_ms, *readings: gauge_step(min(dt_ms, 60_000), *readings)

    def reading(usual, spread):
        if rng.random() > wildness:
            return usual + rng.randint(-spread, spread)
        return rng.choice([ABSENT, HUGE, 0, -1, rng.randint(-2 * abs(usual), 2 * abs(usual))])

    with checked_arithmetic():
        for tick in range(500):
            if tick % 20 == 0:
                wildness = rng.choice([0, 0, 0.02, 0.5])
                current_ma = rng.choice([0, 0, 200, 5000, -20_000, -500_000, 500_000])
                cell_uv = rng.choice([520_000, 3_300_000, 3_900_000, 4_200_000, 4_980_000])
                dt_ms = rng.choice([0, 100, 100, 1000, 60_000, 40_000_000])
                flags = rng.choice([0, 0, 1, rng.randrange(64)])
            sample.dt_ms, sample.flags = reading(dt_ms, 1), flags
            sample.current_ma = reading(current_ma, 20)
            sample.pack_mv, sample.load_mv = (reading(cell_uv * series // 1000, 50) for _ in range(2))
            for index in range(series):
                sample.cell_uv[index] = reading(cell_uv, 15_000)
            for index in range(4):
                sample.temp_cdeg[index] = reading(2500, 30)
            bms.step(sample)
            assert not bms.estimator.raised
            assert 0 <= bms.gauge.soc_ppm <= 1_000_000 or not bms.status.pack_mv
            assert not bms.status.bleed_mask & bms.status.bleed_mask << 1
