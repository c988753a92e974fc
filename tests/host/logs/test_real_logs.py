"""Public files against the figures published beside them."""

import shutil

import numpy as np
import pandas as pd
import pytest

from cellwarden.logs import log_from_frame, read_log


def published(folder):
    lines = [line for line in (folder / "SOURCES.md").read_text("utf-8").splitlines() if line.startswith("|")]
    header, _, *rows = ([cell.strip() for cell in line.replace("\\|", "").split("|")] for line in lines)
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.mark.parametrize(("folder", "files"), [("exports", 15), ("flights", 4)])
def test_every_file_gives_its_published_figures_whatever_its_name(data_dir, tmp_path, folder, files):
    entries = published(data_dir / folder)
    assert len(entries) >= files
    for entry in entries:
        log = read_log(shutil.copyfile(data_dir / folder / entry["File"], tmp_path / "nameless"))
        time, current, voltage = (log.frame[name].to_numpy() for name in ("time_s", "current_a", "voltage_v"))
        figures = [len(time), np.ptp(time), voltage.min(), voltage.max(), np.abs(current).max()]
        expected = [float(entry[key]) for key in ("Rows", "Duration s", "V min", "V max", "Peak I A")]
        assert len(time) == expected[0], entry["File"]
        assert figures == pytest.approx(expected, rel=2e-4, abs=6e-5), entry["File"]
        assert (np.diff(time) > 0).all()
        assert log.series == (1 if folder == "exports" else 6 if "6S" in entry["Aircraft and pack"] else 4)
        if folder == "flights":
            assert np.trapezoid(-current, time) / 3600 == pytest.approx(float(entry["Ah"]), abs=0.001)


@pytest.mark.parametrize(
    "name", ["lg_18650hg2/-10C_US06.csv", "panasonic_18650pf/25C_1C_aged.csv", "a123_lfp/25C_C30_charge.csv"]
)
def test_disturbed_runs_read_the_right_way_round_with_or_without_a_convention(data_dir, name):
    time, current, voltage = pd.read_csv(data_dir / name).to_numpy().T[:3]
    third = np.arange(len(time)) < len(time) // 3
    cases = [
        (time, current + 0.09 * np.sign(current.sum()), voltage),
        (time * 0.9, current, voltage),
        (time[~third], current[~third], voltage[~third]),
        (time, current * third, voltage),
        (time, current * third[::-1], voltage),
    ]
    for t, i, v in cases:
        stated = {"Test Time / s": t, "Current / A": i, "Voltage / V": v}
        for columns in (stated, {"time_s": t, "amps": -i, "volts": v}):
            np.testing.assert_array_equal(log_from_frame(pd.DataFrame(columns)).frame["current_a"], i)


def test_a_pulse_test_keeps_the_jumps_of_its_counter(data_dir):
    path = data_dir / "panasonic_18650pf/-20C_HPPC.csv"
    np.testing.assert_allclose(read_log(path).frame["net_ah"], pd.read_csv(path)["Net Capacity / Ah"])
