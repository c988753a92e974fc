"""The driver against the register-level model and the pack simulator."""

from random import Random

import pytest

from cellwarden.cell import load_cell
from cellwarden.pack import build_config
from cellwarden_fw.drivers.bq76952 import Bq76952
from cellwarden_fw.sample import ABSENT, BACKSTOP, SHORTED, STALE, Sample
from cellwarden_hil.simulator import Charger, Pack, PackSpec, loads
from cellwarden_hil.standins.harness import Harness
from cellwarden_hil.standins.i2c import I2cBus

FET_ENABLE, ENTER_CONFIG, EXIT_CONFIG, SLEEP_DISABLE, SWAP_COMM_MODE = 0x22, 0x90, 0x92, 0x9A, 0x29BC


class Bench:
    """Plays `machine.I2C` and the loop."""

    def __init__(self, series=6, cells=None, parallel=1, born_with_crc=False, soc=0.6, **settings):
        self.config = build_config(load_cell("generic-lipo"), series, parallel, **settings)
        self.pack = Pack(PackSpec(series=cells or series, parallel=parallel, soc=soc, soc_spread=0.05))
        self.harness = Harness(self.pack, self.config.shunt_uohm / 1e6, 4)
        self.chip = self.harness.chip
        self.bus = I2cBus(self.harness, born_with_crc)
        self.sample = Sample()
        self.charge = self.discharge = 1
        self.bleed = self.flying = 0
        self.restart()

    def restart(self):
        self.driver = Bq76952(lambda: self, self.harness.sleep_ms, self.config)

    def readfrom_mem_into(self, address, register, buffer):
        data = self.bus.read(address, register, len(buffer))
        buffer[: len(data)] = data

    def writeto(self, address, buffer):
        return self.bus.write(address, bytes(buffer))

    def run(self, seconds):
        for _ in range(round(seconds * 10)):
            due_s = self.harness.now_s + 0.1
            self.driver.read(self.sample, self.flying)
            self.driver.apply(self.charge, self.discharge, self.bleed)
            self.harness.pass_time(max(0, due_s - self.harness.now_s))
        return self.sample

    def take_off(self, amps=30):
        self.run(4)
        self.flying = 1
        self.pack.plug(loads.constant_current(amps))
        self.run(1)
        assert self.pack.current_a == pytest.approx(-amps)
        return self


@pytest.mark.parametrize("series", range(3, 17))
def test_each_cell_is_read_and_bled_on_its_own_input(series):
    bench = Bench(series, born_with_crc=series % 2)
    sample = bench.run(1.5)
    assert sample.flags == 0 and bench.bus.device.crc
    assert list(sample.cell_uv[:series]) == pytest.approx(
        [c.voltage_v * 1e6 for c in bench.pack.cells], abs=2500
    )
    assert set(sample.cell_uv[series:]) <= {ABSENT}
    assert sample.pack_mv == pytest.approx(bench.pack.voltage_v * 1000, abs=25)
    for bench.bleed in (1, 1 << series - 2, 1 << series - 1, 0):
        bench.run(0.1)
        assert bench.pack.controls.bleed_mask == bench.bleed


def test_a_cell_too_many_or_too_few_shows():
    assert Bench(6, cells=7).run(2).cell_uv[6] > 3_000_000
    assert Bench(6, cells=5).run(2).cell_uv[4] == 0


@pytest.mark.parametrize(
    "shunt_uohm, parallel, amps", [(5000, 1, 12), (500, 1, 40), (500, 12, 390), (200, 16, 500)]
)
def test_the_current_has_the_shunts_whole_range(shunt_uohm, parallel, amps):
    bench = Bench(parallel=parallel, shunt_uohm=shunt_uohm).take_off(amps)
    assert bench.sample.current_ma == pytest.approx(-1000 * amps, abs=15_000 / shunt_uohm)


def test_a_pulsed_current_is_counted_in_full():
    bench = Bench().take_off()
    pulses = {True: loads.constant_current(60), False: loads.constant_current(5)}
    bench.pack.plug(lambda time_s: pulses[time_s % 0.1 < 0.03](time_s))  # in step with the ticks
    before_ah = bench.pack.net_ah
    counted_ah = sum(bench.run(0.1).current_ma for _ in range(300)) / 1000 / 36_000
    assert counted_ah == pytest.approx(bench.pack.net_ah - before_ah, rel=0.01)


@pytest.mark.parametrize("count", range(5))
def test_thermistors_are_read_with_their_sign(count):
    bench = Bench(thermistors=count)
    bench.harness.thermistors = 4
    for cell, temp_c in zip(bench.pack.cells, (-35, -0.5, 20, 80), strict=False):
        cell.temp_c = temp_c
    expected = [-3500, -50, 2000, 8000][:count] + [ABSENT] * (4 - count)
    assert list(bench.run(1.5).temp_cdeg) == pytest.approx(expected, abs=35)


def test_the_switches_stay_open_until_asked_and_precharge_first():
    bench = Bench()
    bench.charge = bench.discharge = 0
    bench.run(2)
    assert not (bench.chip.charge or bench.chip.discharge or bench.chip.predischarge)
    bench.discharge = 1
    bench.run(0.2)
    assert bench.chip.predischarge and not bench.chip.discharge
    bench.run(2)
    assert bench.chip.discharge and not bench.chip.charge
    assert bench.pack.inrush_a < 100


def test_an_open_charge_switch_closes_for_a_discharge_and_opens_after_it():
    bench = Bench()
    bench.charge = 0
    bench.take_off().run(5)
    assert bench.chip.charge and bench.harness.body_diode_s <= 0.35
    bench.pack.plug(None)
    bench.run(1)
    assert bench.chip.charge  # gliding
    bench.pack.charger = Charger(5, 25.2)
    bench.run(3)
    assert not bench.chip.charge and bench.pack.current_a == 0

    bench.pack.charger = None
    bench.pack.plug(loads.constant_current(30))
    bench.run(1)
    bench.pack.plug(None)
    bench.flying = 0
    bench.run(0.4)
    assert not bench.chip.charge


def test_a_small_charger_plugged_in_before_the_flight_has_ended_is_cut_off_too():
    bench = Bench().take_off()
    bench.charge = 0
    bench.pack.plug(None)
    bench.pack.charger = Charger(0.8, 25.2)
    bench.run(5)
    assert not bench.chip.charge


def test_an_open_discharge_switch_closes_for_a_charge():
    bench = Bench()
    bench.discharge = 0
    bench.run(2)
    bench.pack.charger = Charger(5, 25.2)
    bench.run(5)
    assert bench.chip.discharge and bench.harness.body_diode_s < 1


def test_bleeding_is_kept_up_and_stops_with_charging_when_the_host_dies():
    bench = Bench()
    bench.bleed = 0b100001
    bench.run(30)
    assert bench.pack.controls.bleed_mask == 0b100001
    bench.harness.pass_time(11)
    assert bench.pack.controls.bleed_mask == 0 and not bench.chip.charge
    assert bench.chip.discharge


def test_a_loose_sense_wire_pulls_two_readings_apart_in_seconds():
    bench = Bench()
    bench.run(2)
    bench.chip.pins.loose_input = 3
    cell_uv = bench.run(4).cell_uv
    assert cell_uv[3] - cell_uv[2] > 2_000_000


def test_the_chip_stops_an_overcharge_that_the_firmware_lets_through():
    bench = Bench(soc=1)
    bench.run(3)
    bench.pack.charger = Charger(8, 30)
    highest_v = 0
    while not bench.run(0.1).flags & BACKSTOP:
        highest_v = max(highest_v, *(cell.voltage_v for cell in bench.pack.cells))
        assert highest_v < 4.4
    assert highest_v * 1000 > bench.config.over_voltage_trip_mv
    assert not bench.chip.charge and bench.chip.discharge


def test_a_short_circuit_opens_the_discharge_switch_without_the_host():
    bench = Bench().take_off()
    bench.pack.plug(loads.resistor(0.001))
    bench.harness.pass_time(0.05)
    assert not bench.chip.discharge
    assert bench.run(0.1).flags & SHORTED


def abuse_overload(bench):
    bench.pack.plug(loads.constant_current(bench.config.short_circuit_ma / 1000 * 0.98))


def abuse_empty(bench):
    for cell in bench.pack.cells:
        cell.soc = 0.01


def abuse_heat(bench):
    bench.chip.pins.die_c = 125
    bench.pack.cells[0].temp_c = 95


def abuse_cold(bench):
    bench.pack.cells[0].temp_c = -40


def abuse_wire(bench):
    bench.chip.pins.loose_input = 2


@pytest.mark.parametrize("abuse", [abuse_overload, abuse_empty, abuse_heat, abuse_cold, abuse_wire])
@pytest.mark.parametrize("reset_in_the_air", [False, True])
def test_nothing_else_makes_the_chip_open_the_discharge_switch(abuse, reset_in_the_air):
    bench = Bench(3).take_off()
    if reset_in_the_air:
        bench.bus.device.reset()
        bench.run(1)
        bench.harness.openings_s.clear()
    abuse(bench)
    bench.run(12)
    bench.harness.pass_time(15)  # and then the host dies too
    assert bench.harness.openings_s == [] and bench.chip.discharge


def test_the_chips_limits_lie_beyond_the_firmwares_for_any_pack():
    random = Random(1)
    for _ in range(25):
        cell = load_cell(random.choice(["generic-lipo", "generic-lihv", "a123-lfp"]))
        bench = Bench()
        bench.config = config = build_config(
            cell, 6, random.randint(1, 8), shunt_uohm=random.randint(50, 400)
        )
        bench.restart()
        bench.run(0.6)
        settings = bench.chip.settings  # which raises for a value outside the chip's range
        assert 25 <= settings["cov"] * 50.6 - config.over_voltage_trip_mv <= 77
        assert settings["otc_c"] * 100 > config.hot_charge_trip_cdeg
        assert settings["utc_c"] * 100 < config.cold_charge_trip_cdeg
        assert settings["capacity_gain"] == pytest.approx(settings["cc_gain"] * 298261.6178)


@pytest.mark.parametrize("changed", [{}, {"thermistors": 3}])
def test_a_restarted_host_leaves_a_closed_switch_alone(changed):
    bench = Bench().take_off()
    bench.config = bench.config.replace(**changed)
    bench.restart()
    bench.flying = bench.discharge = 0  # it remembers nothing, and needs a moment to see the load
    assert bench.run(0.1).current_ma == pytest.approx(-30_000, abs=50)
    bench.run(1)
    bench.flying = bench.discharge = 1
    bench.run(5)
    assert bench.harness.openings_s == [] and bench.chip.config_updates == 1

    bench.flying = bench.discharge = 0
    bench.run(1)
    assert bench.chip.config_updates == 1 + len(changed)


@pytest.mark.parametrize("born_with_crc", [False, True])
def test_a_chip_that_resets_in_flight_is_closed_again_at_once(born_with_crc):
    bench = Bench(born_with_crc=born_with_crc).take_off()
    bench.bus.device.reset()
    assert bench.run(0.5).flags == STALE
    assert bench.chip.discharge and bench.chip.charge
    assert bench.run(1).current_ma == pytest.approx(-30_000, abs=50)

    bench.flying = bench.discharge = 0
    bench.pack.plug(None)
    bench.run(1)
    assert bench.chip.settings["fet_options"] & 0x10  # precharge is back for the next time
    assert bench.chip.settings["enabled_c"]  # and so are the guards on charging


def test_the_guards_come_back_after_such_a_flight_once_nothing_draws():
    bench = Bench().take_off()
    bench.bus.device.reset()
    bench.run(2)
    bench.flying = 0
    bench.pack.plug(loads.constant_current(0.3))
    bench.run(5)
    assert len(bench.harness.openings_s) == 1
    bench.pack.plug(None)
    bench.run(5)
    assert bench.chip.settings["enabled_c"] and bench.chip.discharge


@pytest.mark.parametrize("nack_share, damage_share", [(0.3, 0), (0, 0.3), (0.4, 0.4)])
def test_a_bad_bus_gives_true_readings_or_none(nack_share, damage_share):
    bench = Bench().take_off(10)
    bench.bus.nack_share, bench.bus.damage_share = nack_share, damage_share
    fresh = 0
    for _ in range(400):
        sample = bench.run(0.1)
        if sample.flags != STALE:
            fresh += 1
            assert sample.flags == 0
            assert sample.current_ma == pytest.approx(-10_000, abs=30)
            assert list(sample.cell_uv[:6]) == pytest.approx(
                [c.voltage_v * 1e6 for c in bench.pack.cells], abs=3000
            )
            assert sample.temp_cdeg[0] == pytest.approx(2500, abs=200)
    assert 40 < fresh < 400
    assert bench.harness.openings_s == [] and bench.chip.config_updates == 1


def test_setting_up_gets_through_a_bad_bus():
    bench = Bench()
    bench.bus.nack_share = bench.bus.damage_share = 0.1
    bench.run(20)
    bench.bus.nack_share = bench.bus.damage_share = 0
    assert bench.run(3).flags == 0 and bench.chip.discharge


def test_another_chip_is_not_set_up():
    bench = Bench()
    bench.bus.device.device_number = 0x7694
    assert bench.run(2).flags == STALE and bench.chip.config_updates == 0


@pytest.mark.parametrize("lost", [FET_ENABLE, ENTER_CONFIG, EXIT_CONFIG, SLEEP_DISABLE, SWAP_COMM_MODE])
@pytest.mark.parametrize("times", [1, 2, 7])
def test_a_lost_subcommand_leaves_no_pack_dead(lost, times):
    bench = Bench()
    bench.bus.device.to_lose = [lost] * times
    assert bench.run(6).flags == 0
    assert bench.chip.charge and bench.chip.discharge and not bench.chip.sleep_allowed
    assert not bench.bus.device.to_lose


@pytest.mark.parametrize("closes_slowly", [False, True])
@pytest.mark.parametrize("charge, discharge", [(1, 1), (1, 0), (0, 1)])
def test_the_switches_close_on_a_chip_that_wants_all_fets_on(charge, discharge, closes_slowly):
    bench = Bench()
    bench.bus.device.fet_control_only_opens = True
    bench.chip.closes_slowly = closes_slowly
    bench.charge, bench.discharge = charge, discharge
    bench.run(4)
    assert (bench.chip.charge, bench.chip.discharge) == (charge, discharge)
    assert bench.harness.openings_s == [] and bench.pack.inrush_a < 100


def test_the_chip_is_given_its_time_after_each_subcommand():
    bench = Bench()
    bench.run(2)
    for step in range(20):  # at every phase of the millisecond clock
        bench.harness.pass_time(0.00005)
        bench.charge = bench.bleed = step % 2
        bench.run(0.1)
        assert bench.chip.charge == bench.pack.controls.bleed_mask == step % 2


def test_bleeding_that_the_chip_refuses_is_reported():
    bench = Bench()
    bench.bleed = 0b100010
    assert bench.run(2).unbled == 0
    bench.chip.pins.die_c = 80
    assert bench.run(0.2).unbled == 0b100010 and bench.pack.controls.bleed_mask == 0
    bench.chip.pins.die_c = 60
    assert bench.run(1.2).unbled == 0 and bench.pack.controls.bleed_mask == 0b100010
