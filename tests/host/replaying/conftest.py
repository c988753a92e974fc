import pandas as pd
import pytest

from cellwarden.commands import main
from cellwarden_hil.simulator import PackSpec, flight_log


@pytest.fixture(scope="session")
def flight():
    """Seven minutes of a 4S pack of 5 Ah from full, with each cell's voltage and the true Ah."""
    return pd.DataFrame(flight_log(PackSpec(series=4), seconds=420, dt_ms=1000))


@pytest.fixture
def replay_command(tmp_path):
    """Save a frame and replay it. Gives the exit status and the output folder."""

    def run(frame, *options, out="run", name="log.csv"):
        frame.to_csv(tmp_path / name, index=False)
        cell = [] if "--pack" in options else ["--cell", "generic-lipo", "--capacity-ah", "5"]
        status = main(
            ["replay", str(tmp_path / name), *cell, "--out", str(tmp_path / out), *map(str, options)]
        )
        return status, tmp_path / out

    return run
