import json
import subprocess
import sys

import pandas as pd
import pytest

import cellwarden
from cellwarden_hil.simulator import PackSpec, cycler, flight_log

pytestmark = pytest.mark.filterwarnings("ignore:.*rough model")


@pytest.fixture(scope="module")
def flight():
    return pd.DataFrame(flight_log(PackSpec(series=3), seconds=400, dt_ms=1000))


def test_importing_the_package_is_light():
    program = "import sys, cellwarden; sys.exit('pandas' in sys.modules or 'fit' not in dir(cellwarden))"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_a_file_and_its_frame_replay_alike_and_save_the_commands_files(flight, tmp_path):
    path = tmp_path / "flight.csv"
    flight.to_csv(path, index=False)
    frame = cellwarden.read_log(path)
    before = frame.copy()
    result = cellwarden.replay(frame, "generic-lipo", capacity_ah=5)
    assert frame.attrs["series"] == 3
    assert frame.equals(before)
    assert result.trace.equals(cellwarden.replay(path, "generic-lipo", capacity_ah=5).trace)
    assert result.reference.to_numpy() == pytest.approx(100 + 20 * flight["net_ah"].to_numpy())

    result.save(tmp_path / "run")
    assert json.loads((tmp_path / "run/summary.json").read_text()) == result.summary
    assert pd.read_csv(tmp_path / "run/trace.csv")["soc_pct"].tolist() == result.trace["soc_pct"].tolist()


def test_a_cell_fitted_to_frames_tracks_a_flight(flight):
    lab = [pd.DataFrame(columns) for columns in cycler.characterise().values()]
    cell = cellwarden.fit(lab, capacity_ah=5)
    assert cellwarden.replay(flight, cell, initial_soc=60).summary["soc_error"]["mae_pct"] < 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"initial_soc": 170}, "0 to 100"),
        ({"series": 5}, "series"),
        ({"capacity_ah": -1}, "200 Ah"),
        ({"parallel": 1.5}, "whole number"),
    ],
)
def test_bad_input_raises_input_error(flight, options, cause):
    with pytest.raises(cellwarden.InputError, match=cause):
        cellwarden.replay(flight, "generic-lipo", **options)
