"""Tables from radios, DJI's logs and plain flights: their series count, sign, gaps and facts."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from cellwarden.errors import InputError
from cellwarden.logs import log_from_frame


def stamps(flight, start="2024-03-25 10:00:00"):
    return pd.Timestamp(start) + pd.to_timedelta(flight["time_s"], "s")


def airdata(flight, volts, percent):
    columns = {"time(millisecond)": flight["time_s"] * 1000, "datetime(utc)": stamps(flight).astype(str)}
    columns |= {"voltage(v)": volts + flight["current_a"] / 50, "current(A)": -flight["current_a"]}
    return pd.DataFrame(columns | {"battery_percent": percent})


@pytest.mark.parametrize(
    ("volts", "percent", "series"),
    [(20.8, 15, 6), (20.8, 98, 5), (19.4, 6, 6), (10.6, 12, 3), (17.3, 100, 4)],
)
def test_a_smart_batterys_percentage_settles_the_series_count(volts, percent, series, flight):
    log = log_from_frame(airdata(flight, volts, percent))
    assert (log.series, log.series_doubt) == (series, None)


@pytest.mark.parametrize("volts", [20.8, 20.0])
def test_without_it_two_counts_that_fit_are_not_guessed_between(volts, flight):
    plain = airdata(flight, volts, 15).drop(columns="battery_percent")
    assert "5 or 6" in log_from_frame(plain, positive="discharge").series_doubt
    with pytest.raises(InputError, match="give --series"):
        log_from_frame(plain, positive="discharge", cell_range_v=(3.0, 4.2))


def test_a_5s_pack_that_is_flown_from_full_to_empty_leaves_no_doubt(flight):
    drained = flight.assign(voltage_v=np.linspace(21, 17.5, len(flight)) + flight["current_a"] / 50)
    assert log_from_frame(drained, cell_range_v=(3.0, 4.2)).series == 5


@pytest.mark.parametrize("times", [10, 30])
def test_more_volts_than_any_pack_has_are_refused_in_words(times, flight):
    with pytest.raises(InputError, match="--unit voltage=dV"):
        log_from_frame(flight * [1, 1, times])


def test_a_second_of_data_never_overrules_a_format(flight):
    contrary = (flight[15:115] * [0.02, -1, 1]).set_axis(
        ["Test Time / s", "Current / A", "Voltage / V"], axis=1
    )
    assert (log_from_frame(contrary).frame["current_a"] > 0).all()


@pytest.mark.parametrize("idle_a", [0, -0.03, -0.8])
def test_a_rest_with_no_records_between_two_hops_draws_the_idle_current(idle_a, flight):
    flight.loc[298:361, "current_a"] = idle_a
    whole, holed = log_from_frame(flight), log_from_frame(flight.drop(range(300, 360)))
    assert holed.charge_ah()[-1] == pytest.approx(whole.charge_ah()[-1], rel=0.002)


def radio(flight, **sensors):
    clock = {"Date": stamps(flight).dt.strftime("%Y-%m-%d"), "Time": stamps(flight).dt.strftime("%T.%f")}
    return pd.DataFrame(
        clock | sensors | {"Curr(A)": -flight["current_a"], "Rud": 0, "Ele": 0, "Thr": 0, "Ail": 0}
    )


def test_a_radios_unwired_and_borrowed_sensors_are_passed_over(flight, same):
    sensors = {"RxBt(V)": 5.1, "VFAS(V)": 0, "Cels(V)": flight["voltage_v"], "Temp1": 22, "Bat%(%)": 80}
    log = log_from_frame(radio(flight, **sensors))
    same(log, flight.assign(autopilot_pct=80))
    assert "temp_c" not in log.frame and log.facts.start == datetime(2024, 3, 25, 10)


def test_a_pack_changed_between_two_flights_of_one_file_is_pointed_out(flight):
    landed = pd.concat([flight, pd.DataFrame([[300, -0.4, 15.4]], columns=flight.columns)])
    day = pd.concat([landed, flight + [900, 0, 0]], ignore_index=True)
    assert "pack was changed" in log_from_frame(radio(day, **{"RxBt(V)": day["voltage_v"]})).warnings[0]


@pytest.mark.parametrize(
    ("start", "form", "units", "found"),
    [
        ("2024-03-25 10:00", "%d/%m/%Y %T.%f", {}, datetime(2024, 3, 25, 10)),
        ("2024-03-04 10:00", "%d/%m/%Y %T.%f", {}, None),
        ("2024-03-04 10:00", "%m/%d/%Y %T.%f", {"time": "mdy"}, datetime(2024, 3, 4, 10)),
        ("2000-01-01 00:05", "%Y-%m-%d %T.%f", {}, None),
    ],
)
def test_a_start_is_given_only_where_the_date_is_sure(start, form, units, found, flight):
    dated = flight.drop(columns="time_s").assign(Time=stamps(flight, start).dt.strftime(form))
    assert log_from_frame(dated, units=units).facts.start == found


def test_a_tables_own_serial_capacity_and_unix_time(flight, read_text):
    columns = {"time_s": flight["time_s"] + 1.7e9, "Battery serial": "0K4A17", "Design capacity (mAh)": 3850}
    log = read_text(flight.assign(**columns, battery_remain=np.linspace(0.9, 0.5, 600)).to_csv(index=False))
    assert (log.facts.serial, log.facts.capacity_ah) == ("0K4A17", 3.85)
    assert log.facts.start == datetime(2023, 11, 14, 22, 13, 20)
    assert log.frame["autopilot_pct"].iloc[0] == pytest.approx(90)
