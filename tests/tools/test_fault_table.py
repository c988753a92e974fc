from cellwarden_fw import config, wording
from cellwarden_fw.protect import faults
from tools.fault_table import PAGE, fault_table


def test_the_docs_show_the_firmwares_table():
    assert fault_table() in PAGE.read_text(encoding="utf-8"), "run python -m tools.fault_table"


def test_names_and_numbers_agree():
    assert [getattr(faults, name.upper()) for name in wording.FAULT_NAMES] == list(range(len(faults.TABLE)))
    for name in wording.GUARDS[len(faults.TABLE) :]:
        assert wording.guard_mask(name) == getattr(config, name.upper())


def test_only_a_short_circuit_opens_the_discharge_path_in_flight():
    opening = [number for number, row in enumerate(faults.TABLE) if row[6] & faults.OPEN_DISCHARGE]
    assert opening == [faults.SHORT_CIRCUIT]


def test_a_trip_in_words():
    words = wording.describe_trip(faults.COLD_CHARGE, 2, -650, 0)
    assert words == "The pack is too cold to charge (thermistor 2, -6.5 °C, limit 0 °C)"
    assert "does not know" in wording.describe_trip(29, 0, 0, 0)
