"""A pack left alone, on the board's own files: it sleeps, shuts down, and always wakes."""

import pytest

from cellwarden_fw import status
from cellwarden_fw.bms import Bms
from cellwarden_fw.sample import BUTTON, CHARGER, SLEPT, STALE
from cellwarden_fw.store import counters
from cellwarden_fw.store.store import Store
from cellwarden_hil.simulator import Charger, loads
from cellwarden_hil.simulator.board_draw import Mode, board_draw_a
from cellwarden_hil.standins.pyboard import HARD_RESET, POWER_ON, STANDBY_RESET
from tests.boards.test_pyboard import BOTH, powered, troubles

HOUR_S, DAY_S = 3600, 86_400
WIRINGS = pytest.mark.parametrize("wire", [None, False], ids=["wired", "no wake wire"])


@pytest.fixture
def wakes(monkeypatch):
    """The flags and dt_ms of each sample that followed a sleep."""
    seen, step = [], Bms.step

    def note(bms, sample):
        if sample.flags & SLEPT:
            seen.append((sample.flags, sample.dt_ms))
        step(bms, sample)

    monkeypatch.setattr(Bms, "step", note)
    return seen


def is_napping(rig):
    before_s = rig.hardware.stopped_s
    rig.run(1)
    return rig.hardware.stopped_s - before_s > 0.7


def run_until(rig, happened, within_s):
    deadline_s = rig.now_s + within_s
    while not happened():
        assert rig.now_s < deadline_s
        rig.run(0.25)


def leave_alone(rig, seconds):
    """The board's clocks jump by that much, and it then has the time to fall asleep again."""
    hardware = rig.hardware
    if is_napping(rig):
        hardware.calendar_offset_s += seconds
        rig.run(1)
    else:
        hardware.ticks_offset_ms += 1000 * seconds
    run_until(rig, lambda: hardware.standing_by_since_s or is_napping(rig), 40)


def leave_until_switched_off(rig):
    rig.run(4)
    assert rig.chip.discharge
    while rig.chip.charge or rig.chip.discharge:
        assert rig.now_s < 100
        leave_alone(rig, 5 * DAY_S)


def fall_asleep(rig):
    rig.run(4)
    leave_alone(rig, 2 * HOUR_S)
    rig.run(1)
    assert rig.chip.asleep


def shut_down(rig):
    leave_until_switched_off(rig)
    rig.run(25)  # for the terminals to lose their voltage


def press(rig, usr=True, ts2=True):
    rig.hardware.button, rig.chip.pins.wake_button = usr, ts2
    rig.run(0.1)
    rig.hardware.button = rig.chip.pins.wake_button = False


def idle_pack(where="host", wire=None, soc=0.5, **settings):
    rig = powered(where, spec={"soc": soc}, **{"wake_wire": 1, "balancing": 0, "storage_days": 0} | settings)
    rig.hardware.wake_wire = wire
    return rig


def low_pack(where="host", wire=None, **settings):
    """It shuts down sooner."""
    return idle_pack(where, wire, 0.3, **settings)


def flash_of(rig):
    return bytes(rig.board.flash.words)


@WIRINGS
def test_an_idle_pack_sleeps_with_its_output_live_and_all_else_off(wire, wakes):
    with idle_pack(wire=wire, display=1, mavlink=1) as rig:
        fall_asleep(rig)
        hardware, began_s = rig.hardware, rig.now_s
        stopped_s, sent = hardware.stopped_s, (len(hardware.can.sent), len(hardware.serial))
        rig.run(30)
        assert hardware.stopped_s - stopped_s > 0.99 * (rig.now_s - began_s) and not wakes
        assert (len(hardware.can.sent), len(hardware.serial)) == sent
        assert {name for name, level in hardware.pins.items() if level} == {"X8", "Y9"}
        assert rig.chip.asleep and rig.chip.charge and rig.chip.discharge and not hardware.screen_lit
        assert hardware.resets == [POWER_ON] and rig.harness.openings_s == []


def test_timed_wakes_are_short_tell_the_true_time_and_wear_no_flash(wakes):
    with idle_pack() as rig:
        fall_asleep(rig)
        hardware = rig.hardware
        leave_alone(rig, 700)
        stored, began_s, stopped_s = flash_of(rig), rig.now_s, hardware.stopped_s
        for _ in range(5):
            leave_alone(rig, 700)
        assert [flags for flags, _ in wakes] == [SLEPT] * 6
        assert all(701_000 <= dt_ms <= 707_000 for _, dt_ms in wakes)
        assert (rig.now_s - began_s - (hardware.stopped_s - stopped_s)) / 5 < 3
        assert flash_of(rig) == stored and hardware.resets == [POWER_ON] and rig.harness.openings_s == []


@pytest.mark.parametrize("where, wire", [("host", None), ("host", False), ("qemu", None)])
def test_an_aircraft_takes_off_on_a_sleeping_pack_and_is_gauged(where, wire):
    with idle_pack(where, wire) as rig:
        fall_asleep(rig)
        began_s, sent = rig.now_s, len(rig.hardware.can.sent)
        rig.pack.plug(loads.constant_current(60))
        run_until(rig, lambda: len(rig.hardware.can.sent) > sent, 2.3)
        rig.run(1)
        first = len(rig.hardware.ticks)
        before, before_soc = rig.telemetry(), rig.pack.soc
        rig.run(6)
        after = rig.telemetry()
        assert after.state == status.FLIGHT and after.faults == 0
        assert (after.soc_ppm - before.soc_ppm) / 1e6 == pytest.approx(rig.pack.soc - before_soc, rel=0.3)
        assert after.soc_ppm / 1e6 == pytest.approx(rig.pack.soc, abs=0.04)
        assert rig.harness.openings_s == [] and rig.harness.body_diode_s == 0 and not rig.chip.sleep_allowed
        assert rig.hardware.resets == [POWER_ON] and rig.now_s - began_s < 12
        assert len({tick.heap_bytes for tick in rig.hardware.ticks[first:]}) == 1


def test_a_take_off_at_any_moment_of_falling_asleep_is_noticed():
    with idle_pack() as rig:
        fall_asleep(rig)
        for delay_s in (1.2, 2.5, 2.7, 2.8, 2.9, 3.0, 3.1, 3.3):
            rig.hardware.calendar_offset_s += HOUR_S
            rig.run(delay_s)
            rig.pack.plug(loads.constant_current(20))
            rig.run(2.5)
            assert not is_napping(rig) and rig.telemetry().state == status.FLIGHT
            rig.pack.plug(None)
            rig.run(1)
            press(rig)
            leave_alone(rig, 2 * HOUR_S)
        assert rig.harness.openings_s == []


def test_a_take_off_does_not_burn_a_charge_switch_that_was_held_open():
    overfull = dict(recharge_mv=3900, charge_mv=3950, over_voltage_warn_mv=3980, over_voltage_trip_mv=4000)
    with powered(balancing=0, **overfull) as rig:
        fall_asleep(rig)
        assert rig.chip.discharge and not rig.chip.charge
        rig.pack.plug(loads.constant_current(30))
        rig.run(5)
        assert rig.harness.body_diode_s < 0.6 and rig.harness.openings_s == []


@pytest.mark.parametrize(
    "cause, flags, within_s",
    [
        (lambda rig: press(rig, ts2=False), SLEPT | BUTTON, 2),
        (lambda rig: setattr(rig.pack, "charger", Charger(2, 25.2)), SLEPT | CHARGER, 2),
        (lambda rig: rig.pack.plug(loads.constant_current(0.2)), SLEPT, 7),
        (lambda rig: setattr(rig.hardware, "usb_power", True), SLEPT, 2),
        (lambda rig: rig.hardware.i2c.device.reset(), SLEPT, 2),
    ],
    ids=["button", "charger", "avionics", "usb", "chip reset"],
)
def test_what_wakes_a_sleeping_pack(cause, flags, within_s, wakes):
    with idle_pack(display=1) as rig:
        fall_asleep(rig)
        cause(rig)
        rig.run(within_s)
        assert [seen for seen, _ in wakes] == [flags]
        assert rig.hardware.screen_lit and not rig.hardware.pins["X8"]
        rig.run(0.7)
        assert rig.chip.discharge


def test_the_chip_guards_a_sleeping_pack_against_a_short():
    with idle_pack() as rig:
        fall_asleep(rig)
        rig.pack.plug(loads.resistor(0.001))
        rig.harness.pass_time(0.06)
        assert not rig.chip.discharge
        rig.run(8)
        assert "short_circuit" in troubles(rig) and len(rig.harness.openings_s) == 1


def test_a_reset_of_the_sleeping_pyboard_wakes_the_chip_and_opens_nothing():
    with idle_pack() as rig:
        fall_asleep(rig)
        rig.hardware.reset()
        rig.pack.plug(loads.constant_current(20))
        rig.run(5)
        assert rig.telemetry().state == status.FLIGHT and troubles(rig) == []
        assert rig.harness.openings_s == [] and not rig.chip.sleep_allowed


def test_a_board_on_usb_power_never_sleeps():
    with idle_pack() as rig:
        rig.hardware.usb_power = True
        rig.run(4)
        rig.hardware.ticks_offset_ms += 2000 * HOUR_S
        rig.run(25)
        assert rig.hardware.stopped_s == 0
        rig.hardware.usb_power = False
        rig.run(2)
        assert is_napping(rig)


@BOTH
def test_a_pack_shuts_down_for_months_and_the_button_brings_it_back(where):
    with low_pack(where) as rig:
        shut_down(rig)
        hardware = rig.hardware
        assert rig.chip.shut_down and hardware.standing_by_since_s and hardware.watchdog.timeout_s is None
        rig.harness.skip(200 * DAY_S)
        rig.run(5)  # the daily look at the wake wire
        assert hardware.resets == [POWER_ON, HARD_RESET, STANDBY_RESET] and hardware.standing_by_since_s
        press(rig)
        rig.run(8)
        tick = rig.telemetry()
        assert rig.chip.discharge and tick.state == status.READY and tick.faults == 0
        assert tick.soc_ppm / 1e6 == pytest.approx(rig.pack.soc, abs=0.05) and rig.pack.soc < 0.2


@pytest.mark.parametrize("flag", [BUTTON, CHARGER])
def test_the_first_sample_after_a_shutdown_says_why_and_no_reset_is_counted(flag, wakes, monkeypatch):
    stores, begin = [], Store.begin
    monkeypatch.setattr(Store, "begin", lambda store, *rest: stores.append(store) or begin(store, *rest))
    with low_pack() as rig:
        shut_down(rig)
        rig.harness.skip(10 * HOUR_S)
        if flag == BUTTON:
            press(rig, usr=False)
        else:
            rig.pack.charger = Charger(2, 25.2)
        rig.run(8)
        assert wakes[-1] == (SLEPT | flag, pytest.approx(10_000 * HOUR_S, abs=40_000))
        assert rig.chip.charge and rig.pack.current_a == pytest.approx(2 * (flag == CHARGER), abs=0.1)
        assert stores[-1].counters[counters.RESETS] == 0


@pytest.mark.parametrize("setting", [1, 0], ids=["in standby", "napping"])
def test_a_new_plug_wakes_a_pack_whose_switches_are_open_and_an_old_one_does_not(setting, wakes):
    with low_pack(wake_wire=setting) as rig:
        rig.harness.plug_is_in = True
        shut_down(rig)
        wakes.clear()
        rig.harness.plug_is_in = False
        rig.run(1)
        assert not wakes and not rig.chip.discharge and rig.chip.shut_down == setting
        rig.pack.plug(loads.constant_current(0.4))
        rig.harness.push_plug_in()
        run_until(rig, lambda: rig.chip.discharge, 4)
        assert [flags for flags, _ in wakes] == [SLEPT | CHARGER]


@pytest.mark.parametrize("wire, setting", [(False, 0), (False, 1), (None, 0)])
@pytest.mark.parametrize("charger", [False, True])
def test_a_board_without_the_wake_wire_only_sleeps_so_that_it_can_be_woken(wire, setting, charger):
    with low_pack(wire=wire, wake_wire=setting) as rig:
        shut_down(rig)
        assert is_napping(rig) and rig.chip.asleep and rig.hardware.resets == [POWER_ON]
        if charger:
            rig.pack.charger = Charger(2, 25.2)
        else:
            press(rig, ts2=False)
        rig.run(12)
        assert rig.chip.charge and rig.chip.discharge


def test_a_wake_wire_that_is_stuck_high_leaves_the_pack_wakeable():
    with low_pack(wire=True) as rig:
        shut_down(rig)
        run_until(rig, lambda: is_napping(rig), 40)
        assert rig.chip.shut_down and rig.hardware.resets == [POWER_ON]
        press(rig, usr=False)
        rig.run(10)
        assert rig.chip.discharge


def test_a_wake_button_that_is_held_through_the_shutdown_leaves_no_chip_hanging(wakes):
    with low_pack() as rig:
        rig.chip.pins.wake_button = True
        leave_until_switched_off(rig)
        wakes.clear()
        run_until(rig, lambda: rig.chip.shutting_down, 40)
        run_until(rig, lambda: wakes, 5)
        assert not rig.chip.shutting_down and not wakes[0][0] & STALE
        rig.chip.pins.wake_button = False
        run_until(rig, lambda: rig.hardware.standing_by_since_s, 60)


def test_usb_and_a_reset_reach_a_pack_that_is_shut_down():
    with low_pack() as rig:
        shut_down(rig)
        rig.hardware.reset()
        rig.run(3)
        assert rig.hardware.standing_by_since_s
        rig.hardware.usb_power = True
        rig.hardware.reset()
        rig.run(6)
        assert rig.telemetry().series == 6


@pytest.mark.parametrize("series", [3, 6, 16])
def test_the_manual_gives_the_models_currents(series, request):
    pack_v = 3.8 * series
    draws_a = [board_draw_a(mode, pack_v) for mode in Mode] + [board_draw_a(Mode.SHUT_DOWN, pack_v, False)]
    row = " | ".join(f"{1000 * draw_a:.2g}" for draw_a in draws_a)
    assert f"| {series} cells | {row} |" in (request.config.rootpath / "docs" / "board.md").read_text()
