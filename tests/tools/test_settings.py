import shutil
from array import array

import pandas as pd
import pytest

from cellwarden.cell import load_cell
from cellwarden.methods import profiles
from cellwarden.methods.models.circuit import Circuit, simulate
from cellwarden.methods.models.elements import CellFileElements
from cellwarden_fw.estimate import tuning
from cellwarden_fw.estimate.gauge import Gauge
from tools.settings.choosing import RANGES, choose, draw
from tools.settings.compiled_gauge import CompiledGauge, Recording


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_compiled_gauge_gives_the_firmwares_integers_under_other_settings(monkeypatch):
    cell = load_cell("lg-hg2")
    frame = simulate(Circuit(cell.ocv, 2.4), CellFileElements(cell, (20, 400)), 3 * profiles.dst()[:600], 0.8)
    recording = Recording.of(frame.assign(temp_c=25.0), cell)
    values = {name: RANGES[name].to_firmware(value) for name, value in draw(2)[1].items()}
    compiled = CompiledGauge(list(RANGES))
    usual, steps = compiled.run(recording), compiled.run(recording, **values)
    for name, value in values.items():
        monkeypatch.setattr(tuning, name, value)
    gauge, wanted = Gauge(recording.image, 1, 1, 2500, 100_000), []
    for row, (dt_ms, current_ma, cell_uv, temp_cdeg) in enumerate(recording.rows.tolist()):
        if gauge.step(dt_ms, current_ma, array("i", [cell_uv]), temp_cdeg, 0):
            wanted.append([row, gauge.soc_ppm, gauge.soc_sigma_ppm])
    assert steps.tolist() == wanted[1:] != usual.tolist()


def test_a_cell_that_is_left_out_has_no_say():
    def figures(a, b):
        return pd.DataFrame(
            {"cell": ["a", "b"], "mae_pct": [a, b], "median_sigma_pct": 1, "within_2_sigma": 1}
        )

    candidates, tables = [{"x": 1.0}, {"x": 2.0}], [figures(0.1, 1.1), figures(1, 1)]
    assert choose(candidates, tables) == {"x": pytest.approx(1)}
    assert choose(candidates, tables, without="a") == {"x": pytest.approx(2)}
