from statistics import fmean, stdev

import pytest

from cellwarden_fw.sample import ABSENT
from cellwarden_hil.simulator import (
    Charger,
    Controls,
    Pack,
    PackSpec,
    SensorErrors,
    Sensors,
    flight_log,
    loads,
)
from cellwarden_hil.simulator.cell import Cell, open_circuit_v, soc_at_rest


def even_pack(**spec):
    return Pack(PackSpec(soc_spread=0, capacity_spread=0, resistance_spread=0, **spec))


def sag_v(amps, seconds, temp_c=25):
    cell = Cell(0.5, temp_c)
    cell.step(seconds, -amps)
    return open_circuit_v(cell.soc) - cell.voltage_v


def test_the_same_seed_gives_the_same_flight_and_another_does_not():
    first, again, other = (flight_log(PackSpec(seed=seed), seconds=20) for seed in (1, 1, 2))
    assert first == again != other


def test_the_rest_voltage_rises_with_charge_and_can_be_inverted():
    socs = [n / 100 for n in range(-4, 120)]
    assert [soc_at_rest(open_circuit_v(soc)) for soc in socs] == pytest.approx(socs, abs=1e-6)


def test_the_cell_is_not_a_linear_circuit():
    assert sag_v(100, 0.01, temp_c=0) < 0.8 * 100 * sag_v(1, 0.01, temp_c=0)
    assert sag_v(10, 10, temp_c=0) > 1.8 * sag_v(10, 10)


def test_it_relaxes_more_slowly_in_the_cold():
    def left_after_30_s(temp_c):
        cell = Cell(0.9, temp_c)
        cell.step(300, -10)
        cell.step(0, 0)
        at_once = open_circuit_v(cell.soc) - cell.voltage_v
        cell.step(30, 0)
        return (open_circuit_v(cell.soc) - cell.voltage_v) / at_once

    assert left_after_30_s(-10) > 1.5 * left_after_30_s(25)


def test_it_rests_higher_after_a_charge_than_after_a_discharge():
    charged, discharged = Cell(0.4), Cell(0.6)
    for cell, amps in ((charged, 5), (discharged, -5)):
        cell.step(360, amps)
        cell.step(7200, 0)
    assert charged.voltage_v - discharged.voltage_v == pytest.approx(0.008, abs=0.001)


def test_one_long_step_equals_many_short_ones():
    long, short = Cell(), Cell()
    long.step(100, -20)
    for _ in range(1000):
        short.step(0.1, -20)
    assert (long.soc, long.voltage_v) == pytest.approx((short.soc, short.voltage_v))


def test_age_and_shelf_time_take_their_toll():
    worn, shelved = even_pack(cycles=400), even_pack()
    assert worn.cells[0].capacity_ah == pytest.approx(4)
    assert worn.cells[0].instant_ohm == pytest.approx(1.8 * shelved.cells[0].instant_ohm)
    shelved.step(30 * 86_400)
    assert 0.97 < shelved.soc < 0.985


@pytest.mark.parametrize("parallel", [1, 4])
def test_a_load_gets_its_power_and_the_cells_pay_for_it(parallel):
    pack = even_pack(parallel=parallel)
    pack.plug(lambda _time_s: loads.Draw(watts=400 * parallel))
    for _ in range(300):
        pack.step(1)
    assert -pack.current_a * pack.voltage_v == pytest.approx(400 * parallel, rel=0.01)
    assert pack.soc == pytest.approx(1 + pack.net_ah / (5 * parallel), abs=1e-4)
    assert 27 < pack.cells[2].temp_c < 33


def test_each_switch_blocks_its_own_direction():
    for charge, discharge in ((True, False), (False, True)):
        pack = even_pack(soc=0.5)
        pack.controls = Controls(charge=charge, discharge=discharge)
        pack.plug(loads.constant_current(5))
        pack.step(1)
        assert pack.current_a == pytest.approx(-5 * discharge)
        pack.plug(None)
        pack.charger = Charger(3, 25.2)
        pack.step(1)
        assert pack.current_a == pytest.approx(3 * charge)


def test_a_charger_holds_its_current_then_its_voltage_and_obeys_limits_only_if_smart():
    pack = even_pack(soc=0.5)
    pack.charger = Charger(5, 25.2)
    pack.step(600)
    assert pack.current_a == pytest.approx(5)
    pack.controls.charge_limit_a = 1
    pack.step(1)
    assert pack.current_a == pytest.approx(1)
    pack.charger.smart = False
    pack.step(1)
    assert pack.current_a == pytest.approx(5)
    pack.step(1800)
    pack.step(1)
    assert pack.voltage_v == pytest.approx(25.2, abs=0.002) and pack.current_a < 0.1


def test_precharge_takes_the_surge_out_of_closing():
    surges = []
    for precharge in (False, True):
        pack = even_pack()
        pack.controls = Controls(discharge=False, precharge=precharge)
        pack.step(1)
        pack.controls.discharge = True
        pack.step(0.1)
        surges.append(pack.inrush_a)
    assert surges[0] > 900 and surges[1] < 60


def test_bleed_heater_and_fan_act_on_the_cells():
    pack = even_pack(soc=0.5)
    pack.controls.bleed_mask = 0b10
    pack.step(3600)
    assert 5 * (pack.cells[0].soc - pack.cells[1].soc) == pytest.approx(3.826 / 68, rel=0.01)
    temps_c = []
    for fan in (False, True):
        pack = even_pack()
        pack.controls = Controls(heater=True, fan=fan)
        pack.step(600)
        temps_c.append(pack.cells[2].temp_c)
        assert pack.current_a == pytest.approx(-4 / 4.195, rel=0.01)
    assert temps_c[0] > temps_c[1] + 4 > 30


def test_sensors_add_noise_offset_and_steps():
    sensors = Sensors(even_pack(series=3), SensorErrors(current_offset_a=0.05))
    samples = [sensors.read(100) for _ in range(500)]
    assert fmean(sample.current_ma for sample in samples) == pytest.approx(50, abs=3)
    assert 400 < stdev(sample.cell_uv[0] for sample in samples) < 800
    assert all(sample.cell_uv[0] % 1000 == 0 and sample.cell_uv[3] == ABSENT for sample in samples)


def test_bleeding_and_an_open_wire_shift_readings_but_not_their_sum():
    pack = even_pack(series=4, soc=0.5)
    sensors = Sensors(pack, SensorErrors(cell_noise_v=0, cell_offset_spread_v=0))
    true_mv = round(pack.cells[0].voltage_v * 1000)

    def shifts_mv():
        return [uv // 1000 - true_mv for uv in sensors.read(100).cell_uv[:4]]

    pack.controls.bleed_mask = 0b10
    assert shifts_mv() == [20, -40, 20, 0]
    pack.controls.bleed_mask = 0
    sensors.errors.open_wire, sensors.errors.open_wire_share = 3, 0.1
    assert shifts_mv() == pytest.approx([0, 0, -383, 383], abs=1)


def test_a_pack_is_as_empty_as_its_emptiest_cell():
    pack = even_pack()
    pack.cells[2].soc = -0.01
    assert pack.soc == -0.01
