"""Bytes that the firmware made in QEMU, read by dronecan, pymavlink, cantools and python-can."""

import math
from itertools import pairwise
from pathlib import Path

import can
import pytest
from pymavlink.dialects.v20 import common

from cellwarden_fw.wording import FAULT_NAMES, STATES, guard_mask
from cellwarden_hil.bus import checks
from cellwarden_hil.bus.dbc import dbc_text
from cellwarden_hil.targets import open_target


def last(heard, protocol, name):
    return heard.named(protocol, name)[-1]


@pytest.mark.parametrize("series", [1, 6, 10, 11, 14, 15, 16])
def test_every_cell_reaches_every_listener(qemu, feed, series):
    pack = feed(qemu, series)
    at_s = pack.run(3, -12)
    heard = pack.heard()
    assert checks.cells(heard, at_s, pack.cell_v, within_v=0.001) == []
    assert checks.px4_order(heard) == []
    for readings in heard.readings.values():
        assert readings[-1].voltage_v == pytest.approx(sum(pack.cell_v), abs=0.032)


def test_mavlink_splits_a_total_too_large_for_one_slot(qemu, feed):
    pack = feed(qemu, 16)
    pack.cell_v = [4.15] * 16
    pack.run(1)
    status = last(pack.heard(), "mavlink", "BATTERY_STATUS")
    assert status.voltages == [65534, 866] + [65535] * 8 and status.voltages_ext == [0] * 4


def test_dronecan_fields(qemu, feed):
    pack = feed(qemu, battery_id=3, node_id=42, name="Long name of a pack, 31 letters")
    pack.run(4, -30, 31.5)
    pack.run(12, -20, 31.5)
    heard, told = pack.heard(), pack.telemetry
    info, aux, status = (last(heard, "dronecan", n) for n in ("BatteryInfo", "BatteryInfoAux", "NodeStatus"))
    assert {frame.can_id & 0x7F for frame in pack.recording.frames if frame.extended} == {42}
    assert info.model_name.decode() == "Long name of a pack, 31 letters"
    assert (info.battery_id, aux.battery_id, info.current, aux.max_current) == (3, 3, 20, 20)
    assert max(aux.max_current for aux in heard.named("dronecan", "BatteryInfoAux")) == 30
    assert info.temperature == pytest.approx(304.65, abs=0.125)
    assert info.average_power_10sec == pytest.approx(20 * sum(pack.cell_v), rel=0.002)
    assert info.state_of_charge_pct == pytest.approx(told.usable_mah / 100, abs=0.6)
    assert info.state_of_charge_pct_stdev == pytest.approx(told.soc_sigma_ppm / 1e4 + 0.5, abs=0.6)
    assert aux.nominal_voltage == pytest.approx(22.2, abs=0.01)
    assert info.full_charge_capacity_wh == 222
    assert info.remaining_capacity_wh == pytest.approx(22.2 * told.usable_mah / 1000, abs=0.3)
    assert (info.status_flags, info.hours_to_full_charge) == (info.STATUS_FLAG_IN_USE, 0)
    assert 95 <= info.state_of_health_pct <= 100
    assert (status.health, status.mode) == (status.HEALTH_OK, status.MODE_OPERATIONAL)
    assert 15 <= status.uptime_sec <= 16
    assert len(heard.named("dronecan", "BatteryInfo")) == 80


def test_the_old_meaning_is_the_soc_of_the_learned_capacity(qemu, feed):
    pack = feed(qemu, send_usable=0)
    pack.run(4, -20, -10)
    heard, told = pack.heard(), pack.telemetry
    used_ah = told.capacity_mah * (1 - told.soc_ppm / 1e6) / 1000
    assert 10 - told.usable_mah / 1000 > used_ah + 0.2
    for readings in heard.readings.values():
        assert readings[-1].soc_pct == pytest.approx(told.soc_ppm / 1e4, abs=0.6)
        assert readings[-1].used_ah == pytest.approx(used_ah, abs=0.05)
    info = last(heard, "dronecan", "BatteryInfo")
    assert info.full_charge_capacity_wh == pytest.approx(22.2 * told.capacity_mah / 1000, rel=0.002)


def test_mavlink_fields(qemu, feed):
    pack = feed(qemu, mavlink_system=7, battery_id=1)
    pack.run(19.9, -20, 31.5)
    heard, told = pack.heard(), pack.telemetry
    beat, status = last(heard, "mavlink", "HEARTBEAT"), last(heard, "mavlink", "BATTERY_STATUS")
    assert (beat.type, beat.autopilot) == (common.MAV_TYPE_BATTERY, common.MAV_AUTOPILOT_INVALID)
    assert beat.system_status == common.MAV_STATE_ACTIVE
    assert (status.get_srcSystem(), status.get_srcComponent()) == (7, common.MAV_COMP_ID_BATTERY2)
    assert (status.id, status.type) == (1, common.MAV_BATTERY_TYPE_LIPO)
    assert (status.current_battery, status.temperature, status.fault_bitmask) == (2000, 3150, 0)
    assert status.charge_state == common.MAV_BATTERY_CHARGE_STATE_OK
    assert status.time_remaining == pytest.approx(told.time_left_s, abs=3) and status.time_remaining > 300
    assert status.current_consumed == pytest.approx(10_000 - told.usable_mah, abs=10)
    assert status.battery_remaining == pytest.approx(told.usable_mah / 100, abs=0.6)
    assert status.energy_consumed == pytest.approx(status.current_consumed * 22.2 * 0.036, abs=2)
    numbers = [message.body.get_seq() for message in heard.messages["mavlink"]]
    assert numbers == list(range(len(numbers)))


def test_plain_frames_carry_the_telemetry(qemu, feed):
    pack = feed(qemu, 14, battery_id=2)
    pack.run(3, -20)
    told = []
    for _ in range(25):
        pack.run(0.1, -20)
        told.append(pack.telemetry)
    got = {name: value for message in pack.heard().messages["plain"] for name, value in message.body.items()}
    assert str(got["state"]) == STATES[pack.telemetry.state] == "flight"
    assert (got["discharge_on"], got["flights"], str(got["temp_3"])) == (1, 1, "unknown")
    for signal, field, scale, step in [
        ("soc", "soc_ppm", 1e4, 100),
        ("soc_sigma", "soc_sigma_ppm", 1e4, 100),
        ("sob", "sob_ppb", 1e9, 1),
        ("capacity", "capacity_mah", 1e3, 1),
        ("usable", "usable_mah", 1e3, 4),
        ("resistance", "resistance_uohm", 1e3, 1),
        ("time_left", "time_left_s", 1, 1),
        ("time_left_low", "time_left_low_s", 1, 1),
        ("energy_left", "energy_left_mwh", 1e3, 1),
        ("current_2s", "current_2s_ma", 1e3, 100),
        ("current_30s", "current_30s_ma", 1e3, 100),
        ("charge_current_limit", "charge_limit_ma", 1e3, 1),
        ("charge_voltage_limit", "charge_limit_mv", 1e3, 1),
    ]:
        value = -1 if got[signal] == "unknown" else got[signal] * scale
        assert min(abs(value - getattr(tick, field)) for tick in told) <= step / 2 + 1e-6, signal
    for n in range(14):
        for signal, field, scale, step in [
            ("soc", "cell_soc_ppm", 1e4, 100),
            ("sigma", "cell_sigma_ppm", 1e4, 100),
            ("capacity", "cell_capacity_mah", 1e3, 1),
            ("resistance", "cell_resistance_uohm", 1e3, 1),
        ]:
            value = got[f"cell_{n + 1}_{signal}"] * scale
            assert min(abs(value - getattr(tick, field)[n]) for tick in told) <= step / 2 + 1e-6, signal


def test_signs_of_current_and_temperature(qemu, feed):
    pack = feed(qemu)
    flying_s = pack.run(4, -15, -12.5)
    pack.run(40, 0, 15, dt_ms=1000)
    charging_s = pack.run(20, 5, 15, dt_ms=500)
    heard = pack.heard()
    assert checks.current(heard, flying_s, -15) + checks.current(heard, charging_s, 5) == []
    assert checks.temperature(heard, flying_s, -12.5, within_c=0.13) == []
    assert [heard.readings[name][-1].current_a for name in ("dronecan", "mavlink", "plain")] == [-5, -5, 5]
    info = last(heard, "dronecan", "BatteryInfo")
    assert info.status_flags & info.STATUS_FLAG_CHARGING and 0.1 < info.hours_to_full_charge < 2
    assert last(heard, "mavlink", "BATTERY_STATUS").charge_state == 7


def test_charge_flowing_back_in_flight_is_not_called_charging(qemu, feed):
    pack = feed(qemu)
    pack.run(2, -20)
    pack.run(8, 5)
    info = last(pack.heard(), "dronecan", "BatteryInfo")
    assert pack.heard().readings["plain"][-1].current_a == 5
    assert 0 < info.current < 0.02 and not info.status_flags & info.STATUS_FLAG_CHARGING


def test_400_amps_and_70_amp_hours(qemu, feed):
    pack = feed(qemu, capacity_ah=100, soc_ppm=300_000, send_usable=0)
    pack.cell_v = [3.6] * 6
    at_s = pack.run(3, -400)
    heard = pack.heard()
    assert checks.current(heard, at_s, -400) == []
    assert heard.readings["mavlink"][-1].current_a == 327.67
    pack.cell_v = [3.55] * 6
    pack.run(900, -20, dt_ms=30_000)
    at_s = pack.run(3, -20)
    used_ah = pack.telemetry.capacity_mah * (1 - pack.telemetry.soc_ppm / 1e6) / 1000
    assert used_ah > 70 and checks.used_charge(pack.heard(), at_s, used_ah) == []


def test_what_is_unknown_is_sent_as_unknown(qemu, feed):
    pack = feed(qemu)
    pack.run(3, 0.01, None)
    heard = pack.heard()
    assert all(math.isnan(readings[-1].temp_c) for readings in heard.readings.values())
    status = last(heard, "mavlink", "BATTERY_STATUS")
    assert (status.time_remaining, status.current_battery) == (0, 0)
    assert last(heard, "plain", "Endurance")["time_left"] == "unknown"


def test_a_fault_in_flight_is_named_in_each_protocol(qemu, feed):
    pack = feed(qemu, guards_off=guard_mask("runaway"))
    pack.run(5, -20, 80)
    heard = pack.heard()
    faults = last(heard, "plain", "Faults")
    assert [name for name in FAULT_NAMES if faults[f"fault_{name}"]] == ["hot"]
    info, status = last(heard, "dronecan", "BatteryInfo"), last(heard, "mavlink", "BATTERY_STATUS")
    assert info.status_flags == info.STATUS_FLAG_IN_USE | info.STATUS_FLAG_TEMP_HOT
    assert last(heard, "dronecan", "NodeStatus").health == 3
    assert status.fault_bitmask == common.MAV_BATTERY_FAULT_OVER_TEMPERATURE
    assert status.charge_state == common.MAV_BATTERY_CHARGE_STATE_UNHEALTHY


def test_a_no_go_verdict_is_a_health_warning(qemu, feed):
    pack = feed(qemu)
    pack.cell_v = [3.7] * 6
    pack.run(4)
    status = last(pack.heard(), "dronecan", "NodeStatus")
    assert (status.health, status.vendor_specific_status_code & 255) == (1, pack.telemetry.verdict)


def test_frames_resume_after_a_minute_without_a_bus(qemu, feed):
    pack = feed(qemu)
    off_s = pack.run(2, -20)
    qemu.set_can_up(False)
    on_s = pack.run(60, -20, dt_ms=500)
    qemu.set_can_up(True)
    pack.run(1, -25)
    heard = pack.heard()
    assert checks.resumes(heard, off_s, on_s) == []
    assert all(
        reading.current_a == 25 for reading in heard.readings["dronecan"] if reading.time_s > on_s + 0.3
    )


def test_the_files_are_read_by_other_tools_and_equal_those_from_cpython(qemu, feed, tmp_path):
    def record(target):
        pack = feed(target, 14)
        pack.run(2, -20)
        pack.run(5, 3, dt_ms=1000)
        return pack.recording

    recording = record(qemu)
    with open_target("host") as host:
        twin = record(host)
    assert (twin.frames, twin.serial) == (recording.frames, recording.serial)
    recording.write(tmp_path)
    with can.CanutilsLogReader(tmp_path / "can.log") as log:
        read = [(m.timestamp, m.arbitration_id, m.is_extended_id, bytes(m.data)) for m in log]
    assert read == recording.frames
    assert all(earlier[0] <= later[0] for earlier, later in pairwise(read))
    messages = common.MAVLink(None).parse_buffer((tmp_path / "mavlink.bin").read_bytes())
    assert {message.get_type() for message in messages} >= {"HEARTBEAT", "BATTERY_STATUS"}


def test_the_published_dbc_is_the_generated_one():
    assert (Path(__file__).parents[3] / "docs/cellwarden.dbc").read_text() == dbc_text()
