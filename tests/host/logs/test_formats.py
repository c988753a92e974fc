"""Each tool's own format, written here from its description."""

import struct
import sys

import h5py
import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mavlink
from scipy.io import savemat

from cellwarden.errors import InputError
from cellwarden.logs import read_log


def ulog(flight):
    def message(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    fields = "uint64_t timestamp;float voltage_v;float current_a;float temperature;float[6] voltage_cell_v;"
    data = b"ULog\x01\x12\x35\x01" + bytes(8) + message("F", f"battery_status:{fields}".encode())
    for instance in (0, 1):
        data += message("A", struct.pack("<BH", instance, instance) + b"battery_status")
    for t, i, v in flight.to_numpy():
        data += message("D", struct.pack("<HQ9f", 0, int(t * 1e6), v, -i, 31.5, *[v / 4] * 4, 0, 0))
        data += message("D", struct.pack("<HQ9f", 1, int(t * 1e6), v / 2, -i, np.nan, *[0] * 6))
    return data


def dataflash(flight, old=False):
    def describe(kind, length, name, codes, columns):
        return b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", kind, length, name, codes, columns)

    data = describe(128, 89, b"FMT", b"BBnNZ", b"Type,Length,Name,Format,Columns")
    if old:
        data += describe(9, 11, b"CURR", b"Ihh", b"TimeMS,Volt,Curr")
        rows = [
            struct.pack("<Ihh", int(t * 1e3), round(v * 100), round(-i * 100))
            for t, i, v in flight.to_numpy()
        ]
    else:
        data += describe(9, 22, b"BAT", b"QBffc", b"TimeUS,Inst,Volt,Curr,Temp")
        rows = [struct.pack("<QBffh", int(t * 1e6), 0, v, -i, 3150) for t, i, v in flight.to_numpy()]
    return data + b"".join(b"\xa3\x95\x09" + row for row in rows)


def tlog(flight, detailed):
    link, data = mavlink.MAVLink(None, 1, 1), b""
    for t, i, v in flight.to_numpy():
        messages = [
            link.heartbeat_encode(2, 3, 0, 0, 4),
            link.sys_status_encode(0, 0, 0, 0, round(v * 1000), round(-i * 100), 50, 0, 0, 0, 0, 0, 0),
        ]
        if detailed:
            cells = [round(v * 1000) // 4] * 4 + [65535] * 6
            messages.append(link.battery_status_encode(0, 0, 0, 3150, cells, round(-i * 100), -1, -1, 50))
        for message in messages:
            data += struct.pack(">Q", int((1.7e9 + t) * 1e6)) + message.pack(
                link, force_mavlink1=not detailed
            )
    return data


def dataflash_text(flight):
    formats = "FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n"
    formats += "FMT, 9, 20, BAT, QBff, TimeUS,Inst,Volt,Curr\n"
    return (
        formats + "".join(f"BAT, {t * 1e6:.0f}, 0, {v}, {-i}\n" for t, i, v in flight.to_numpy())
    ).encode()


FLIGHT_LOGS = {
    "ulog": (ulog, True, 4),
    "bin": (dataflash, True, 0),
    "old bin": (lambda flight: dataflash(flight, old=True), False, 0),
    "text log": (dataflash_text, False, 0),
    "tlog 1": (lambda flight: tlog(flight, False), False, 0),
    "tlog 2": (lambda flight: tlog(flight, True), True, 4),
}


@pytest.mark.parametrize("kind", FLIGHT_LOGS)
def test_flight_logs_whole_and_cut_off(kind, flight, read_text, same, capfd):
    write, has_temperature, cells = FLIGHT_LOGS[kind]
    log = read_text(write(flight))
    same(log, flight.assign(temp_c=31.5) if has_temperature else flight, atol=0.004)
    assert (log.series, len(log.cell_columns), "temp_c" in log.frame) == (4, cells, has_temperature)
    cut = read_text(write(flight)[:-9])
    same(cut, flight[: len(cut.frame)], atol=0.004)
    assert len(cut.frame) >= 599 and capfd.readouterr() == ("", "")


@pytest.mark.parametrize("kind", FLIGHT_LOGS)
def test_damaged_flight_logs_are_read_or_refused_but_never_crash(kind, flight, read_text):
    whole, random = FLIGHT_LOGS[kind][0](flight[:150]), np.random.default_rng(3)
    for _ in range(8):
        data = np.frombuffer(whole, np.uint8).copy()
        data[random.integers(20, len(data), 5)] = random.integers(0, 256, 5)
        try:
            assert np.isfinite(read_text(data.tobytes()).frame.to_numpy()).all()
        except InputError as error:
            assert "\n" not in str(error)


def test_a_second_battery_is_named_and_can_be_picked(flight, read_text):
    assert "--part" in read_text(ulog(flight)).warnings[0]
    assert read_text(ulog(flight), part="2").series == 2


def test_a_flight_without_a_current_sensor_says_so(flight, read_text):
    with pytest.raises(InputError, match="current sensor"):
        read_text(ulog(flight.assign(current_a=1)))


def test_a_missing_library_names_its_extra(flight, read_text, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyulog", None)
    with pytest.raises(InputError, match=r"pip install 'cellwarden\[flights\]'"):
        read_text(ulog(flight))


TEXT_EXPORTS = {
    "blackbox_decode": (
        "loopIteration, time (us), vbatLatest (V), amperageLatest (A), rssi, flightModeFlags (flags)\n",
        lambda t, i, v: f"1, {t * 1e6:.0f}, {v}, {-i}, 0, ANGLE_MODE|AIRMODE",
    ),
    "blackbox explorer": (
        '"Product","Blackbox"\n"Firmware revision","Betaflight 4.4.2"\n'
        + '"rollPID","45,80,40"\n' * 150
        + '"loopIteration","time","vbatLatest","amperageLatest"\n',
        lambda t, i, v: f"1,{t * 1e6:.0f},{v * 100:.0f},{-i * 100:.0f}",
    ),
    "maccor, unsigned, in minutes": (
        "Today's Date:\t1 May\nRec#\tCyc#\tTestTime\tAmps\tVolts\tState\tES\tDPt Time\n",
        lambda t, i, v: f"1\t0\t{t / 60}\t{-i}\t{v}\tD\t5\t12/11/2020 12:{t // 60:02.0f}:{t % 60 // 1:02.0f}",
    ),
    "old neware": (
        "Cycle ID,Cap_Chg(mAh)\n,Step ID,Step Name\n"
        ",,Record ID,Time(H:M:S:ms),Vol(mV),Cur(mA)\n1,0\n,1,CC_DChg\n",
        lambda t, i, v: (
            f",,1,0:{t // 60:02.0f}:{t % 60 // 1:02.0f}:{t % 1 * 1000:03.0f},{v * 1000},{i * 1000}"
        ),
    ),
    "basytec in hours": (
        "~Resultfile from Basytec Battery Test System\n~Time[h] DataSet Line Command U[V] I[A]\n",
        lambda t, i, v: f"{t / 3600} 1 2 Discharge {v} {i}",
    ),
    "digatron": (
        "Step,Status,Program Duration#s,Step Duration#s,Voltage#V,Current#A\n",
        lambda t, i, v: f"1,TABLE,{t},0,{v},{i}",
    ),
}


@pytest.mark.parametrize("kind", TEXT_EXPORTS)
def test_text_exports(kind, flight, read_text, same):
    header, row = TEXT_EXPORTS[kind]
    log = read_text(header + "".join(row(*values) + "\n" for values in flight.to_numpy()))
    same(log, flight)
    assert not log.warnings


def test_maccor_auxiliary_channel_in_celsius_is_the_temperature(read_text):
    header = "Rec#\tCyc#\tTest (Sec)\tAmps\tVolts\tState\tES\tAux #1\t Units\tAux #2\t Units\n"
    log = read_text(header + "".join(f"1\t0\t{t}\t0\t3.6\tR\t0\t-2501.7\t C \t21.5\t C \n" for t in range(3)))
    assert list(log.frame["temp_c"]) == [21.5] * 3


def biologic_mpr(flight):
    def module(name, version, body):
        return (
            b"MODULE"
            + struct.pack("<10s25sII8s", name.ljust(10), name, len(body), version, b"01/02/24")
            + body
        )

    time, current, voltage = flight.to_numpy().T
    rows = b"".join(
        struct.pack("<dfd", t, v, i * 0.5 / 3.6) for t, i, v in zip(time, current, voltage, strict=True)
    )
    columns = struct.pack("<IB3H", len(time), 3, 4, 6, 7).ljust(405, b"\0")  # time/s, Ewe/V, dq/mA.h
    start = b"BIO-LOGIC MODULAR FILE\x1a".ljust(48) + bytes(4)
    return start + module(b"VMP Set", 0, bytes(10)) + module(b"VMP data", 2, columns + rows)


def test_biologic_binary_gets_its_current_from_the_charge(flight, read_text, same):
    same(read_text(biologic_mpr(flight)), flight)


def test_matlab_structs_of_the_public_data_sets(flight, tmp_path, same):
    time, current, voltage = flight.to_numpy().T
    path, net = tmp_path / "log.mat", np.cumsum(current) / 7200
    stamps = np.array([f"3/8/2017 8:{t // 60:02.0f}:{t % 60 // 1:02.0f} AM" for t in time], object)
    meas = {"TimeStamp": stamps, "Time": time, "Voltage": voltage, "Current": current, "Ah": net}
    meas |= {"Chamber_Temp_degC": time * 0 + 25, "Battery_Temp_degC": time * 0 + 27}
    savemat(path, {"meas": meas}, do_compression=True, oned_as="column")
    same(read_log(path), flight.assign(net_ah=net, temp_c=27))

    script = {"time": time, "current": -current, "voltage": voltage, "chgAh": net * 0, "disAh": -net}
    savemat(path, {"DYNData": {"script1": script, "script2": script | {"voltage": voltage / 2}}})
    same(read_log(path), flight.assign(net_ah=net))
    assert "script2" in read_log(path).warnings[0] and read_log(path, part="script2").series == 2

    cycles = np.zeros(3, [("type", object), ("time", object), ("data", object)])
    cycles[1] = "impedance", [2008.0, 4, 2, 13, 1, 0], {"Battery_current": np.ones(4) * 1j}
    for index, rows, start in ((0, slice(300), [0, 0]), (2, slice(300, 600), [2, 30])):
        data = {"Voltage_measured": voltage[rows], "Current_measured": current[rows], "Time": time[:300]}
        cycles[index] = "discharge", [2008.0, 4, 2, 13, *start], data | {"Current_load": -current[rows]}
    savemat(path, {"B0005": {"cycle": cycles}})
    same(read_log(path), flight)

    savemat(path, {"X": np.ones((5, 9))})
    with pytest.raises(InputError, match="the file has X"):
        read_log(path)


def test_matlab_7_3(flight, tmp_path, same):
    path = tmp_path / "log.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, column in zip(("Time", "Current", "Voltage"), flight.to_numpy().T, strict=True):
            file[f"meas/{name}"] = column[None, :]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    same(read_log(path), flight)


def test_neware_layers_that_lost_their_indent_are_refused(read_text):
    with pytest.raises(InputError, match="no longer indented"):
        read_text("Cycle Index,Ah\nStep Index,Ah\nDataPoint,Time,Current(A),Voltage(V)\n1,0,0,4\n2,1,0,4\n")


@pytest.mark.parametrize("step_time", ["Time", "Step Time"])
@pytest.mark.parametrize("total_time", ["Cumulative Time", "Total Time"])
def test_newares_flat_records_go_by_the_cumulative_time(step_time, total_time, read_text):
    def clock(seconds):
        return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"

    text = f"DataPoint,Cycle Index,Step Index,Step Type,{step_time},{total_time},Current(A),Voltage(V),"
    text += "Capacity(Ah),Spec. Cap.(mAh/g),Chg. Cap.(Ah),DChg. Cap.(Ah),Energy(Wh),Date\n"
    steps = [("Rest", 0), ("CC DChg", -2), ("Rest", 0), ("CC Chg", 1)]
    for row in range(240):
        step, (kind, amps), within, total = row // 60, steps[row // 60], row % 60 * 10 + 10, row * 10 + 10
        moved = amps * within / 3600
        text += f"{row + 1},1,{step + 1},{kind},{clock(within)},{clock(total)},{amps},"
        text += f"{3.8 + amps / 20 + moved / 3},"
        text += f"{abs(moved)},0,{max(moved, 0)},{max(-moved, 0)},0,2024-05-01 {clock(total)}\n"
    log = read_text(text)
    assert log.frame["time_s"].tolist() == list(range(10, 2410, 10))
    assert log.frame["current_a"].tolist() == [amps for _, amps in steps for _ in range(60)]
    assert log.frame["net_ah"].iloc[-1] == pytest.approx(-1 / 6)
    assert (log.warnings, log.facts.activity, log.facts.start.day) == ([], "test", 1)
