"""The board's own boot.py and main.py, in CPython and in QEMU, against the chip model and a pack."""

import pytest

from cellwarden.pack import build_config
from cellwarden.simulation import simulated_cell
from cellwarden_fw import status as states
from cellwarden_fw import wording
from cellwarden_fw.drivers import display
from cellwarden_hil.simulator import Pack, PackSpec, fly, loads
from cellwarden_hil.standins.pyboard import HARD_RESET, POWER_ON, TICKS_PERIOD_MS, WATCHDOG_RESET
from cellwarden_hil.standins.rig import BoardRig
from cellwarden_hil.targets import Refused, open_target

BOTH = pytest.mark.parametrize("where", ["host", "qemu"])


def powered(where="host", series=6, spec=None, **settings):
    config = build_config(simulated_cell(), series, 1, **{"node_id": 42} | settings)
    return BoardRig(config, Pack(PackSpec(**{"series": series, "soc": 0.9} | (spec or {}))), where)


def take_off(rig):
    rig.run(5)
    rig.pack.plug(loads.drone(loads.hover_watts(len(rig.pack.cells), 1), 1))
    rig.run(3)
    assert rig.telemetry().state == states.FLIGHT


def troubles(rig):
    tick = rig.telemetry()
    return wording.fault_names(tick.faults | tick.warnings)


@BOTH
def test_a_flight_survives_a_bad_bus_bus_off_and_resets(where):
    with powered(where, mavlink=1) as rig:
        hardware, can = rig.hardware, rig.hardware.can
        take_off(rig)
        assert troubles(rig) == []

        hardware.i2c.nack_share = hardware.i2c.damage_share = 0.1
        rig.run(3)
        hardware.i2c.nack_share = hardware.i2c.damage_share = 0
        assert troubles(rig) == []

        can.shorted, sent, ticks = True, len(can.sent), len(hardware.ticks)
        rig.run(3)
        assert can.bus_offs and len(can.sent) == sent and len(hardware.ticks) - ticks in (29, 30, 31)
        can.shorted = False
        rig.run(1)
        assert len(can.sent) > sent + 20

        before = rig.telemetry()
        hardware.reset()
        hardware.i2c.stuck_for_clocks = 8
        rig.run(2)
        after = rig.telemetry()
        assert after.state == states.FLIGHT and abs(after.soc_ppm - before.soc_ppm) < 10_000

        rig.harness.pass_time(5)  # a hang
        rig.run(2)
        assert hardware.resets == [POWER_ON, HARD_RESET, WATCHDOG_RESET]
        assert rig.telemetry().state == states.FLIGHT and troubles(rig) == []
        assert rig.harness.openings_s == [] and hardware.erases_s == []
        assert rig.harness.body_diode_s == 0

        hardware.i2c.device.reset()
        rig.run(0.6)
        assert rig.chip.discharge and rig.pack.current_a < -5
        rig.run(2)
        assert rig.telemetry().state == states.FLIGHT


@pytest.mark.parametrize("closes_slowly, longest_s", [(False, 0.34), (True, 0.58)])
def test_a_reset_of_the_chip_cuts_the_power_for_little_longer_than_its_own_start(closes_slowly, longest_s):
    with powered() as rig:
        take_off(rig)
        rig.chip.closes_slowly = closes_slowly
        for _ in range(10):  # at every moment of a tick
            rig.hardware.i2c.device.reset()
            rig.run(1.311)
        assert len(rig.harness.cuts_s) == 10 and max(rig.harness.cuts_s) < longest_s
        assert rig.chip.config_updates == 11
        assert rig.telemetry().raw_current_ma == pytest.approx(1000 * rig.pack.current_a, rel=0.2)


@pytest.mark.parametrize("cause", [HARD_RESET, POWER_ON])
def test_no_moment_of_a_reset_in_flight_opens_a_switch(cause):
    with powered() as rig:
        take_off(rig)
        for step in range(40):  # through the start-up and into the ticks
            rig.hardware.reset(cause)
            rig.run(1.5 + step * 0.0021 if step < 30 else 1.5 + step * 0.037)
        rig.run(3)
        assert rig.harness.openings_s == [] and rig.chip.config_updates == 1
        assert rig.telemetry().state == states.FLIGHT


def test_a_reset_that_loses_all_memory_under_a_light_load_leaves_the_power_on():
    with powered() as rig:
        rig.run(5)
        rig.pack.plug(loads.constant_current(0.4))
        rig.hardware.reset(POWER_ON)
        rig.run(8)
        assert rig.harness.openings_s == []


def test_a_silent_chip_raises_the_alarm_and_the_flight_goes_on():
    with powered() as rig:
        take_off(rig)
        rig.hardware.i2c.unplugged = True
        rig.run(20)
        assert "front_end" in troubles(rig)
        assert rig.harness.openings_s == [] and rig.harness.body_diode_s < 0.1
        rig.hardware.i2c.unplugged = False
        rig.hardware.i2c.stuck_for_clocks = 5
        rig.run(5)
        assert rig.telemetry().raw_current_ma < -5000


def test_a_reset_in_flight_onto_a_stuck_bus_ends_in_an_alarm_and_not_in_more_resets():
    with powered() as rig:
        take_off(rig)
        rig.hardware.i2c.stuck_for_clocks = 10**9
        rig.hardware.reset()
        rig.run(12)
        assert rig.hardware.resets == [POWER_ON, HARD_RESET]
        assert rig.hardware.pins["red"] and rig.harness.openings_s == []


def test_a_short_circuit_stays_cut_after_the_chip_would_close_again():
    with powered() as rig:
        take_off(rig)
        rig.pack.plug(loads.resistor(0.001))
        rig.run(8)
        assert "short_circuit" in troubles(rig)
        assert len(rig.harness.openings_s) == 1 and not (rig.chip.discharge or rig.chip.predischarge)
        rig.pack.plug(None)
        rig.hardware.button = True
        rig.run(0.3)
        rig.hardware.button = False
        rig.run(5)
        assert rig.chip.discharge and troubles(rig) == []


@pytest.mark.parametrize(
    "cells, loose_input, fault", [(5, 0, "cell_count"), (7, 0, "cell_count"), (6, 3, "open_wire")]
)
def test_wrong_wiring_is_named_and_leaves_the_switches_open(cells, loose_input, fault):
    with powered(spec={"series": cells, "soc": 0.5}) as rig:
        rig.chip.pins.loose_input = loose_input
        rig.run(12)
        assert fault in troubles(rig)
        assert not (rig.chip.charge or rig.chip.discharge)


def test_a_missing_thermistor_is_a_sensor_fault_and_the_heater_stays_off():
    with powered(heater=1, thermistors=1) as rig:
        rig.harness.thermistors = 0
        rig.run(10)
        assert "temp_sensor" in troubles(rig) and not rig.pack.controls.heater


@pytest.mark.parametrize("ambient_c, output", [(0, "heater"), (50, "fan")])
def test_the_heater_and_fan_are_driven(ambient_c, output):
    with powered(spec={"ambient_c": ambient_c}, heater=1, fan=1) as rig:
        rig.run(10)
        controls = rig.pack.controls
        assert [name for name in ("heater", "fan") if getattr(controls, name)] == [output]


def test_the_leds_and_buzzer_follow_the_firmware():
    with powered() as rig:
        seen = set()
        for _ in range(200):
            rig.run(0.05)
            seen |= {name for name, level in rig.hardware.pins.items() if level}
        assert "green" in seen and "red" not in seen
        rig.pack.cells[0].temp_c = 84
        for _ in range(200):
            rig.run(0.05)
            seen |= {name for name, level in rig.hardware.pins.items() if level}
        assert {"red", "X5"} <= seen


@BOTH
def test_the_clock_wraps_unnoticed(where):
    with powered(where) as rig:
        rig.hardware.ticks_offset_ms = TICKS_PERIOD_MS - 4000
        rig.run(2)
        before, before_s, ticks = rig.telemetry(), rig.now_s, len(rig.hardware.ticks)
        assert before_s < 4
        rig.run(4)
        after = rig.telemetry()
        assert len(rig.hardware.ticks) - ticks == pytest.approx(10 * (rig.now_s - before_s), abs=1.5)
        assert after.uptime_s - before.uptime_s == pytest.approx(rig.now_s - before_s, abs=1.5)
        assert troubles(rig) == [] and rig.hardware.resets == [POWER_ON]


def test_a_can_bus_that_is_dead_at_power_up_is_joined_later():
    with powered() as rig:
        rig.hardware.can.shorted = True
        rig.run(6)
        assert rig.chip.discharge and not rig.hardware.can.sent
        rig.hardware.can.shorted = False
        rig.run(30)
        assert rig.hardware.can.sent


@BOTH
def test_the_display_shows_the_pack(where):
    with powered(where, display=1, spec={"ambient_c": -2.5}) as rig:
        rig.run(6)
        state, pack, cells, temperature, *_, verdict = (row.split() for row in rig.hardware.screen)
        assert float(state[1][:-1]) == pytest.approx(90, abs=6)
        assert float(pack[0][:-1]) == pytest.approx(rig.pack.voltage_v, abs=0.03)
        assert float(cells[1][:4]) == pytest.approx(rig.pack.voltage_v / 6, abs=0.02)
        assert float(temperature[1][:-1]) == pytest.approx(-2.5, abs=0.3)
        assert "COLD" in verdict
        rig.hardware.has_display = False
        rig.run(2)
        assert rig.hardware.resets == [POWER_ON]


def test_a_missing_display_stops_nothing():
    with powered(display=1) as rig:
        rig.hardware.has_display = False
        rig.run(5)
        assert rig.chip.discharge


def test_the_display_has_a_word_for_everything():
    def initials(names):
        return [name[:3].upper() for name in names]

    assert initials(display.STATES) == initials(wording.STATES)
    assert initials(display.FAULTS) == initials(wording.FAULT_NAMES)
    assert initials(display.VERDICTS) == initials(name for name, _ in wording.VERDICTS)
    assert max(map(len, display.FAULTS + display.VERDICTS)) <= 16


def test_an_unconfigured_board_shows_blue_and_touches_nothing():
    with BoardRig(None, Pack(PackSpec())) as rig:
        rig.run(10)
        assert rig.hardware.pins["blue"] and rig.hardware.resets == [POWER_ON]
        assert rig.hardware.i2c.device.commands == []


def crash(rig, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("cellwarden_fw.link.server.Link.poll", lambda link: 1 // 0)
        rig.run(0.5)
    rig.run(2)


def test_a_crash_in_the_air_restarts_the_firmware(monkeypatch):
    with powered() as rig:
        take_off(rig)
        for _ in range(3):
            crash(rig, monkeypatch)
        assert rig.telemetry().state == states.FLIGHT and rig.harness.openings_s == []


def test_crashes_on_usb_leave_first_the_link_and_then_a_quiet_repl(monkeypatch):
    with powered() as rig:
        rig.hardware.usb_power = True
        rig.run(3)
        crash(rig, monkeypatch)
        assert rig.hardware.pins["blue"]
        with rig.running() as port, open_target(port) as target:
            assert target.read_config()
        crash(rig, monkeypatch)
        assert rig.board.at_repl and rig.hardware.watchdog.timeout_s is None


@BOTH
def test_bench_mode_opens_the_switches_and_is_refused_in_flight(where):
    bench_config = build_config(simulated_cell(), 16, 1).to_blob()
    with powered(where) as rig:
        rig.hardware.sector_bytes = 10 * 1024
        rig.run(3)
        with rig.running() as port, open_target(port) as target:
            target.start(bench_config, buses=True)
            ticks = [target.step(sample) for sample in fly(Pack(PackSpec(series=16)), seconds=8)]
            assert ticks[-1].state == states.FLIGHT
            assert not (rig.chip.charge or rig.chip.discharge)
        rig.run(3)
        take_off(rig)
        assert rig.telemetry().series == 6
        with rig.running() as port, open_target(port) as target, pytest.raises(Refused, match="in flight"):
            target.start(bench_config)
        assert len(rig.harness.openings_s) == 1


def test_the_loop_allocates_nothing():
    with powered("qemu", 16, mavlink=1, plain_can=1) as rig:
        rig.pack.cells[3].soc -= 0.03  # so that the others are bled
        rig.run(5)
        first = len(rig.hardware.ticks)
        rig.run(3)
        take_off(rig)
        rig.hardware.can.shorted = True
        rig.run(1)
        assert len({tick.heap_bytes for tick in rig.hardware.ticks[first:]}) == 1
