from dataclasses import replace

import numpy as np
import pytest

from cellwarden.cell import load_cell
from cellwarden.pack import build_config
from cellwarden_fw.sample import REPLAYED, Sample
from cellwarden_hil.bus.listeners import listen
from cellwarden_hil.bus.recording import BusRecording
from cellwarden_hil.targets import Samples


class Feed:
    """Steady readings into a target, and what it says on its buses."""

    def __init__(self, target, series=6, capacity_ah=10, buses=True, soc_ppm=None, **settings):
        cell = replace(load_cell("generic-lipo"), capacity_ah=capacity_ah)
        target.start(build_config(cell, series, **settings).to_blob(), buses=buses, initial_soc_ppm=soc_ppm)
        self.target = target
        self.cell_v = [3.95 + 0.003 * (n * 7 % 16) for n in range(series)]
        self.recording = BusRecording()
        self.time_s = 0.0

    def run(self, seconds, current_a=0.0, temp_c=25.0, dt_ms=100):
        sample = Sample()
        sample.dt_ms, sample.current_ma, sample.flags = dt_ms, round(current_a * 1000), REPLAYED
        for n, volts in enumerate(self.cell_v):
            sample.cell_uv[n] = round(volts * 1e6)
        if temp_c is not None:
            sample.temp_cdeg[0], sample.temp_cdeg[1] = round(temp_c * 100), round(temp_c * 100) - 150
        count = round(seconds * 1000 / dt_ms) - 1
        if count:  # all but the last in a batch, which is much quicker
            steady = Samples(
                dt_ms=dt_ms,
                current_ma=np.full(count, sample.current_ma),
                cell_uv=np.tile(sample.cell_uv, (count, 1)),
                temp_cdeg=np.tile(sample.temp_cdeg, (count, 1)),
                flags=REPLAYED,
            )
            list(self.target.replay(steady))
        self.telemetry = self.target.step(sample)
        self.time_s = self.telemetry.time_ms / 1000
        self.recording.add(self.target.take_bus())
        return self.time_s

    def heard(self):
        return listen(self.recording)


@pytest.fixture
def feed():
    return Feed
