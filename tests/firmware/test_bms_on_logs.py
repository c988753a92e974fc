"""The checks against real cells and real flights, with the default limits. They need no estimator."""

from dataclasses import replace

import numpy as np
import pytest

from cellwarden.cell import load_cell
from cellwarden.logs import read_log
from cellwarden.pack import build_config
from cellwarden_fw.bms import Bms
from cellwarden_fw.protect import faults
from cellwarden_fw.sample import ABSENT, REPLAYED, Sample
from cellwarden_fw.wording import fault_names

CELLS = {"lg_18650hg2": "lg-hg2", "panasonic_18650pf": "panasonic-18650pf", "a123_lfp": "a123-lfp"}


class NoGauge:
    capacity_mah = usable_mah = 1000
    soc_ppm, time_left_low_s, failed, contradicted, weak_cell = 500_000, -1, 0, 0, 0

    def step(self, *readings):
        return True

    def anchor_full(self):
        pass


def replay(cell, log):
    """Yields the row's time and the Bms after each row."""
    frame = log.frame
    bms, sample = Bms(build_config(cell, log.series), NoGauge()), Sample()
    sample.flags = REPLAYED
    time_ms = np.round(frame.time_s * 1000)
    temp_cdeg = frame.temp_c * 100 if "temp_c" in frame else np.full(len(frame), ABSENT)
    columns = np.diff(time_ms, prepend=time_ms[0]), frame.current_a * 1000, frame.voltage_v * 1000, temp_cdeg
    for time_s, row in zip(
        frame.time_s, np.round(np.column_stack(columns)).astype(int).tolist(), strict=True
    ):
        sample.dt_ms, sample.current_ma, sample.pack_mv, sample.temp_cdeg[0] = row
        bms.step(sample)
        yield time_s, bms.status


def trips(cell, log):
    return [
        (time_s, *fault_names(status.new_faults)) for time_s, status in replay(cell, log) if status.new_faults
    ]


@pytest.mark.parametrize("folder", CELLS)
def test_no_drive_cycle_or_slow_cycle_trips(data_dir, folder):
    cell = load_cell(CELLS[folder])
    # One pulse test stands for the rest, which are most of the rows.
    paths = [
        p for p in (data_dir / folder).glob("*.csv") if "HPPC" not in p.name or p.name.startswith("-10C")
    ]
    assert len(paths) >= 9
    assert {path.name: found for path in paths if (found := trips(cell, read_log(path, 1)))} == {}


def test_real_flights_are_one_flight_each_with_no_trip(data_dir):
    paths = list((data_dir / "flights").glob("*.csv"))
    assert len(paths) >= 4
    for path in paths:
        log = read_log(path)
        rows = [(status.flying, status.faults) for _, status in replay(load_cell("generic-lipo"), log)]
        flying, tripped = np.array(rows).T
        assert not tripped.any(), path.name
        assert (np.diff(flying, prepend=0) == 1).sum() == 1, path.name
        assert flying[log.frame.current_a.rolling(4).max() < -5].all(), path.name


def seconds_to_notice(cell, log, share, stuck):
    frame = log.frame.copy()
    row = int(len(frame) * share)
    frame.loc[row:, "current_a"] = frame.current_a[row] if stuck else 0
    for time_s, status in replay(cell, replace(log, frame=frame)):
        if status.faults:
            assert status.faults == 1 << faults.CURRENT_SENSOR
            return time_s - frame.time_s[row]
    return np.inf


@pytest.mark.parametrize("name", ["10C_US06", "25C_US06", "25C_LA92", "40C_LA92"])
@pytest.mark.parametrize("stuck", [False, True])
def test_a_current_sensor_that_dies_in_a_drive_cycle_is_noticed(data_dir, name, stuck):
    log = read_log(data_dir / "lg_18650hg2" / f"{name}.csv", 1)
    assert 0 < seconds_to_notice(load_cell("lg-hg2"), log, 1 / 3, stuck) < 60


@pytest.mark.parametrize("share", [0.35, 0.5, 0.65])
def test_a_current_sensor_that_dies_in_a_real_flight_is_noticed_before_it_looks_landed(data_dir, share):
    for path in (data_dir / "flights").glob("*.csv"):
        assert 0 < seconds_to_notice(load_cell("generic-lipo"), read_log(path), share, False) < 30, path.name
