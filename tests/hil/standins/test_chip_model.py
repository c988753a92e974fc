"""The model against the manual's own examples and documented traps, so that it can judge the driver."""

import pytest

from cellwarden_hil.standins.bq76952 import Bq76952
from cellwarden_hil.standins.bq76952_registers import Bq76952Registers, crc8


@pytest.fixture
def bus():
    chip = Bq76952()
    chip.pins.inputs_v = [3.7] * 16
    chip.pins.thermistors_c["ts1"] = 25
    registers = Bq76952Registers(chip)
    chip.run_until(1)
    return registers


def send(bus, register, text):
    assert bus.write(bus.chip.time_s, register, bytes.fromhex(text))
    wait(bus, 0.004)


def wait(bus, seconds):
    bus.chip.run_until(bus.chip.time_s + seconds)


@pytest.mark.parametrize("message, crc", [("103e22", 0x63), ("10141168", 0x33), ("0b", 0x31)])
def test_crc_matches_the_published_examples(message, crc):
    assert crc8(bytes.fromhex(message)) == crc


def test_data_memory_takes_the_manuals_example_only_in_config_update_and_with_its_checksum(bus):
    def stored_after(checksum):
        send(bus, 0x3E, "80917a30")
        send(bus, 0x60, checksum + "06")
        return bus.chip.memory.read(0x9180)[:2].hex()

    assert stored_after("44") == "0000"
    send(bus, 0x3E, "9000")
    assert stored_after("45") == "0000"
    assert stored_after("44") == "7a30"


def test_a_response_is_not_there_at_once(bus):
    now_s = bus.chip.time_s
    send(bus, 0x3E, "0100")
    assert bus.read(now_s + 0.0002, 0x3E, 4).hex() == "ffffffff"
    assert bus.read(now_s + 0.001, 0x3E, 4).hex() == "01009576"


def test_a_chip_with_crc_refuses_a_write_without():
    bus = Bq76952Registers(Bq76952(), born_with_crc=True)
    assert not bus.write(1, 0x3E, bytes.fromhex("2200"))
    assert bus.write(1, 0x3E, bytes.fromhex("22630000"))


def test_the_defaults_are_a_trap_for_a_drone(bus):
    chip = bus.chip
    assert not chip.discharge
    send(bus, 0x3E, "2200")
    assert chip.discharge and not chip.charge  # asleep
    chip.pins.shunt_v = 0.05
    wait(bus, 0.01)
    assert chip.charge and chip.cc2 == 0  # awake, but not yet measuring
    wait(bus, 1)
    assert chip.cc2 == 32767
    chip.pins.shunt_v = -0.011
    wait(bus, 0.01)
    assert not chip.discharge  # 22 A through 0.5 milliohm passes for a short circuit


def test_config_update_opens_the_switches(bus):
    send(bus, 0x3E, "2200")
    send(bus, 0x3E, "9000")
    assert not bus.chip.discharge


def test_a_subcommand_within_2_ms_of_the_last_is_lost(bus):
    for after_s, enabled in ((0, True), (0.0015, True), (0.0021, False)):
        assert bus.write(1 + after_s, 0x3E, bytes.fromhex("2200"))
        assert bus.chip.fets_enabled == enabled


def test_mfg_status_init_does_not_enable_the_switches_on_leaving_config_update(bus):
    for register, text in ((0x3E, "9000"), (0x3E, "43931000"), (0x60, "1906"), (0x3E, "9200")):
        send(bus, register, text)
    assert bus.chip.settings["mfg_status_init"] == 0x10 and not bus.chip.discharge


def test_live_terminals_hold_up_a_shutdown_and_later_end_it(bus):
    chip = bus.chip
    chip.pins.load_v = 20
    send(bus, 0x3E, "1000")
    assert bus.listens(2)
    chip.pins.load_v = 0
    assert not bus.listens(3)
    chip.pins.load_v = 20
    assert bus.listens(4) and chip.resets == 3


def test_bleeding_lapses(bus):
    send(bus, 0x3E, "83000500")
    send(bus, 0x60, "7706")
    wait(bus, 19)
    assert bus.chip.bleed_mask == 5
    wait(bus, 2)
    assert bus.chip.bleed_mask == 0
