"""The log on an iCharger's memory card."""

import numpy as np
import pytest

from cellwarden.errors import InputError

TITLE = "@Model:X8; Fireware:V2.04; Hardware:V2.00; SN:1234567890\0\r\n\r\n"


def charge(channel=1, program=1, probe=0, slots=8, cell_mv=3800):
    """Two minutes of a 3S pack at 6 A, with the resistance records that come between."""
    lines = []
    for second in range(120):
        cells = [cell_mv + second + cell for cell in range(3)] + [0] * (slots - 3)
        fields = [channel, 1, 1000 * second, program, 0, 600, 12000, sum(cells), second * 5 // 3, 410, probe]
        lines.append("$" + ";".join(map(str, [*fields, *cells, 33])))
        if second % 50 == 7:
            lines.append(f"${channel};128;{1000 * second};512;294;" + "50;" * slots + "31")
    return "\r\n".join(lines) + "\r\n"


@pytest.mark.parametrize("slots", [6, 8, 10, 12])
def test_cells_charge_and_the_chargers_own_temperature(slots, read_text):
    log = read_text(TITLE + charge(slots=slots))
    first = {"current_a": 6, "voltage_v": 11.403, "temp_c": 41, "cell_1_v": 3.8, "cell_3_v": 3.802}
    assert first.items() <= log.frame.iloc[0].to_dict().items()
    assert log.frame["time_s"].tolist() == list(range(120))
    assert log.frame["net_ah"].iloc[-1] == 0.198
    assert (log.series, log.facts.activity, log.facts.serial) == (3, "charger", None)
    assert log.facts.charger_temperature and "charger's own" in log.warnings[0]


def test_a_probe_on_the_pack_and_the_programs_chemistry(read_text):
    log = read_text(charge(program=3, probe=253, cell_mv=3300))
    assert (log.frame["temp_c"] == 25.3).all() and log.warnings == []
    assert (log.facts.chemistry, log.facts.charger_temperature) == ("lfp", False)


def test_two_channels_and_a_last_line_cut_off(read_text):
    both = charge(1) + charge(2, cell_mv=4000)[:-20]
    log = read_text(both, part="2")
    np.testing.assert_allclose(log.frame["cell_1_v"], 4 + np.arange(119) / 1000)
    assert "dropped 1 line" in log.warnings[-1] and log.parts == ("1", "2")


def test_an_older_model_that_logs_no_time_is_refused(read_text):
    with pytest.raises(InputError, match="no timed readings"):
        read_text("$1;1;;12000;4190;7;0;0;0;0;0;0;328;0;6;40\n" * 5)
