"""What the autopilots do with a simulated pack, knowing only the frames that the firmware sends."""

from itertools import pairwise

import pytest

from cellwarden.simulation.configuring import configure
from cellwarden_fw.sample import STALE
from cellwarden_hil.autopilots import LAND, ArduPilot, Px4, ardupilot_parameters, px4_parameters
from cellwarden_hil.scenarios import injuries
from cellwarden_hil.scenarios.rig import Rig
from cellwarden_hil.simulator import PackSpec, SensorErrors, loads
from cellwarden_hil.targets import open_target

CUT_OFF_V = 3.0
AT_20_PERCENT = {"BATT_MONITOR": 8, "BATT_CAPACITY": 5000, "BATT_LOW_MAH": 1000, "BATT_FS_LOW_ACT": 2}
PX4_AT_20_PERCENT = {"BAT_CRIT_THR": 0.2, "COM_LOW_BAT_ACT": 3, "COM_FLTT_LOW_ACT": 0}


class Aircraft:
    """Its autopilots only watch. The pack is not told of the arming, unless a test sets `rig.armed`."""

    def __init__(self, target, spec, errors=None, **settings):
        self.config = configure(spec, {"node_id": 42, "heater": 0} | settings)
        self.rig = Rig(target, self.config, spec, errors, buses="configured")
        self.pilots = [ArduPilot(ardupilot_parameters(self.config)), Px4(px4_parameters(self.config))]
        self.left_mah, self.stops_at_cut_off = [], False

    def run(self, seconds, dt_s=0.5, armed=True):
        for _ in range(round(seconds / dt_s)):
            (tick,) = self.rig.run(dt_s, dt_s)
            traffic = self.rig.target.take_bus()
            for pilot in self.pilots:
                pilot.step(tick.time_s, armed, traffic)
            self.left_mah.append(self.pilots[0].left_mah)
            if min(tick.true_cell_v) <= CUT_OFF_V and self.stops_at_cut_off:
                break

    def take_off(self, c_rate=2.5):
        self.run(4, 0.2, armed=False)
        self.rig.hover(c_rate)

    @property
    def orders(self):
        return [pilot.order for pilot in self.pilots]


@pytest.fixture
def aircraft():
    with open_target("host") as target:
        yield lambda *arguments, **settings: Aircraft(target, *arguments, **settings)


@pytest.mark.parametrize(
    ("spec", "c_rate"),
    [(PackSpec(), 2.5), (PackSpec(cycles=500), 2.5), (PackSpec(ambient_c=-15), 3)],
    ids=["fresh", "worn", "cold"],
)
def test_a_hover_to_the_cut_off(aircraft, spec, c_rate):
    craft = aircraft(spec, mavlink=1)
    craft.pilots = [
        ArduPilot(AT_20_PERCENT),
        Px4(PX4_AT_20_PERCENT | {"UAVCAN_SUB_BAT": 1}),
        Px4(PX4_AT_20_PERCENT),
    ]
    craft.stops_at_cut_off = True
    craft.take_off(c_rate)
    craft.run(3000)
    assert min(craft.rig.now.true_cell_v) <= CUT_OFF_V and craft.pilots[0].left_mah <= 250
    for pilot in craft.pilots:
        assert pilot.left_pct <= 3
        assert 90 <= craft.rig.now.time_s - pilot.ordered_at_s <= 420
    steps_mah = [later - earlier for earlier, later in pairwise(craft.left_mah[5:])]
    assert -50 < min(steps_mah) and max(steps_mah) < 25


def test_the_old_meaning_hides_wear_from_ardupilot(aircraft):
    craft = aircraft(PackSpec(cycles=500), send_usable=0)
    craft.pilots, craft.stops_at_cut_off = [ArduPilot(AT_20_PERCENT)], True
    craft.take_off()
    craft.run(3000, 2)
    assert craft.orders == [None] and craft.pilots[0].left_mah > 1000


def collapse(rig):
    rig.pack.cells[2].soc = 0.01


def run_away(rig):
    for cell in rig.pack.cells:
        cell.fault_heat_w = 300


@pytest.mark.parametrize(("injure", "within_s"), [(collapse, 6), (run_away, 15)])
def test_a_failing_pack_is_landed_at_once(aircraft, injure, within_s):
    craft = aircraft(PackSpec(soc=0.9))
    craft.take_off()
    craft.run(40)
    assert craft.orders == [None, None]
    injure(craft.rig)
    craft.run(within_s, 0.2)
    assert craft.orders == [LAND, LAND]


SENSOR_FAULTS = {
    "open wire": lambda rig: injuries.open_wire(rig, 3),
    "open top wire": lambda rig: injuries.open_wire(rig, 6),
    "loose wire": lambda rig: injuries.open_wire(rig, 2, share=0.3),
    "cell reads 0 V": lambda rig: rig.errors.stuck_cells_v.update({3: 0.0}),
    "cell reads 2.5 V": lambda rig: rig.errors.stuck_cells_v.update({3: 2.5}),
    "cell reads 3.2 V": lambda rig: rig.errors.stuck_cells_v.update({3: 3.2}),
    "lost thermistor": lambda rig: injuries.lose_thermistor(rig, 1),
    "thermistor jumps": lambda rig: rig.errors.stuck_temps_c.update({1: 80.0}),
    "thermistor reads cold": lambda rig: rig.errors.stuck_temps_c.update({1: -35.0}),
    "current reads 0 A": lambda rig: setattr(rig.errors, "stuck_current_a", 0.0),
    "current reads 100 A": lambda rig: setattr(rig.errors, "stuck_current_a", -100.0),
    "front end silent": lambda rig: setattr(rig.errors, "flags", STALE),
}


@pytest.mark.parametrize("fault", SENSOR_FAULTS)
def test_a_sensor_fault_does_not_fake_an_empty_pack(aircraft, fault):
    craft = aircraft(PackSpec(soc=0.9))
    craft.take_off()
    craft.run(30)
    SENSOR_FAULTS[fault](craft.rig)
    craft.run(130)
    assert craft.rig.now.tripped and craft.orders == [None, None]


@pytest.mark.parametrize(("offset_a", "says_armed"), [(0, True), (0.1, True), (0, None), (0.1, None)])
def test_px4_never_returns_for_arming_a_glide_or_braking(aircraft, offset_a, says_armed):
    """Unless PX4 says that it is armed, minutes of no load and then of charge are a landing and a charger."""
    craft = aircraft(PackSpec(soc=0.8), SensorErrors(current_offset_a=offset_a), mavlink=1)
    over_can = px4_parameters(craft.config, flight_s=3600)
    over_serial = px4_parameters(craft.config.replace(dronecan=0), flight_s=3600)
    craft.pilots = [Px4(over_can, (1, minor), home_s=120) for minor in (14, 15, 16)]
    craft.pilots += [Px4(over_serial, (1, minor), home_s=120) for minor in (15, 16)]
    craft.run(4, 0.2, armed=False)
    craft.rig.armed = says_armed
    legs = [(20, 0), (20, 10), (2, -20), (10, 10), (20, -2), (10, 10), (90, 0), (2, 10)]
    for seconds, amps in legs + [(60, 0), (90, -2)] * bool(says_armed):
        craft.rig.pack.plug(loads.constant_current(amps))
        craft.run(seconds)
        assert craft.orders == [None] * 5 and all(pilot.healthy for pilot in craft.pilots), amps


def test_the_figure_does_not_leap_at_take_off_or_landing_once_the_load_is_known(aircraft):
    craft = aircraft(PackSpec(ambient_c=5))
    craft.take_off(3)
    for _ in range(2):
        craft.left_mah.clear()
        drawn_ah = craft.rig.pack.net_ah
        craft.rig.hover(3)
        craft.run(150)
        craft.rig.unplug()
        craft.run(200, 2, armed=False)
    steps_mah = [later - earlier for earlier, later in pairwise(craft.left_mah)]
    assert max(map(abs, steps_mah)) < 25
    assert craft.left_mah[0] - craft.left_mah[-1] == pytest.approx(
        1000 * (drawn_ah - craft.rig.pack.net_ah), abs=150
    )
