"""Public files against the figures published beside them."""

import shutil

import numpy as np
import pandas as pd
import pytest

from cellwarden.errors import InputError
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


FLIGHT_FIGURES = ("Duration / s", "Lowest V", "Highest V", "Peak A", "Ah drawn")
UNUSABLE = "betaflight_3_decoded_as_adc.csv"


def last_digit(text):
    return 10.0 ** -len(text.partition(".")[2])


@pytest.fixture(scope="module")
def flight_logs(data_dir, tmp_path_factory):
    """Each usable flight, radio and charger log, read with no options and under another name."""
    folder, nameless = data_dir / "flight_logs", tmp_path_factory.mktemp("logs") / "nameless"
    names = [entry["File"] for entry in published(folder) if entry["File"] != UNUSABLE]
    return {name: read_log(shutil.copyfile(folder / name, nameless)) for name in names}


def test_every_flight_log_gives_its_true_figures(data_dir, flight_logs):
    entries = [entry for entry in published(data_dir / "flight_logs") if entry["File"] != UNUSABLE]
    assert len(entries) >= 16
    for entry in entries:
        log = flight_logs[entry["File"]]
        time, current, voltage = (log.frame[name].to_numpy() for name in ("time_s", "current_a", "voltage_v"))
        figures = [
            np.ptp(time),
            voltage.min(),
            voltage.max(),
            -current.min(),
            np.trapezoid(-current, time) / 3600,
        ]
        for key, figure in zip(FLIGHT_FIGURES, figures, strict=True):
            slack = 0.0005 if "uncertain" in entry["Notes"] else last_digit(entry[key])
            assert figure == pytest.approx(float(entry[key]), abs=max(slack, last_digit(entry[key]))), (
                entry,
                key,
            )
        assert -log.charge_ah()[-1] == pytest.approx(float(entry["Ah drawn"]), rel=0.01, abs=0.0005), entry
        assert (log.series, log.series_doubt) == (int(entry["Series"]), None), entry


def test_a_real_export_of_adc_counts_is_refused(data_dir):
    with pytest.raises(InputError, match="ADC counts"):
        read_log(data_dir / "flight_logs" / UNUSABLE)


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("arducopter_3_4_4s.bin", {"capacity_ah": 5, "failsafe_v": 14, "failsafe_only_warns": True}),
        ("arducopter_3_6_4s.bin", {"capacity_ah": 20, "failsafe_v": 13.3, "failsafe_only_warns": False}),
        ("arducopter_3_1_4s.log", {"capacity_ah": 4.2, "start": "2014-01-06T06:19:57"}),
        ("arducopter_3_0_3s_no_clock.log", {"capacity_ah": 4, "start": None}),
        ("mavlink_3s_bench.tlog", {"capacity_ah": 2.65, "start": "2016-03-06T23:18:00"}),
        ("px4_6s_cruise.ulg", {"capacity_ah": None, "series": 6, "start": "2019-05-13T14:09:19"}),
        ("px4_two_batteries.ulg", {"capacity_ah": 30, "serial": None}),
        ("edgetx_6s_wing.csv", {"activity": "flight", "start": "2025-01-17T10:17:15"}),
        ("airdata_6s_nearly_empty.csv", {"smart_battery": True, "start": "2023-09-22T21:45:13"}),
        ("icharger_6s_discharge.txt", {"activity": "charger", "chemistry": "lipo", "serial": None}),
    ],
)
def test_what_real_logs_say_of_themselves(flight_logs, name, facts):
    assert facts.items() <= flight_logs[name].facts.to_plain().items()


def test_real_logs_keep_their_cells_temperature_and_percentage(data_dir, flight_logs):
    charger, dji = flight_logs["icharger_6s_discharge.txt"].frame, flight_logs["airdata_4s_cells.csv"].frame
    assert charger.iloc[0][["cell_1_v", "cell_6_v", "temp_c"]].tolist() == [4.181, 4.18, 39.4]
    assert charger["net_ah"].iloc[-1] == -12.747
    assert dji["autopilot_pct"].iloc[[0, -1]].tolist() == [45, 18]
    assert flight_logs["opentx_2s_bench.csv"].cell_columns == ["cell_1_v", "cell_2_v"]
    second = read_log(data_dir / "flight_logs" / "px4_two_batteries.ulg", part="2")
    assert (second.series, second.facts.capacity_ah, second.parts) == (12, 6, ("1", "2"))


def test_real_flights_read_the_same_as_plain_tables(flight_logs):
    """With no format to go by, a late and noisy voltage must not pass for charging."""
    for name, log in flight_logs.items():
        if log.charge_ah()[-1] < -0.1:
            time, current, voltage = log.frame.to_numpy().T[:3]
            plain = pd.DataFrame({"Time (s)": time, "Amps": -current, "Volts": voltage})
            np.testing.assert_array_equal(log_from_frame(plain).frame["current_a"], current, err_msg=name)


def test_a_plain_table_whose_voltage_is_only_noise_is_asked_about(flight_logs):
    time, current, voltage = flight_logs["betaflight_4_2_two_logs.bbl"].frame.to_numpy().T
    with pytest.raises(InputError, match="--positive"):
        log_from_frame(pd.DataFrame({"Time (s)": time, "Amps": -current, "Volts": voltage}))
