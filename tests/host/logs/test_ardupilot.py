"""ArduPilot's text logs, old and new, and what their parameters say."""

from datetime import datetime

import numpy as np
import pytest

PREAMBLE = "7\n\nArduCopter V3.0.1\nFree RAM: 1696\nAPM 2\n"
FORMATS = (
    "FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format\n"
    "FMT, 129, 23, PARM, Nf, Name,Value\n"
    "FMT, 10, 3, STRT, , \n"
)


def used_mah(flight):
    return np.cumsum(-flight["current_a"] * flight["time_s"].diff().fillna(0)) / 3.6


def untimed(flight, gps_from_s=None, counts=True):
    text = (
        PREAMBLE + FORMATS + "FMT, 9, 19, CURR, hhf, Volt,Curr,CurrTot\nFMT, 130, 9, GPS, BI, Status,Time\n"
    )
    for (t, i, v), used in zip(flight.to_numpy(), used_mah(flight) * counts, strict=True):
        if gps_from_s is not None:
            text += f"GPS, 3, {4e8 + t * 1000:.0f}\n" if t >= gps_from_s else "GPS, 1, 0\n"
        text += f"CURR, {v * 100:.0f}, {-i * 100:.0f}, {used}\n"
    return text


def modern(flight, rows=slice(None), **parameters):
    text = FORMATS + "FMT, 9, 20, BAT, QBfff, TimeUS,Inst,Volt,Curr,CurrTot\n"
    text += "FMT, 130, 9, GPS, QBIH, TimeUS,Status,GMS,GWk\n"
    text += "".join(f"PARM, {name}, {value}\n" for name, value in parameters.items())
    for t, i, v, used in flight.assign(used=used_mah(flight)).to_numpy()[rows]:
        text += f"BAT, {t * 1e6:.0f}, 0, {v}, {-i}, {used}\n"
    return text + "GPS, 300000000, 3, 318000, 2300\n"


@pytest.mark.parametrize("period_s", [1, 0.1, 0.5])
@pytest.mark.parametrize("clock", [{}, {"gps_from_s": 0, "counts": False}, {"gps_from_s": 20}])
def test_records_with_no_time_are_timed_by_the_gps_or_the_counter(period_s, clock, flight, read_text, same):
    flight = flight.assign(time_s=np.arange(len(flight)) * period_s)
    log = read_text(untimed(flight, **clock))
    log.frame["time_s"] -= log.frame["time_s"][0]
    same(log, flight, atol=0.01)
    assert "no time of their own" in log.warnings[0]


def test_a_pace_that_nothing_confirms_is_owned_up_to(flight, read_text):
    assert "nothing confirms" in read_text(untimed(flight, counts=False)).warnings[0]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: (PREAMBLE + text).replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(", ", ",").encode(),
        lambda text: text.replace("BAT, 5", "MSG, \xff\xfe\nBAT, x\nBAT, 5").encode("latin-1"),
    ],
)
def test_text_logs_however_they_were_saved(save, flight, read_text, same):
    same(read_text(save(modern(flight))), flight)


def test_parameters_and_the_gps_date_become_facts(flight, read_text):
    settings = {"BATT_CAPACITY": 5000, "BATT_LOW_MAH": 900, "BATT_LOW_VOLT": 14, "BATT_SERIAL_NUM": 4711}
    log = read_text(modern(flight, **settings, BATT_FS_LOW_ACT=2, BATT2_CAPACITY=1000))
    facts = log.facts
    assert (facts.capacity_ah, facts.failsafe_ah, facts.failsafe_v, facts.serial) == (5, 0.9, 14, "4711")
    assert facts.start == datetime(2024, 2, 4) and not facts.failsafe_only_warns
    assert log.frame["autopilot_pct"].to_numpy() == pytest.approx(100 - used_mah(flight) / 50, abs=1e-4)
    assert read_text(modern(flight, **settings, BATT_MONITOR=8)).facts.serial is None


@pytest.mark.parametrize("unlogged_a", [0, -40])
def test_a_gap_takes_its_charge_from_the_autopilots_count(unlogged_a, flight, read_text):
    flight.loc[200:299, "current_a"] = unlogged_a
    log = read_text(modern(flight, rows=np.r_[:200, 300:600]))
    assert -1000 * log.charge_ah()[-1] == pytest.approx(used_mah(flight).iloc[-1], rel=0.005)


def test_the_motors_full_voltage_settles_a_doubtful_series_count(flight, read_text):
    low = flight.assign(voltage_v=20.8 + flight["current_a"] / 50)
    assert read_text(modern(low)).series_doubt
    log = read_text(modern(low, MOT_BAT_VOLT_MAX=25.2))
    assert (log.series, log.series_doubt) == (6, None)
