"""Damage that is mended and counted, and what is worked out from the numbers."""

import numpy as np
import pandas as pd
import pytest

from cellwarden.errors import InputError
from cellwarden.logs import log_from_frame

LIPO, LFP = (3.0, 4.2), (2.0, 3.6)


def drawn_ah(frame):
    return -(frame["current_a"] * frame["time_s"].diff()).sum() / 3600


def with_time(frame, rows, time):
    frame = frame.copy()
    frame.loc[rows, "time_s"] = time
    return frame


@pytest.mark.parametrize(
    ("damage", "warning"),
    [
        (lambda f: f[::-1], "reversed"),
        (lambda f: f.iloc[[*range(50), 51, 50, *range(52, 600)]], "1 place; rows sorted"),
        (lambda f: f.sample(frac=1, random_state=1), "rows sorted"),
        (lambda f: pd.concat([f[300:], f[:300]]), "rows sorted"),
        (lambda f: pd.concat([f[:320], f[300:]]), "20 repeated rows"),
        (lambda f: with_time(f, [100, 200, 201], 0), "3 stray times"),
        (lambda f: with_time(f, 100, 4e6), "1 stray time"),
        (lambda f: with_time(f, slice(100, 129), 0), "30 stray times"),
        (lambda f: with_time(f, slice(100, 129), 49.5), "30 rows; kept, and spaced out"),
        (lambda f: f.assign(time_s=(f.time_s - 0.25) % 100 + 0.25 - 100 * (f.time_s == 0)), "restarted at 2"),
        (lambda f: with_time(f, slice(300, None), f.time_s[300:] - 60), "restarted at 1"),
        (lambda f: f.assign(time_s=f.time_s // 1), "300 rows; spread evenly"),
    ],
)
def test_time_is_mended_exactly(damage, warning, flight, same):
    log = log_from_frame(damage(flight))
    same(log, flight)
    assert warning in " ".join(log.warnings)


def test_a_repeated_row_adds_no_charge(flight):
    log = log_from_frame(flight.iloc[[*range(100), 99, *range(100, 600)]])
    assert drawn_ah(log.frame) == pytest.approx(drawn_ah(flight))
    assert (log.frame["time_s"].diff()[1:] > 0).all() and "repeated time in 1 row" in log.warnings[0]


def test_a_short_gap_keeps_the_load_and_a_long_one_adds_no_charge(flight):
    holed = flight.drop(range(200, 260))
    dropout = log_from_frame(holed)
    assert abs(drawn_ah(dropout.frame) - drawn_ah(flight)) < abs(drawn_ah(holed) - drawn_ah(flight))
    pause = log_from_frame(with_time(flight, slice(300, None), flight.time_s[300:] + 7200))
    assert drawn_ah(pause.frame) == pytest.approx(drawn_ah(flight), rel=0.001)
    bridge, after = pause.frame.iloc[300], pause.frame.iloc[301]
    assert bridge.voltage_v == pytest.approx(after.voltage_v - 0.024 * after.current_a, abs=0.02)
    assert "1 gap" in dropout.warnings[0] and "7,200 s" in pause.warnings[0]


def test_blanks_and_dead_readings_are_filled_or_dropped(flight, same):
    damaged = flight.copy()
    damaged.loc[50, "current_a"] = damaged.loc[70, "time_s"] = np.nan
    damaged.loc[[0, 90], "voltage_v"] = 0
    damaged.loc[110, "current_a"] = -9999
    log = log_from_frame(damaged)
    same(log, flight.drop([0, 70]), atol=0.3)
    assert all(
        text in " ".join(log.warnings) for text in ("2 voltages", "dropped 2 rows", "2 in 'current_a'")
    )


@pytest.mark.parametrize("cut", range(2, 20))
def test_a_last_line_cut_anywhere_is_dropped(cut, flight, read_text, same):
    log = read_text(flight.to_csv(index=False, float_format="%.2f", lineterminator="\n")[:-cut])
    same(log, flight[:-1])
    assert log.warnings


def test_a_stated_convention_yields_only_to_plain_evidence_or_the_user(flight, same):
    names = ["Test Time / s", "Current / A", "Voltage / V"]
    idle = flight[:15] * [1, -1, 1]
    same(log_from_frame(idle.set_axis(names, axis=1)), idle)
    flipped = (flight * [1, -1, 1]).set_axis(names, axis=1)
    mended, forced = log_from_frame(flipped), log_from_frame(flipped, positive="charge")
    same(mended, flight)
    same(forced, flight * [1, -1, 1])
    assert "--positive charge" in mended.warnings[0] and "wrong way round" in forced.warnings[0]


@pytest.fixture
def cycles():
    """Two cycles of a 1 Ah cell at 1C, with rests."""
    current = np.tile(np.repeat([0.0, -1, 0, 1], [20, 300, 20, 300]), 2)
    net = np.cumsum(current) * 10 / 3600
    step = np.cumsum(np.diff(current, prepend=0) != 0)
    voltage = 4.1 + 0.8 * net + 0.05 * current
    columns = {
        "time_s": np.arange(len(net)) * 10.0,
        "current_a": current,
        "voltage_v": voltage,
        "net_ah": net,
    }
    return pd.DataFrame(columns), step


def test_an_unsigned_current_needs_its_state_column(cycles, same):
    frame, _ = cycles
    unsigned = pd.DataFrame(
        {"Test (Sec)": frame.time_s, "Amps": frame.current_a.abs(), "Volts": frame.voltage_v}
    )
    state = frame.current_a.map({0: "R", 1: "C", -1: "D"})
    same(log_from_frame(unsigned.assign(Md=state)), frame.iloc[:, :3])
    with pytest.raises(InputError, match="--column state=NAME"):
        log_from_frame(unsigned)


@pytest.mark.parametrize("kind", ["net", "used", "signed per step", "size per step", "pair per cycle"])
def test_every_kind_of_counter_becomes_net_charge(kind, cycles, same):
    frame, step = cycles
    flow = frame.current_a * 10 / 3600
    counters = {
        "net": {"Ah": frame.net_ah},
        "used": {"Capacity (mAh)": -1000 * frame.net_ah},
        "signed per step": {"Capacity (Ah)": flow.groupby(step).cumsum()},
        "size per step": {"Amp-hr": flow.abs().groupby(step).cumsum()},
        "pair per cycle": {
            "Charge_Capacity": flow.clip(lower=0).groupby(step // 4).cumsum(),
            "Discharge_Capacity": -flow.clip(upper=0).groupby(step // 4).cumsum(),
        },
    }
    same(log_from_frame(frame.iloc[:, :3].assign(**counters[kind])), frame)


def test_a_column_that_is_no_counter_is_left_out(cycles):
    frame, _ = cycles
    assert "net_ah" not in log_from_frame(frame.iloc[:, :3].assign(Capacity=1 - frame.time_s * 1e-6)).frame


def test_a_counter_exposes_a_wrongly_guessed_unit(cycles):
    frame, _ = cycles
    with pytest.raises(InputError, match="--unit time="):
        log_from_frame(frame.rename(columns={"time_s": "time"}) / [60, 1, 1, 1])


def resting(volts):
    return pd.DataFrame({"time_s": [0, 1], "current_a": 0, "voltage_v": volts})


@pytest.mark.parametrize(
    ("volts", "cell", "series"),
    [(4.7, None, 1), (22.8, None, 6), (26.1, None, 6), (58.6, LIPO, 14), (13.3, LFP, 4), (26.6, LFP, 8)],
)
def test_series_count_from_the_pack_voltage(volts, cell, series):
    assert log_from_frame(resting(volts), cell_range_v=cell).series == series


def test_an_ambiguous_series_count_is_refused_only_where_it_matters():
    assert "--series" in log_from_frame(resting(53.2)).warnings[0]
    with pytest.raises(InputError, match="13 or 14 cells in series; give --series"):
        log_from_frame(resting(53.2), cell_range_v=LIPO)
    assert log_from_frame(resting(53.2), series=14, cell_range_v=LIPO).series == 14


@pytest.mark.parametrize("series", [1, 3, 6, 16])
def test_a_wrong_series_count_is_refused(series, flight):
    with pytest.raises(InputError, match=f"does not match --series {series}.*looks like --series 4"):
        log_from_frame(flight, series=series, cell_range_v=LIPO)


def test_a_ruined_pack_with_its_own_cell_columns_is_only_warned_of():
    log = log_from_frame(resting(4.6).assign(cell_1_v=2.3, cell_2_v=2.3), cell_range_v=LIPO)
    assert log.series == 2 and "2.30 V a cell" in log.warnings[0]
