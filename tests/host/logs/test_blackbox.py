"""Betaflight's and INAV's logs, raw and as decoders export them."""

import sys
from datetime import datetime

import numpy as np
import pytest

from cellwarden.errors import InputError

BETAFLIGHT_4 = "Firmware revision:Betaflight 4.4.2 (abc) STM32F7X2"
OLD_CLEANFLIGHT = "Firmware revision:1a2b3c4\nH vbatscale:110\nH currentMeter:0,400"
ADC_V = 3.3 / 4095


def unsigned(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + unsigned(value >> 7)


def raw_log(
    flight, firmware=BETAFLIGHT_4, per_volt=100, per_amp=100, fields="vbatLatest,amperageLatest", since_us=0
):
    lines = [
        "Product:Blackbox flight data recorder by Nicholas Sherlock",
        "Data version:2",
        "I interval:32",
        "P interval:1/1",
        f"Field I name:loopIteration,time,{fields}",
        "Field I signed:0,0,0,0",
        *(f"Field {kind} {part}" for kind in "IP" for part in ("predictor:0,0,0,0", "encoding:1,1,1,1")),
        firmware,
    ]
    data = "".join(f"H {line}\n" for line in lines).encode()
    for row, (t, i, v) in enumerate(flight.to_numpy()):
        values = row + 1, (round(t * 1e6) + since_us) % 2**32, round(v * per_volt), round(-i * per_amp)
        data += b"I" + b"".join(map(unsigned, values))
    return data + b"E\xffEnd of log\0"


@pytest.mark.parametrize(
    ("form", "atol"),
    [
        ({}, 1e-6),
        ({"firmware": "Firmware revision:Betaflight 3.5.7", "per_volt": 10}, 0.051),
        (
            {
                "firmware": "Firmware revision:INAV 7.1.0\nH vbatcellvoltage:33,35,42",
                "fields": "vbat,amperage",
            },
            1e-6,
        ),
        (
            {"firmware": "Firmware revision:EmuFlight 0.4.1\nH vbatcellvoltage:33,35,43", "per_volt": 10},
            0.051,
        ),
        ({"firmware": OLD_CLEANFLIGHT, "per_volt": 1 / 11 / ADC_V, "per_amp": 0.04 / ADC_V}, 0.011),
        ({"firmware": BETAFLIGHT_4 + "\nH Craft name:Flügel"}, 1e-6),
    ],
)
def test_each_firmwares_units(form, atol, flight, read_text, same):
    log = read_text(raw_log(flight, **form))
    same(log, flight, atol)
    assert (log.series, log.facts.activity, log.warnings) == (4, "flight", [])


def test_the_longest_of_several_logs_is_read_unless_another_is_named(flight, read_text, same):
    data = b"noise" + raw_log(flight[:40]) + raw_log(flight) + raw_log(flight[:50]) + b"\xff" * 50_000
    log = read_text(data)
    same(log, flight)
    assert (log.part, log.parts) == ("2", ("1", "2", "3")) and "--part" in log.warnings[0]
    same(read_text(data, part="3"), flight[:50])


def test_a_clock_that_wraps_and_a_start_in_another_zone(flight, read_text):
    dated = BETAFLIGHT_4 + "\nH Log start datetime:2024-05-01T12:00:00.000+02:00"
    log = read_text(raw_log(flight, dated, since_us=2**32 - 10**8))
    assert np.diff(log.frame["time_s"]) == pytest.approx(0.5)
    assert log.facts.start == datetime(2024, 5, 1, 10)


def test_a_log_that_is_cut_off_or_damaged_keeps_its_charge(flight, read_text):
    whole, random = raw_log(flight), np.random.default_rng(1)
    drawn_ah = read_text(whole).charge_ah()[-1]
    for cut in range(14, 30):
        assert read_text(whole[:-cut]).charge_ah()[-1] == pytest.approx(drawn_ah, rel=0.01)
    for _ in range(10):
        data = np.frombuffer(whole, np.uint8).copy()
        data[random.integers(500, len(data), 5)] = random.integers(0, 256, 5)
        assert read_text(data.tobytes()).charge_ah()[-1] == pytest.approx(drawn_ah, rel=0.03)


def test_a_raw_log_with_no_current_or_no_decoder_says_so(flight, read_text, monkeypatch):
    with pytest.raises(InputError, match="current sensor"):
        read_text(raw_log(flight, fields="vbatLatest,rssi"))
    monkeypatch.setitem(sys.modules, "orangebox", None)
    with pytest.raises(InputError, match=r"pip install 'cellwarden\[blackbox\]'"):
        read_text(raw_log(flight))


def export(flight, per_volt=1, extra="rssi"):
    rows = "".join(f"1, {t * 1e6:.0f}, {v * per_volt:.3f}, {-i}, 0\n" for t, i, v in flight.to_numpy())
    return f"loopIteration, time (us), vbatLatest (V), amperageLatest (A), {extra}\n{rows}"


@pytest.mark.parametrize("series", [2, 4, 6])
def test_volts_printed_ten_times_too_high(series, flight, read_text, same):
    pack = flight.assign(voltage_v=(flight["voltage_v"] * series / 4).round(2))
    log = read_text(export(pack, per_volt=10))
    same(log, pack)
    assert log.series == series and "ten times" in log.warnings[0]


def test_one_cell_printed_ten_times_too_high_is_asked_about(flight, read_text, same):
    whoop = flight.assign(voltage_v=(flight["voltage_v"] / 4).round(2))
    with pytest.raises(InputError, match="--unit voltage=dV"):
        read_text(export(whoop, per_volt=10))
    same(read_text(export(whoop, per_volt=10), units={"voltage": "dV"}), whoop)


@pytest.mark.parametrize(("logged_per_volt", "extra"), [(10, "rssi"), (100, "setpoint[0]")])
def test_values_that_a_decoder_took_for_adc_counts_are_refused(logged_per_volt, extra, flight, read_text):
    with pytest.raises(InputError, match="ADC counts"):
        read_text(export(flight, logged_per_volt * 11 * ADC_V, extra))
