"""A gauge on a simulated pack, whose dynamics are not the gauge's own."""

from array import array
from dataclasses import replace

from cellwarden.cell import load_cell
from cellwarden.simulation import simulated_cell
from cellwarden_fw.estimate.gauge import Gauge
from cellwarden_hil.simulator import Pack, PackSpec, loads

CUTOFF_V = 3.3


def generic(chemistry, capacity_ah=5.0):
    return replace(load_cell(f"generic-{chemistry}"), capacity_ah=capacity_ah)


class Flight:
    def __init__(self, series=1, cell=None, **spec):
        self.pack = Pack(PackSpec(series=series, **spec))
        cell = cell or simulated_cell(self.pack.spec.chemistry)
        self.gauge = Gauge(cell.to_firmware(), series, 1, round(CUTOFF_V * 1000), 300_000)
        self.run(1, 0)

    def run(self, seconds, amps=None, doubt=0, sensor_gain=1.0):
        if amps is not None:
            self.pack.plug(loads.constant_current(amps))
        for _ in range(seconds):
            self.pack.step(1.0)
            self.sample(1000, round(self.pack.current_a * 1000 * sensor_gain), doubt)

    def run_down_to(self, soc, amps):
        """With gusts of a fifth either way."""
        while min(cell.soc for cell in self.pack.cells) > soc:
            self.run(4, 0.8 * amps)
            self.run(4, 1.2 * amps)

    def sample(self, dt_ms, current_ma, doubt=0):
        cell_uv = array("i", [round(cell.voltage_v * 1e6) for cell in self.pack.cells])
        self.gauge.step(dt_ms, current_ma, cell_uv, round(self.pack.cells[0].temp_c * 100), doubt)

    def rest_at(self, soc):
        """Put every cell there, unseen by the gauge."""
        self.pack.plug(loads.constant_current(0))
        for cell in self.pack.cells:
            cell.soc = soc
        self.pack.step(3600.0)

    @property
    def error(self):
        return abs(self.gauge.soc_ppm / 1e6 - min(cell.soc for cell in self.pack.cells))
