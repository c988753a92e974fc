"""Tables as people and spreadsheets save them."""

import gzip

import numpy as np
import pandas as pd
import pytest

from cellwarden.errors import InputError
from cellwarden.logs import limits, log_from_frame, read_log

NAMES = ["Time (s)", "Current (A)", "Voltage (V)"]


def csv(frame, names=NAMES, **options):
    return frame.to_csv(header=names, index=False, lineterminator="\n", **options)


FORMS = {
    "semicolons and decimal commas": lambda f: csv(f, sep=";", decimal=","),
    "quoted decimal commas": lambda f: csv(f, decimal=","),
    "utf-16 with tabs": lambda f: csv(f, sep="\t").encode("utf-16"),
    "utf-16 without a mark": lambda f: csv(f).encode("utf-16-be"),
    "chinese code page": lambda f: csv(f, ["时间(s)", "电流(A)", "电压(V)"]).encode("gbk"),
    "german": lambda f: csv(f, ["Zeit [s]", "Stromstärke [A]", "Spannung [V]"], sep=";").encode("cp1252"),
    "old mac line ends": lambda f: csv(f).replace("\n", "\r"),
    "aligned with spaces": lambda f: f.to_string(header=NAMES, index=False),
    "single spaces": lambda f: " ".join(NAMES) + "\n" + csv(f, False, sep=" "),
    "markdown": lambda f: csv(f, sep="|").replace("\n", "\n---|---|---\n", 1),
    "gzip": lambda f: gzip.compress(csv(f).encode()),
    "title and summary": lambda f: "Flight 7\n\nTime,Current,Voltage\n300,18,15\nDetails below\n" + csv(f),
    "units beneath": lambda f: "TIME,CURRENT,VOLTAGE\n[ms],[mA],[mV]\n" + csv(f * 1000, False),
    "units on a second line of the cell": lambda f: csv(f * 1000, ["t\n(ms)", "I\n(mA)", "U\n(mV)"]),
    "units beside numbers": lambda f: csv((f * 1000).astype(str) + [" ms", " mA", "mV"], ["t", "I", "U"]),
    "grouped digits": lambda f: csv((f * 1000).map("{:,.0f}".format), ["timeMs", "current_mA", "Voltage/mV"]),
    "grouped digits in german": lambda f: csv(
        (f * 1000).map("{:_.0f}".format), ["t/ms", "I/mA", "U/mV"], sep=";"
    ).replace("_", "."),
    "no units, in thousandths": lambda f: csv((f * 1000).round().astype(int), ["time", "current", "voltage"]),
    "no units, microseconds": lambda f: csv(f * [1e6, 1, 1], ["timestamp", "current", "voltage"]),
    "unix milliseconds": lambda f: csv(f * [1e3, 1, 1] + [1.7e12, 0, 0], ["timestamp", "I", "V"]),
    "spreadsheet days": lambda f: csv(f / [86400, 1, 1] + [45000, 0, 0], ["Date", "Amps", "Volts"]),
    "minutes": lambda f: csv(f / [60, 1, 1], ["Elapsed time, min", "Battery Current", "Pack Voltage"]),
    "discharge positive": lambda f: csv(f * [1, -1, 1]),
    "a column for each direction": lambda f: csv(
        f.assign(current_a=0, out=-f.current_a), ["t", "Charge current", "V", "Discharge current"]
    ),
    "two batteries": lambda f: csv(
        pd.concat([f.assign(n=0), (f / [1, 2, 2]).assign(n=1)]).sort_index(kind="stable"), [*NAMES, "Inst"]
    ),
    "typographic minus": lambda f: csv(f).replace("-", "−"),
    "a header on every page": lambda f: csv(f[:300]) + "\n,,\n" + csv(f[300:]) + "End of log\n",
    "no final line end": lambda f: csv(f).rstrip(),
    "a stray quote": lambda f: csv(f.assign(note=""), [*NAMES, "Note"]).replace(",\n", ',"5 inch\n', 1),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_same_log(form, flight, read_text, same):
    log = read_text(FORMS[form](flight))
    same(log, flight)
    assert log.series == 4


@pytest.mark.parametrize(
    "style",
    ["%Y-%m-%dT%H:%M:%S.%fZ", "%d/%m/%Y %H:%M:%S.%f", "%m/%d/%y %I:%M:%S.%f %p", "%d-%b-%Y %H:%M:%S,%f"]
    + ["%H:%M:%S.%f", "%M:%S.%f"],
)
def test_clocks_and_dates_run_on_through_midnight(style, flight, read_text):
    stamps = pd.Timestamp("2024-03-04 23:58") + pd.to_timedelta(flight["time_s"], unit="s")
    time = read_text(csv(flight.assign(time_s=stamps.dt.strftime(style)), ["Time", "I", "V"])).frame["time_s"]
    np.testing.assert_allclose(time - time[0], flight["time_s"])


def test_a_separate_date_column_counts_the_days(read_text):
    log = read_text("Date,Time,I,V\n2024-03-04,10:00:00,0,4.1\n2024-03-06,10:00:05,0,4.1\n")
    assert list(log.frame["time_s"]) == [0, 2 * 86400 + 5]


@pytest.mark.parametrize(
    ("rows", "unit", "seconds"),
    [
        (("03/04/2024 10:00", "03/06/2024 10:00"), "mdy", 2 * 86400),
        (("03/04/2024 10:00", "03/06/2024 10:00"), "dmy", 61 * 86400),
        (("0:10", "0:40"), "s", 30),
        (("0:10", "0:40"), "min", 1800),
    ],
)
def test_an_ambiguous_clock_names_the_option_that_settles_it(rows, unit, seconds, read_text):
    text = "time,I,V\n" + "".join(f"{row},0,4.1\n" for row in rows)
    with pytest.raises(InputError, match=f"--unit time={unit}"):
        read_text(text)
    assert np.ptp(read_text(text, units={"time": unit}).frame["time_s"]) == seconds


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda f: "", "empty"),
        (lambda f: csv(f[:0]), "no data rows"),
        (lambda f: bytes(range(256)) * 9, "not text"),
        (lambda f: csv(f.iloc[:, [0, 2]], NAMES[::2]), "no current column.*--column current=NAME"),
        (lambda f: csv(f.assign(b=f.voltage_v / 2), [*NAMES, "Voltage"]), "both.*--column voltage=NAME"),
        (lambda f: csv(f, ["Time", "Current (?A)", "Voltage"]), "--unit current="),
        (lambda f: csv(f * [1, 1, 100], ["time", "current", "voltage"]), "--unit voltage="),
        (lambda f: csv(f / [60, 1, 1] - np.outer(f.time_s, [0, 0, 0.004]), list("tIV")), "--unit time="),
        (lambda f: csv(f).replace(".", ","), "line 2 has 6 fields.*decimal comma"),
        (lambda f: csv(f[:15]), "--positive"),
        (lambda f: csv(f, ["Time", "Voltage", "Current"]), "which no battery does"),
        (lambda f: csv(pd.concat([f, f / [1, 1, 2]]).sort_index(kind="stable")), "two batteries"),
        (lambda f: csv(f) + csv(f.iloc[:, ::-1], NAMES[::-1]), "line 602 starts a second table"),
        (lambda f: csv(f.assign(current_a="high")), "line 2 holds 'high'"),
        (lambda f: csv(f.assign(time_s=5)), "never advances"),
        (lambda f: "H Product:Blackbox flight data recorder\n", "no readings"),
        (lambda f: b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_what_cannot_be_read_safely_is_refused_in_one_line(make, message, flight, read_text):
    with pytest.raises(InputError, match=f"^[^\n]*log: [^\n]*{message}[^\n]*$"):
        read_text(make(flight))


def test_options_name_the_columns_of_a_table_without_a_header(flight, read_text, same):
    columns = {"time": "3", "current": "2", "voltage": "1"}
    same(
        read_text(csv(flight.iloc[:, ::-1] * [100, 1, 1], False), columns=columns, units={"voltage": "cV"}),
        flight,
    )


@pytest.mark.parametrize(
    "pattern", ["Cell {} Voltage / V", "cell_{}_v", "V{}", "voltageCell{}", "Cell{} (V)"]
)
@pytest.mark.parametrize("taps", [False, True])
def test_cell_voltages_give_the_pack_and_the_series_count(pattern, taps, flight, read_text, same):
    cells = flight[["voltage_v"]].to_numpy() / 4 + [0.01, -0.01, 0.02, -0.02]
    logged = np.column_stack([cells.cumsum(1) if taps else cells, np.zeros(len(cells))])
    names = NAMES[:2] + [pattern.format(number) for number in range(1, 6)]
    log = read_text(csv(pd.concat([flight.iloc[:, :2], pd.DataFrame(logged)], axis=1), names))
    same(log, flight)
    np.testing.assert_allclose(log.cell_voltages(), cells)


@pytest.mark.parametrize(
    ("name", "value"), [("Temp (°F)", 77), ("Temperature", 298.15), ("temp_1_cdeg", 2500)]
)
def test_temperatures_become_celsius(name, value, flight):
    assert log_from_frame(flight.assign(**{name: value})).frame["temp_c"].to_numpy() == pytest.approx(25)


def test_a_frame_may_keep_time_in_its_index(flight, same):
    stamps = pd.Timestamp("2024-03-31", tz="Europe/Paris") + pd.to_timedelta(flight.pop("time_s"), unit="s")
    log = log_from_frame(flight.set_index(pd.DatetimeIndex(stamps).rename(None)))
    same(log, flight.assign(time_s=np.arange(600) / 2))


def test_a_workbook_runs_on_over_sheets_but_does_not_mix_logs(flight, tmp_path, same):
    path = tmp_path / "log.xlsx"
    for second, part in ((flight[300:], None), (flight, "two")):
        with pd.ExcelWriter(path) as book:
            pd.DataFrame().to_excel(book, sheet_name="empty")
            flight[:300].to_excel(book, sheet_name="one", header=NAMES, index=False, startrow=3, startcol=2)
            second.to_excel(book, sheet_name="two", header=NAMES, index=False, startcol=2)
        same(read_log(path, part=part), flight)
    with pytest.raises(InputError, match="--part"):
        read_log(path)


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_BYTES", "size limit"), ("MAX_ROWS", "limit of 500 rows")]
)
def test_limits_are_checked_before_parsing(limit, message, read_text, monkeypatch):
    monkeypatch.setattr(limits, limit, 500)
    with pytest.raises(InputError, match=message):
        read_text("not a table\n" * 600)
