"""The script in Lua 5.3, fed frames that cantools makes from the DBC file, and the firmware's own."""

from pathlib import Path

import cantools
import pytest
from lupa import lua53

from cellwarden.autopilot import SCRIPT
from cellwarden.simulation.configuring import configure
from cellwarden_fw.wording import FAULT_NAMES, VERDICTS
from cellwarden_hil.bus.dbc import dbc_text
from cellwarden_hil.scenarios.rig import Rig
from cellwarden_hil.simulator import PackSpec
from cellwarden_hil.targets import open_target

COPTER_RTL, COPTER_LAND, PLANE_RTL, AUTO, LOITER = 6, 9, 11, 3, 5
DATABASES = {number: cantools.database.load_string(dbc_text(number), "dbc") for number in (0, 2)}


class Aircraft:
    def __init__(self, parameters=(), **state):
        self.lua = lua53.LuaRuntime()
        self.craft = self.lua.execute(Path(__file__).with_name("ardupilot.lua").read_text())
        for name, value in dict(parameters).items():
            self.craft.parameters[name] = value
        self.set(**{"armed": True, "flying": True} | state)
        self.craft.start(SCRIPT.read_text())

    def set(self, **state):
        for name, value in state.items():
            self.craft[name] = self.lua.table(*value) if isinstance(value, tuple) else value

    def hear(self, seconds, battery_id=0, frames=("Status", "Faults", "Endurance"), **signals):
        signals = {"time_left": 900, "time_left_low": 800, "pack_voltage": 22} | signals
        for _ in range(seconds):
            for name in frames:
                message = DATABASES[battery_id].get_message_by_name(name)
                data = message.encode(
                    {signal.name: signals.get(signal.name, 0) for signal in message.signals}
                )
                self.craft.receive(message.frame_id, *data)
            self.craft.run_to(self.craft.time_ms + 1000)

    @property
    def texts(self):
        return [text.removeprefix("Pack: ") for text in self.craft.texts.values()][1:]

    @property
    def modes_asked(self):
        return list(self.craft.modes_asked.values())


def far_out(parameters=(), **state):
    """100 s out at 10 m/s and 20 s up, so with the margin it needs 180 s."""
    return Aircraft({"CWD_RTL": 1, "WPNAV_SPEED": 1000} | dict(parameters), place=(600, 800, -30), **state)


def test_time_left_is_shown_each_second_and_spoken_each_minute():
    aircraft = Aircraft()
    aircraft.hear(70, time_left=70_000, time_left_low=605)
    assert aircraft.craft.floats["CW_TIME"] == pytest.approx(70_000, abs=1)
    assert aircraft.craft.floats["CW_TIME_LO"] == pytest.approx(605, abs=1)
    assert len(aircraft.texts) == 2 and aircraft.texts[0].endswith("left, at least 10:04")


@pytest.mark.parametrize("kind", ["fault", "warning"])
def test_each_fault_is_named_once_a_flight(kind):
    aircraft = Aircraft()
    for name in FAULT_NAMES * 2:
        aircraft.hear(1, frames=["Faults"], **{f"{kind}_{name}": 1})
    assert aircraft.texts == [f"{name.replace('_', ' ')} {kind}" for name in FAULT_NAMES]


def test_every_alarm_at_once_and_a_full_buffer_fit_the_time_limit():
    aircraft = far_out()
    alarms = {f"{kind}_{name}": 1 for kind in ("fault", "warning") for name in FAULT_NAMES}
    aircraft.hear(2, frames=["Faults"] * 28 + ["Status"], **alarms)
    aircraft.hear(2, frames=["Status"] * 28, alarm="land now")
    assert len(aircraft.texts) == len(FAULT_NAMES) + 1 and aircraft.texts[-1] == "land now"


def test_no_go_verdicts_are_named_on_the_ground():
    aircraft = Aircraft(armed=False)
    for name, _ in VERDICTS:
        aircraft.hear(2, verdict=name)
    unspoken = ("go", "fault", "warning", "starting")
    assert aircraft.texts == [
        f"no-go, {name.replace('_', ' ')}" for name, _ in VERDICTS if name not in unspoken
    ]


@pytest.mark.parametrize(
    ("parameters", "state", "needed_s", "mode"),
    [
        ({}, {}, 180, COPTER_RTL),
        ({"RTL_SPEED": 500}, {}, 280, COPTER_RTL),
        ({"CWD_SPEED": 20, "CWD_MARGIN": 10}, {}, 80, COPTER_RTL),
        ({"WPNAV_SPEED": None, "AIRSPEED_CRUISE": 20}, {"type": 3, "wind": (6, 8, 0)}, 180, PLANE_RTL),
        ({"WPNAV_SPEED": None, "AIRSPEED_CRUISE": 20}, {"type": 3, "wind": (-6, -8, 0)}, 130, PLANE_RTL),
    ],
)
def test_it_returns_when_the_cautious_time_no_longer_covers_the_way_home(parameters, state, needed_s, mode):
    aircraft = far_out(parameters, **state)
    aircraft.hear(10, time_left_low=needed_s + 3)
    assert aircraft.modes_asked == []
    aircraft.hear(6, time_left_low=needed_s - 1)
    assert aircraft.modes_asked == [mode] and aircraft.texts[-1] == "returning home"


def test_unless_turned_on_it_only_warns():
    aircraft = Aircraft({"WPNAV_SPEED": 1000}, place=(600, 800, -30))
    aircraft.hear(20, time_left_low=100)
    assert aircraft.modes_asked == [] and aircraft.texts[1:] == ["1:39 left, 2:00 to get home"]


@pytest.mark.parametrize(
    "state",
    [{"armed": False}, {"flying": False}, {"landing": True}, {"mode": COPTER_LAND}, {"home_set": False}],
    ids=str,
)
def test_it_leaves_alone_what_is_down_or_coming_down_or_lost(state):
    aircraft = far_out(**state)
    aircraft.hear(20, time_left_low=10)
    assert aircraft.modes_asked == []


def test_a_gust_and_a_glide_order_nothing():
    aircraft = far_out()
    aircraft.hear(2, time_left_low=10)
    aircraft.hear(2, time_left_low=200)
    aircraft.hear(100, time_left="unknown", time_left_low="unknown")
    assert aircraft.modes_asked == []


@pytest.mark.parametrize("frames", [(), ("Status", "Endurance")], ids=["silent", "blind"])
def test_the_last_time_runs_on_when_the_pack_cannot_tell(frames):
    aircraft = far_out()
    unknown = dict.fromkeys(("time_left", "time_left_low", "pack_voltage"), "unknown")
    aircraft.hear(2, time_left_low=220)
    aircraft.hear(35, frames=frames, **unknown)
    assert aircraft.modes_asked == [] and ("not heard on plain CAN" in aircraft.texts) == (not frames)
    aircraft.hear(10, frames=frames, **unknown)
    assert aircraft.modes_asked == [COPTER_RTL]


def test_a_refusal_is_tried_again_and_the_pilot_can_take_over_until_the_next_flight():
    aircraft = far_out(accepts_mode=False)
    aircraft.hear(6, time_left_low=10)
    aircraft.set(accepts_mode=True)
    aircraft.hear(2, time_left_low=10)
    assert aircraft.craft.mode == COPTER_RTL
    aircraft.set(mode=LOITER)
    aircraft.hear(20, time_left_low=10)
    assert aircraft.craft.mode == LOITER
    for armed in (False, True):
        aircraft.set(armed=armed)
        aircraft.hear(6, time_left_low=10)
    assert aircraft.craft.mode == COPTER_RTL


def test_it_follows_the_pack_that_the_battery_monitor_names():
    aircraft = far_out({"BATT_SERIAL_NUM": 2})
    aircraft.hear(6, battery_id=0, time_left_low=10)
    assert aircraft.modes_asked == []
    aircraft.hear(6, battery_id=2, time_left_low=10)
    assert aircraft.modes_asked == [COPTER_RTL]


def test_with_no_scripting_driver_it_says_what_to_set():
    assert "CAN_D1_PROTOCOL2" in Aircraft(has_can=False).craft.texts[1]


def test_on_the_firmwares_own_frames_the_aircraft_turns_for_home_in_time():
    aircraft, spec = far_out(), PackSpec(soc=0.45)
    with open_target("host") as target:
        rig = Rig(target, configure(spec, {"plain_can": 1, "dronecan": 0}), spec, buses="configured")
        rig.switch_on()
        rig.hover()
        turned_s = None
        while min(rig.run(0.5, 0.5)[-1].true_cell_v) > 3.0:
            for _, can_id, _, data in target.take_bus().can:
                aircraft.craft.receive(can_id, *data)
            aircraft.craft.run_to(rig.now.time_ms)
            if aircraft.craft.mode != AUTO:
                turned_s = turned_s or rig.now.time_s
    assert 150 < rig.now.time_s - turned_s < 400  # the way home takes 120 s
