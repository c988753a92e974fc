"""The steps' truth about a flight, and what it is judged by."""

import pytest

from cellwarden.simulation.configuring import configure
from cellwarden_fw.bms import Bms
from cellwarden_fw.sample import ARMED, DISARMED, SLEPT
from cellwarden_hil.scenarios import Bench
from cellwarden_hil.scenarios.steps import Pilot, Script, Step, run_script
from cellwarden_hil.simulator import PackSpec
from cellwarden_hil.simulator.board_draw import Mode, board_draw_a
from cellwarden_hil.targets import open_target

DAY_S = 86_400
HOVER = Step(5, 0.5, airborne=True, hover_c=3)
TO_THE_CUT_OFF = [Step(900, 2, airborne=True, load_a=20), Step(2, 1, airborne=True, load_a=2), Step(60, 10)]


@pytest.fixture
def bench():
    with open_target("host") as host:
        yield Bench(host, configure)


def fly(bench, steps, soc=0.9, **options):
    return run_script(Script(PackSpec(series=3, soc=soc), steps, **options), bench)


@pytest.mark.parametrize("on_the_bus", [False, True])
def test_the_autopilots_word_reaches_the_firmware_as_flags_or_as_frames(bench, on_the_bus):
    bench.record_bus = on_the_bus
    words = [(True, ARMED), (False, DISARMED), (None, 0)]
    fly(bench, [Step(10, 0.5, armed=armed, load_a=1) for armed, _ in words])
    ends = bench.evidence().ticks[-41::20]
    assert [tick.flags & (ARMED | DISARMED) for tick in ends] == [flag for _, flag in words]


def test_a_cut_in_the_air_fails_unless_a_short_or_a_chip_reset_excuses_it(bench):
    for fatal in (Step(1, airborne=True, load_ohm=0.002), Step(1, airborne=True, event="power_loss")):
        assert fly(bench, [HOVER, fatal]).cut is None
        assert not all(tick.discharge_on for tick in bench.evidence().ticks[-10:])
    shorted_on_the_ground = [Step(1, load_ohm=0.002), HOVER]
    assert "short_circuit" in fly(bench, shorted_on_the_ground).cut
    assert "no power for the take-off" in fly(bench, shorted_on_the_ground, pilot=Pilot(20)).cut
    assert [check.passed for check in bench.checks] == [True, True, False, False]


def test_a_pilot_goes_to_the_last_airborne_step_and_a_skipped_check_fails(bench):
    legs = [Step(600, 2, airborne=True, load_a=20), Step(600, airborne=True, end={"faults": []}), HOVER]
    findings = fly(bench, legs, soc=0.5, pilot=Pilot(lands_at_soc_pct=40))
    assert findings.airborne_s == pytest.approx(0.1 * 5 / 20 * 3600 + 5, abs=6)
    assert [str(check)[:17] for check in bench.checks if not check.passed] == ["Step 2 is reached"]


def test_notice_counts_from_the_last_unbroken_warning(bench, monkeypatch):
    step = Bms.step

    def warn_by_the_clock(bms, sample):
        step(bms, sample)
        bms.status.alarm, bms.status.low_time = 0, int(not 50 < bms.status.uptime_s < 100)

    monkeypatch.setattr(Bms, "step", warn_by_the_clock)
    findings = fly(bench, TO_THE_CUT_OFF, soc=0.2, judge=["warning"], pilot=Pilot(lands_at_cell_v=3.0))
    cut_off_s = findings.airborne_s - 1
    assert findings.notice_s == pytest.approx(cut_off_s - 100, abs=3) and not bench.checks[-1].passed


def test_a_cell_that_fails_in_the_last_minute_excuses_the_warning_and_its_own_ruin(bench):
    failing = Step(20, 1, airborne=True, load_a=20, cell=2, cell_v=3.2, cell_leak_a=1)
    findings = fly(bench, [HOVER, failing, Step(DAY_S, 3600)], pilot=Pilot(lands_at_cell_v=3.0))
    assert min(bench.evidence().ticks[-1].true_cell_v) < 2.7
    assert findings.notice_s is None and findings.lowest_after_v > 3.9


def test_a_sleeping_board_gets_one_sample_for_each_sleep_and_draws_from_the_cells(bench):
    rig = bench.rig(spec=PackSpec(soc=0.6), balancing=0)
    rig.run(2 * 3600, 60)
    for cell in rig.pack.cells:
        cell.leak_a = 0
    before = rig.now
    samples = [tick for tick in rig.run(DAY_S, 60) if tick.fresh]
    assert len(samples) == DAY_S / rig.now.sleep_s
    assert all(tick.flags & SLEPT and tick.dt_ms == 1000 * tick.sleep_s for tick in samples)
    drawn_a = (before.true_soc_pct - rig.now.true_soc_pct) / 100 * 5 / 24
    assert 1 < drawn_a / board_draw_a(Mode.ASLEEP, rig.pack.voltage_v) < 1.2
    assert rig.now.true_net_ah == before.true_net_ah


def test_a_board_that_has_shut_down_gets_no_samples_and_gives_no_power(bench):
    rig = bench.rig(spec=PackSpec(soc=0.5), balancing=0)
    rig.run(40 * DAY_S, DAY_S, until=lambda tick: tick.power == Mode.SHUT_DOWN)
    assert not any(tick.fresh or tick.discharge_on for tick in rig.run(10 * DAY_S, DAY_S))
