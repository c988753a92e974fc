import numpy as np
import pandas as pd
import pytest

from cellwarden.logs import read_log


@pytest.fixture
def flight():
    """Five minutes of a 4S 5 Ah pack at 2 Hz, in the columns and signs of `Log.frame`."""
    time = np.arange(600) * 0.5
    current = -np.round(np.where(time < 10, 0.4, 18 + 7 * np.sin(time / 2) + 5 * (time % 40 < 8)), 2)
    cell = 4.18 + np.cumsum(current) * 0.5 / 3600 / 5 * 0.9 + 0.006 * current
    return pd.DataFrame({"time_s": time, "current_a": current, "voltage_v": np.round(4 * cell, 2)})


@pytest.fixture
def read_text(tmp_path):
    def read(content, encoding="utf-8", **options):
        path = tmp_path / "log"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return read_log(path, **options)

    return read


@pytest.fixture
def same():
    def check(log, expected, atol=1e-4):
        for name in expected:
            np.testing.assert_allclose(log.frame[name], expected[name], atol=atol, err_msg=name)

    return check
