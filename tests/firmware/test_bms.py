"""The BMS's rules one at a time, on a toy pack that obeys the switches. Each runs on the device too."""

from array import array
from types import SimpleNamespace

import pytest

from cellwarden.pack.defaults import default_settings
from cellwarden_fw import status as states
from cellwarden_fw.bms import Bms
from cellwarden_fw.config import FLIGHT_HOLD, Config
from cellwarden_fw.control.power import ASLEEP, AWAKE, SHUT_DOWN
from cellwarden_fw.flight import DOWN, UNKNOWN
from cellwarden_fw.protect import faults
from cellwarden_fw.sample import (
    ABSENT,
    ARMED,
    BUTTON,
    CHARGER,
    DISARMED,
    REPLAYED,
    SHORTED,
    SLEPT,
    STALE,
    Sample,
)

pytestmark = pytest.mark.device


@pytest.fixture(scope="module")
def blob():
    """A 6S, 5 Ah LiPo: flight from 2.5 A, over-current at 150 A, a short at 300 A."""
    cell = SimpleNamespace(
        name="toy", chemistry="lipo", capacity_ah=5, min_v=3.3, max_v=4.2, ocv=lambda soc: 3.6 + 0.55 * soc
    )
    return Config(default_settings(cell, 6, 1), b"").to_blob()


class FakeGauge:
    """Says what the test sets, and notes what it is told."""

    def __init__(self):
        self.soc_ppm = 800_000
        self.cell_soc_ppm = array("i", [800_000] * 6)
        self.cell_capacity_mah = array("i", [5000] * 6)
        self.bleed_ma = [0] * 6
        self.time_left_low_s = -1
        self.capacity_mah, self.usable_mah = 5000, 3800
        self.contradicted = self.failed = self.weak_cell = self.anchors = self.doubt = self.broken = 0

    def step(self, dt_ms, current_ma, cell_uv, temp_cdeg, doubt):
        self.doubt = doubt
        return 1 // (not self.broken) > 0

    def anchor_full(self):
        self.anchors += 1


class Rig:
    def __init__(self, blob, start=True, **settings):
        self.bms = Bms(Config.from_blob(blob).replace(**settings), FakeGauge())
        self.status = self.bms.status
        self.sample = Sample()
        self.rest_mv = [3900] * 6
        self.reads_mv = {}  # cell -> what its input reads instead
        self.reads_ma = None
        self.temp_cdeg = 2500
        self.ticks = self.seen = 0
        if start:
            self.run(2)

    def run(self, seconds, ma=0, dt_ms=100, flags=0):
        """`ma` flows if its path is closed. Each cell has 4 milliohms, and 0.1 mV of noise."""
        status, sample = self.status, self.sample
        for _ in range(round(seconds * 1000 / dt_ms)):
            self.ticks += 1
            flowing = ma if flags & REPLAYED or (status.charge_on if ma > 0 else status.discharge_on) else 0
            sample.dt_ms, sample.flags, sample.pack_mv = dt_ms, flags, 0
            sample.current_ma = flowing if self.reads_ma is None else self.reads_ma
            sample.temp_cdeg[0] = self.temp_cdeg
            for cell, rest_mv in enumerate(self.rest_mv):
                uv = rest_mv * 1000 + 4 * flowing + self.ticks % 3 * 100
                sample.pack_mv += uv // 1000
                uv += 20_000 if (status.bleed_mask << 1 | status.bleed_mask >> 1) >> cell & 1 else 0
                sample.cell_uv[cell] = self.reads_mv[cell] * 1000 if cell in self.reads_mv else uv
            self.bms.step(sample)
            self.seen |= status.new_faults
        return status

    def seconds_until(self, happened, ma=0, limit=100):
        for tick in range(1, limit * 10):
            if happened(self.run(0.1, ma)):
                return tick / 10
        raise AssertionError("it never happened")


def test_power_up_checks_then_precharges_then_closes(blob):
    rig = Rig(blob, start=False)
    steps = []
    for _ in range(20):
        status = rig.run(0.1)
        now = (status.state, status.precharge_on, status.discharge_on)
        if now not in steps:
            steps.append(now)
    assert steps == [(states.IDLE, 0, 0), (states.PRECHARGE, 1, 0), (states.READY, 0, 1)]
    assert (status.verdict, status.leds, status.alarm, status.charge_on) == (0, 1, 0, 1)


def test_a_load_that_never_fills_is_not_switched_on(blob):
    rig = Rig(blob, start=False)
    rig.sample.load_mv = 300
    for _ in range(600):
        assert not rig.run(0.1).discharge_on
    assert rig.status.latched == 1 << faults.PRECHARGE


def test_flight_outlasts_a_short_cut_of_the_throttle(blob):
    rig = Rig(blob)
    assert rig.run(5, -1000).state == states.READY
    assert rig.run(0.3, -20_000).state == states.FLIGHT
    assert rig.run(25).state == states.FLIGHT
    assert rig.run(6).state == states.READY
    assert not rig.seen


def test_over_voltage_waits_trips_names_the_cell_and_clears(blob):
    rig = Rig(blob, start=False)
    rig.rest_mv = [4200] * 6
    status = rig.run(2)
    rig.rest_mv[3] = 4260
    assert rig.seconds_until(lambda status: not status.charge_on) == 2
    trip = status.fault_cell, status.fault_value, status.fault_limit
    assert [column[faults.OVER_VOLTAGE] for column in trip] == [4, 4260, 4250]
    assert status.discharge_on and status.state == states.FAULT
    rig.rest_mv[3] = 4200
    assert not rig.run(10).charge_on
    rig.rest_mv = [4140] * 6
    assert rig.run(3).charge_on


def test_one_reading_never_trips_however_long_its_interval(blob):
    rig = Rig(blob)
    rig.rest_mv = [4300] * 6
    assert not rig.run(3600, dt_ms=3_600_000).faults
    assert rig.run(60, dt_ms=60_000).faults == 1 << faults.OVER_VOLTAGE


def test_in_flight_trips_alarm_and_on_the_ground_they_open(blob):
    rig = Rig(blob)
    status = rig.run(1, -20_000)
    rig.rest_mv, rig.temp_cdeg = [3000] * 6, 7500
    beeps = 0
    for _ in range(100):
        beeps += rig.run(0.1, -160_000).buzzer_on
        assert status.discharge_on
    assert status.faults == 1 << faults.UNDER_VOLTAGE | 1 << faults.HOT | 1 << faults.OVER_CURRENT
    assert status.alarm == 3 and beeps > 50 and status.fan_on
    assert not rig.run(31).discharge_on


def test_an_overload_is_retried_three_times_then_latched_until_cleared(blob):
    rig = Rig(blob)
    waits = []
    for _ in range(3):
        rig.seconds_until(lambda status: not status.discharge_on, -160_000)
        waits.append(int(rig.seconds_until(lambda status: status.discharge_on, -160_000)))
    assert waits == [5, 10, 20]
    rig.run(20, -160_000)
    assert not rig.run(3600, dt_ms=60_000).discharge_on
    rig.run(0.1, flags=BUTTON)
    assert rig.run(4).discharge_on


@pytest.mark.parametrize("ma, least_s, most_s", [(-155_000, 18, 22), (-200_000, 11, 14), (-290_000, 8, 11)])
def test_a_stall_is_cut_sooner_the_harder_it_is(blob, ma, least_s, most_s):
    assert least_s <= Rig(blob).seconds_until(lambda status: not status.discharge_on, ma) <= most_s


def test_a_burst_from_standstill_is_a_take_off(blob):
    rig = Rig(blob)
    assert rig.run(10, -170_000).warnings >> faults.OVER_CURRENT & 1 and not rig.seen
    assert rig.run(60, -600, 1000).flying
    assert rig.run(40, -290_000, 1000).discharge_on


def test_retries_are_earned_back(blob):
    rig = Rig(blob)
    for _ in range(5):
        assert not rig.run(20, -160_000, 1000).discharge_on
        assert rig.run(700, dt_ms=10_000).discharge_on


def fly_then_break_a_wire(rig, seconds, ma, flags=0, dt_ms=1000):
    """Whether the power is still on, with that fault, after a flight and then this."""
    rig.run(5, -20_000, 500, ARMED if flags & DISARMED else 0)
    rig.run(seconds, ma, dt_ms, flags)
    rig.reads_mv = {2: 0, 3: 5500}
    return rig.run(2, ma, 500, flags).discharge_on


@pytest.mark.parametrize(
    "seconds, ma, flags, powered",
    [
        (25, 0, 0, 1),
        (35, 0, 0, 0),  # the load is gone
        (3000, -100, 0, 1),
        (4000, -100, 0, 0),  # longer than any glide
        (4000, -100, ARMED, 1),
        (600, 2000, 0, 1),  # windmilling
        (5, -500, DISARMED, 0),
        (15, -1000, DISARMED, 0),
        (5, -1000, DISARMED, 1),
        (60, -2000, DISARMED, 1),  # a wing cruises on that
        (60, -20_000, DISARMED, 1),
        (1, -2000, BUTTON, 0),
        (1, -20_000, BUTTON, 1),
    ],
)
def test_what_proves_that_the_aircraft_is_down(blob, seconds, ma, flags, powered):
    assert fly_then_break_a_wire(Rig(blob), seconds, ma, flags, 1000 if seconds < 100 else 100_000) == powered


def test_servos_keep_a_glide_going_for_hours(blob):
    rig = Rig(blob)
    rig.run(1, -20_000)
    for turn in range(20):
        rig.run(600, -400 - turn % 2 * 300, 100_000)
    assert rig.status.flight == UNKNOWN and rig.status.flying


@pytest.mark.parametrize("ma", [-300, -25_000])
def test_no_setting_makes_a_flight_look_like_the_ground(blob, ma):
    high = {"flight_ma": 90_000, "landed_s": 5}
    low = {"flight_ma": 100, "over_current_warn_ma": 150, "over_current_trip_ma": 200, "landed_s": 5}
    for settings in (high, low):
        rig = Rig(blob, **settings)
        rig.run(1, ma)
        rig.temp_cdeg = 7500
        assert rig.run(60, ma, 1000).faults >> faults.HOT & 1 and rig.status.discharge_on
        rig.run(2)
        assert rig.run(5, ma).discharge_on


@pytest.mark.parametrize(
    "ma, gust_ma, flags, powered",
    [(-1500, 0, 0, 0), (-1500, 400, 0, 1), (-1500, 0, ARMED, 1), (-7000, 0, 0, 1)],
)
def test_an_empty_cell_is_saved_only_from_a_load_that_cannot_be_flight(blob, ma, gust_ma, flags, powered):
    rig = Rig(blob)
    rig.run(5, -20_000, 1000)
    for second in range(240):
        rig.rest_mv = [3900 - 5 * second] * 6
        rig.run(1, ma - second // 3 % 2 * gust_ma, 1000, flags)
    assert rig.status.discharge_on == powered


def test_a_cell_that_recovers_in_a_glide_is_not_empty_until_it_sinks_again(blob):
    rig = Rig(blob, under_voltage_warn_mv=2500, under_voltage_trip_mv=2350, dead_cell_mv=1800, start=False)
    rig.rest_mv = [2700] * 6
    rig.run(2)
    rig.run(5, -20_000, 1000)
    for second in range(120):
        rig.rest_mv = [2700 + second] * 6
        assert rig.run(1, -300, 1000).discharge_on
    for second in range(120):
        rig.rest_mv = [2820 - second] * 6
        rig.run(1, -300, 1000)
    assert not rig.status.discharge_on


def test_a_reading_stuck_at_a_charge_does_not_keep_the_board_awake(blob):
    rig = Rig(blob)
    rig.run(10, -20_000, 1000)
    rig.reads_ma = 4000
    assert rig.run(30, -20_000, 1000).faults >> faults.CURRENT_SENSOR & 1
    rig.run(10_000, 0, 20_000)
    assert rig.status.power == ASLEEP


@pytest.mark.parametrize("rest_mv, powered", [(3650, 1), (3500, 0)])
def test_the_crew_has_time_to_fetch_the_logs_unless_the_pack_would_pay_for_it(blob, rest_mv, powered):
    rig = Rig(blob, start=False)
    rig.rest_mv = [rest_mv] * 6
    rig.run(2)
    rig.run(5, -20_000, 1000)
    assert rig.run(45, -400, 1000, DISARMED).discharge_on
    assert rig.run(120, -400, 1000, DISARMED).discharge_on == powered


def test_the_heater_does_not_chatter_at_its_floor(blob):
    rig = Rig(blob, start=False)
    rig.temp_cdeg = 0
    floor_mv = rig.bms.config.bleed_floor_mv
    heated = []
    for _ in range(20):
        rig.rest_mv = [floor_mv + (-5 if rig.status.heater_on else 5)] * 6
        heated.append(rig.run(0.1).heater_on)
    assert sum(heated) == 1


def test_a_sensor_offset_is_not_a_load(blob):
    rig = Rig(blob, start=False, current_offset_ma=-200)
    assert rig.run(3).flight == DOWN
    assert not fly_then_break_a_wire(rig, 35, 0)


def test_the_reserve_warning_needs_a_load_but_no_take_off(blob):
    rig = Rig(blob)
    rig.status.gauge.soc_ppm = 120_000
    assert not rig.run(20, dt_ms=1000).alarm
    assert (rig.run(20, -800, 1000).alarm, rig.status.flying) == (states.ALARM_CAUTION, 0)


def test_a_contradicted_estimate_is_a_warning_and_no_more(blob):
    rig = Rig(blob)
    rig.status.gauge.contradicted = 1
    assert (rig.run(1).warnings, rig.status.faults) == (1 << faults.ESTIMATOR, 0)
    rig.status.gauge.contradicted = 0
    assert not rig.run(1).warnings


def test_an_idle_pack_sleeps_switched_on_and_at_last_shuts_down(blob):
    rig = Rig(blob, storage_days=0)
    assert rig.run(3000, dt_ms=600_000).power == AWAKE
    assert (rig.run(3000, dt_ms=600_000).power, rig.status.discharge_on) == (ASLEEP, 1)
    assert rig.run(10 * 86_400, dt_ms=86_400_000).power == ASLEEP
    status = rig.run(5 * 86_400, dt_ms=86_400_000, flags=SLEPT)
    assert (status.power, status.discharge_on, status.charge_on) == (SHUT_DOWN, 0, 0)
    rig.run(0.1, flags=SLEPT | BUTTON)
    assert (rig.run(2).power, status.discharge_on, status.charge_on) == (AWAKE, 1, 1)


def test_a_take_off_that_wakes_the_pack_is_not_counted_through_the_sleep(blob):
    rig = Rig(blob, storage_days=0)
    rig.run(10 * 86_400, dt_ms=86_400_000)
    status = rig.run(3 * 86_400, -20_000, 3 * 86_400_000, SLEPT)
    assert (status.current_ma, status.power, status.discharge_on) == (0, AWAKE, 1)
    assert rig.run(0.5, -20_000).flying


@pytest.mark.parametrize("soc_ppm, powered", [(500_000, 1), (300_000, 0)])
def test_a_forgotten_load_is_shed_while_there_is_charge_to_last(blob, soc_ppm, powered):
    rig = Rig(blob)
    rig.status.gauge.soc_ppm = soc_ppm
    assert rig.run(3000, -200, 600_000).discharge_on
    assert rig.run(3000, -200, 600_000).discharge_on == powered


@pytest.mark.parametrize("ma, flags", [(-400_000, 0), (0, SHORTED)])
def test_a_short_opens_even_in_flight_and_latches(blob, ma, flags):
    rig = Rig(blob)
    rig.run(1, -20_000)
    status = rig.run(0.2, ma, flags=flags)
    assert not status.discharge_on and status.latched == 1 << faults.SHORT_CIRCUIT


def test_a_sensor_at_full_scale_is_not_a_short(blob):
    rig = Rig(blob)
    rig.run(1, -20_000)
    rig.reads_ma = -3_000_000
    rig.run(10, -20_000)
    assert rig.run(1, -100_000).discharge_on


def test_spikes_do_not_reach_the_readings(blob):
    rig = Rig(blob)
    rig.reads_mv, rig.reads_ma, rig.temp_cdeg = {2: 4500}, None, 9000
    status = rig.run(0.1)
    assert (status.high_mv, status.hottest_cdeg) == (3900, 2500)
    rig.reads_mv, rig.temp_cdeg = {}, 2500
    rig.run(1)
    rig.reads_ma = -100_000
    assert rig.run(0.1).current_ma == 0
    assert rig.run(0.1).current_ma == -100_000


def test_calibration(blob):
    offsets = {"cell_offsets_uv": [-7000] + [0] * 15, "temp_offsets_cdeg": [-150, 0, 0, 0]}
    status = Rig(blob, current_offset_ma=100, current_gain_ppm=1_020_000, **offsets).run(1, -50_100)
    assert abs(status.current_ma + 51_000) < 10
    assert (status.cell_uv[1] - status.cell_uv[0], status.hottest_cdeg) == (7000, 2350)


@pytest.mark.parametrize("cells", [5, 7])
@pytest.mark.parametrize("sensed", [False, True])
def test_a_wrong_cell_count_is_named_and_nothing_closes(blob, cells, sensed):
    bms, sample = Rig(blob, start=False).bms, Sample()
    status = bms.status
    sample.dt_ms, sample.temp_cdeg[0], sample.pack_mv = 100, 2500, 3900 * cells
    for cell in range(7 if sensed else 6):
        sample.cell_uv[cell] = 3_900_000 if cell < cells else 0
    for _ in range(50):
        bms.step(sample)
        assert not (status.discharge_on or status.precharge_on or status.charge_on)
    assert status.faults == 1 << faults.CELL_COUNT and status.fault_value[faults.CELL_COUNT] == cells


@pytest.mark.parametrize("mv_a_tick", [30, 4000])
def test_an_open_wire_is_not_taken_for_a_bad_cell(blob, mv_a_tick):
    rig = Rig(blob)
    for tick in range(150):
        drift_mv = min(mv_a_tick * tick, 3900)
        rig.reads_mv = {2: 3900 - drift_mv, 3: 3900 + drift_mv}
        status = rig.run(0.1)
        assert status.low_mv > 3700
    assert rig.seen == 1 << faults.OPEN_WIRE and status.fault_cell[faults.OPEN_WIRE] == 3
    assert not status.discharge_on and status.gauge.doubt == 1
    rig.reads_mv = {}
    assert rig.run(4).state == states.READY


def test_cells_that_do_not_add_up_and_a_stuck_cell(blob):
    rig = Rig(blob)
    rig.reads_mv = {cell: 3700 for cell in range(6)}
    assert rig.run(4).faults == 1 << faults.CELL_SUM
    rig = Rig(blob)
    rig.reads_mv = {4: 3900}
    rig.run(2)
    status = rig.run(3, -25_000)
    assert status.faults == 1 << faults.VOLTAGE_SENSOR and status.fault_cell[faults.VOLTAGE_SENSOR] == 5


@pytest.mark.parametrize("really", [False, True])
def test_a_low_reading_is_believed_only_if_the_packs_voltage_shows_it(blob, really):
    rig = Rig(blob)
    rig.run(2, -20_000)
    if really:
        rig.rest_mv[2] = 3500
    else:
        rig.reads_mv = {2: 3420}
    status = rig.run(2, -20_000)
    assert (status.low_mv, status.faults) == ((3420, 0) if really else (3820, 1 << faults.VOLTAGE_SENSOR))


@pytest.mark.parametrize("readings", [(-4000, -3900), (None, None), (20_000, 20_000)])
def test_a_bad_thermistor_is_not_a_cold_pack(blob, readings):
    rig = Rig(blob)
    for tick in range(50):
        rig.temp_cdeg = readings[tick % 2] or ABSENT
        assert not rig.run(0.1).heater_on
    assert rig.seen == 1 << faults.TEMP_SENSOR and not rig.status.charge_on


def test_a_thermistor_that_a_hard_flight_does_not_move_is_stuck(blob):
    rig = Rig(blob)
    assert not rig.run(230, -20_000, 1000).faults
    assert rig.run(20, -20_000, 1000).faults == 1 << faults.TEMP_SENSOR


def test_a_cold_pack_is_heated_before_it_is_charged(blob):
    rig = Rig(blob, cold_charge_trip_cdeg=-500, preheat_s=0)
    rig.temp_cdeg = -600
    status = rig.run(20)
    assert (status.faults, status.heater_on, status.charge_limit_ma) == (0, 0, 0)
    rig.run(16, flags=CHARGER)
    assert (status.fault_value[faults.COLD_CHARGE], status.fault_limit[faults.COLD_CHARGE]) == (-600, -500)
    assert status.heater_on and not status.charge_on
    limits = []
    for cdeg in (-100, 300, 800, 1600, 4200, 4600):
        rig.temp_cdeg = cdeg
        rig.run(10, flags=CHARGER)
        limits.append((status.charge_limit_ma, status.heater_on))
    assert limits == [(1250, 1), (2500, 1), (5000, 1), (5000, 0), (2500, 0), (0, 0)]


def test_runaway_is_a_sustained_rise_and_not_a_step(blob):
    rig = Rig(blob)
    rig.temp_cdeg = 3500
    assert not rig.run(10).faults
    for _ in range(50):
        rig.temp_cdeg += 15
        status = rig.run(0.1)
    assert status.latched == 1 << faults.RUNAWAY and status.fault_value[faults.RUNAWAY] == 150


def test_imbalance_is_the_papers_sob(blob):
    rig = Rig(blob)
    rig.rest_mv[0] = 3600
    status = rig.run(40, dt_ms=1000)
    assert status.faults == 1 << faults.IMBALANCE and status.verdict
    assert abs(status.fault_value[faults.IMBALANCE] - 843) < 8  # 12,500 / 3,850^2, in millionths


@pytest.mark.parametrize("mv_a_day, drains", [(3, False), (48, True)])
def test_a_cell_that_drains_itself(blob, mv_a_day, drains):
    rig = Rig(blob)
    for hour in range(48):
        rig.rest_mv[1] = 3900 - mv_a_day * hour // 24
        status = rig.run(3600, dt_ms=600_000)
    assert (
        status.latched == drains << faults.SELF_DRAIN and status.fault_cell[faults.SELF_DRAIN] == 2 * drains
    )


@pytest.mark.parametrize("reading, gust_ma", [(0, 0), (None, 0), (-20_000, 8000)])
def test_a_failed_current_sensor_is_noticed_and_the_flight_goes_on(blob, reading, gust_ma):
    rig = Rig(blob)
    status = rig.run(30, -20_000, 500)
    rig.reads_ma = ABSENT if reading is None else reading
    for second in range(60):
        rig.rest_mv = [3900 - second // 2] * 6
        assert rig.run(1, -20_000 - second // 6 % 2 * gust_ma, 500).state == states.FLIGHT
    assert status.faults == 1 << faults.CURRENT_SENSOR and status.gauge.doubt == 2
    assert rig.run(160, dt_ms=1000).state != states.FLIGHT
    rig.reads_ma = None
    for second in range(8):
        rig.run(1, -10_000 - 1000 * second)
    assert not status.faults


def test_a_landing_that_the_voltage_belies_takes_longer(blob):
    rig = Rig(blob)
    rig.run(30, -20_000, 1000)
    for second in range(110):
        rig.rest_mv = [3900 - second // 3] * 6
        assert rig.run(1, -second % 2 * 200, 1000).state == states.FLIGHT
    assert rig.run(25, dt_ms=1000).state == states.READY


def test_a_dead_current_sensor_and_an_open_wire_together_are_no_landing(blob):
    rig = Rig(blob)
    rig.run(10, -20_000, 1000)
    rig.reads_mv, rig.reads_ma = {2: 0, 3: 5500}, 0
    for second in range(300):
        rig.rest_mv = [3900 - second // 10] * 6
        assert rig.run(1, -20_000, 1000).discharge_on


def test_a_silent_front_end_does_not_end_a_flight(blob):
    rig = Rig(blob)
    rig.run(1, -20_000)
    status = rig.run(60, dt_ms=1000, flags=STALE)
    assert (status.faults, status.state, status.discharge_on) == (1 << faults.FRONT_END, states.FLIGHT, 1)


def test_current_through_an_open_switch(blob):
    rig = Rig(blob)
    rig.rest_mv = [4300] * 6
    rig.run(3)
    rig.reads_ma = 5000
    assert rig.run(4).latched == 1 << faults.SWITCH


def test_a_charge_ends_at_the_tail_and_starts_again_lower(blob):
    rig = Rig(blob)
    for ma in range(5000, 299, -100):
        rig.rest_mv = [4200 - 4 * ma // 1000] * 6
        status = rig.run(3, ma, 1000)
    assert status.state == states.CHARGE and not status.full
    rig.run(4, 240, 1000)
    assert (status.full, status.charge_on, status.charge_limit_ma, status.gauge.anchors) == (1, 0, 0, 1)
    rig.rest_mv = [4050] * 6
    assert rig.run(1).charge_on


def test_unplugging_the_charger_is_not_a_full_charge(blob):
    rig = Rig(blob)
    rig.rest_mv = [4185] * 6
    rig.run(100, 3500, 1000)
    assert rig.run(20, dt_ms=1000).gauge.anchors == 0


def test_the_charger_is_held_to_the_highest_cell(blob):
    rig = Rig(blob)
    rig.rest_mv[0] = 3960
    assert abs(rig.run(1).charge_limit_mv - 6 * (4200 - 50)) <= 1


def test_a_deeply_discharged_pack_is_charged_gently_and_a_dead_one_never(blob):
    rig = Rig(blob, start=False)
    rig.rest_mv = [2600] * 6
    status = rig.run(10, 500)
    assert (status.state, status.discharge_on, status.charge_limit_ma) == (states.CHARGE, 0, 500)
    assert rig.run(1900, 500, 20_000).latched == 1 << faults.RECOVERY
    rig = Rig(blob, start=False)
    rig.rest_mv = [1500] * 6
    for _ in range(60):
        assert not rig.run(0.1, 500).charge_on


def test_bleeding_picks_by_charge_spares_neighbours_and_leaves_readings_clean(blob):
    rig = Rig(blob)
    rig.rest_mv = [3900, 3905, 3905, 3910, 3905, 3900]
    status = rig.run(1)
    status.gauge.cell_soc_ppm = array("i", [800_000, 850_000, 850_000, 800_000, 820_000, 800_000])
    status.gauge.cell_capacity_mah[4] = 5800  # ahead only because it is larger
    masks = set()
    for _ in range(100):
        masks.add(rig.run(0.1).bleed_mask)
        assert status.high_mv == 3910 and not status.gauge.doubt
        assert status.gauge.bleed_ma[1] == (57 if status.bleed_mask & 2 else 0)
    assert masks == {0, 2, 4}
    assert not rig.run(0.1, -20_000).bleed_mask


def test_storage_comes_after_idle_days_and_stops_at_its_level(blob):
    rig = Rig(blob, storage_days=2)
    assert rig.run(47 * 3600, dt_ms=3_600_000).state == states.READY
    status = rig.run(3600, dt_ms=3_600_000)
    assert status.state == states.STORAGE and status.bleed_mask
    status.gauge.cell_soc_ppm = array("i", [500_000] * 6)
    assert not rig.run(5).bleed_mask
    assert rig.run(1, -20_000).state == states.FLIGHT


def test_the_low_time_warning_comes_once_and_stays_until_a_charge(blob):
    rig = Rig(blob)
    status, levels = rig.status, []
    for second in range(200):
        status.gauge.time_left_low_s = 220 - second + (30 if second % 4 == 0 else -10)
        levels.append(rig.run(1, -20_000, 1000).low_time)
    assert levels == sorted(levels) and (levels[85], levels[115], levels[-1]) == (0, 1, 2)
    assert rig.run(40, dt_ms=1000).low_time and status.verdict == 5
    assert not rig.run(5, 5000).low_time


def test_the_verdict_gives_its_reason(blob):
    rig = Rig(blob)
    gauge, reasons = rig.status.gauge, []
    gauge.weak_cell = 2
    for rig.temp_cdeg, gauge.soc_ppm in ((2500, 800_000), (5500, 800_000), (400, 800_000), (400, 300_000)):
        reasons.append(rig.run(5).verdict)
    assert reasons == [8, 7, 6, 5]


@pytest.mark.parametrize("how", ["broken", "failed"])
def test_counting_and_protection_outlive_the_estimator(blob, how):
    rig = Rig(blob)
    setattr(rig.status.gauge, how, 1)
    status = rig.run(180, -10_000, 1000)
    assert status.faults == 1 << faults.ESTIMATOR and status.gauge.soc_ppm == 700_000
    assert not rig.run(0.2, -400_000).discharge_on


def test_an_output_that_raises_stops_nothing(blob):
    rig = Rig(blob)
    rig.bms.outputs.append(None)
    status = rig.run(1, -20_000)
    assert (status.faults, status.state, status.alarm) == (1 << faults.INTERNAL, states.FLIGHT, 2)


@pytest.mark.parametrize("continuing", [True, False])
def test_what_outlasts_a_reset_and_a_power_cut(blob, continuing):
    before = Rig(blob)
    for _ in range(50):
        before.temp_cdeg += 15
        before.run(0.1, -20_000)
    after = Rig(blob, start=False)
    after.bms.memory = array("i", before.bms.memory)
    after.bms.restore(continuing)
    status = after.run(0.1)
    assert status.latched == 1 << faults.RUNAWAY and not status.new_faults
    assert (status.flying, status.discharge_on) == (continuing, continuing)


def test_waking_under_load_is_flight(blob):
    rig = Rig(blob, start=False)
    rig.reads_ma = -20_000
    assert rig.run(0.1).state == states.FLIGHT and rig.status.discharge_on


def test_a_guard_can_be_switched_off(blob):
    rig = Rig(blob, guards_off=1 << faults.OVER_VOLTAGE | FLIGHT_HOLD)
    rig.rest_mv = [4300] * 6
    assert rig.run(5).charge_on
    rig.rest_mv = [3000] * 6
    assert not rig.run(5, -20_000).discharge_on


def test_a_log_may_have_only_the_pack_voltage(blob):
    bms, sample = Rig(blob, start=False).bms, Sample()
    status = bms.status
    sample.dt_ms, sample.flags, sample.pack_mv = 1000, REPLAYED, 23_403
    for _ in range(10):
        bms.step(sample)
    assert (status.cell_uv[5], status.faults, status.state) == (3_900_500, 0, states.READY)
