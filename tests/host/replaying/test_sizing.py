"""The pack that is chosen for a log, against the simulator's and the cyclers' own figures."""

from dataclasses import replace

import pandas as pd
import pytest

from cellwarden.errors import InputError
from cellwarden.logs import Facts, log_from_frame, read_log
from cellwarden.replaying import choose_pack


@pytest.fixture
def log(flight):
    return log_from_frame(flight[["time_s", "current_a", "voltage_v"]])


def test_the_user_outranks_the_log_and_the_log_its_voltage(log):
    stated = replace(log, facts=Facts(capacity_ah=6.2, chemistry="lihv"))
    by_voltage, by_log = choose_pack(log), choose_pack(stated, parallel=2)
    by_user = choose_pack(stated, "generic-li-ion", 4.4)
    assert by_voltage.cell.chemistry == "lipo" and "voltage" in by_voltage.reasons["capacity"]
    assert by_voltage.cell.capacity_ah == pytest.approx(5, rel=2 * by_voltage.capacity_doubt)
    assert (by_log.cell.chemistry, by_log.cell.capacity_ah) == ("lihv", 3.1)
    assert by_log.reasons["capacity"] == "6.2 Ah (as the log states)"
    assert (by_user.cell.chemistry, by_user.cell.capacity_ah) == ("li-ion", 4.4)
    assert choose_pack(stated, "lg-hg2").reasons["capacity"].endswith("(the cell file's)")


def test_a_stated_capacity_that_the_flight_outran_is_not_believed(log):
    choice = choose_pack(replace(log, facts=Facts(capacity_ah=1)))
    assert choice.cell.capacity_ah > 3 and "1 Ah that the log states" in choice.reasons["capacity"]


def test_a_shallow_log_does_not_pretend_to_know(log):
    choice = choose_pack(replace(log, frame=log.frame[:60]))
    assert not choice.capacity_known and "--capacity-ah" in choice.reasons["capacity"]


@pytest.mark.parametrize(
    ("volts", "cause"),
    [(20.8, "5 or 6 cells"), (1.45, "no lithium pack"), (100, "ten times|--series")],
)
def test_what_the_voltage_cannot_settle_is_asked_for(volts, cause):
    with pytest.raises(InputError, match=cause):
        choose_pack(log_from_frame(pd.DataFrame({"time_s": [0, 1], "current_a": 0, "voltage_v": volts})))


@pytest.mark.parametrize(
    ("name", "chemistry", "capacity_ah"),
    [
        ("turnigy_graphene_lipo/25C_LA92.csv", "lipo", 4.7),
        ("melasta_lihv/25C_5C.csv", "lihv", 7.28),
        ("samsung_21700_30t/25C_Mixed1.csv", "li-ion", 3.0),
        ("panasonic_18650pf/25C_LA92.csv", "li-ion", 2.9),
    ],
)
def test_real_cells_are_known_by_their_voltage_at_70_percent_depth(data_dir, name, chemistry, capacity_ah):
    log = read_log(data_dir / name)
    choice = choose_pack(replace(log, frame=log.frame[log.charge_ah() > -0.7 * capacity_ah].iloc[:, :3]))
    assert choice.cell.chemistry == chemistry
    assert choice.cell.capacity_ah == pytest.approx(capacity_ah, rel=2 * choice.capacity_doubt)
    assert choice.capacity_doubt < 0.12


def test_a_smart_battery_gives_its_capacity_and_chemistry_through_its_percentage(data_dir):
    choice = choose_pack(read_log(data_dir / "flight_logs" / "airdata_6s_nearly_empty.csv"))
    assert (choice.series, choice.cell.chemistry) == (6, "li-ion")
    assert choice.cell.capacity_ah == pytest.approx(0.4223 / (0.20 - 0.12), rel=0.01)
