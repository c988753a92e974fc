import pytest

from cellwarden.simulation.configuring import configure
from cellwarden_hil.scenarios import SCENARIOS, Bench, run_scenario
from cellwarden_hil.targets import open_target


def passing_checks(name, target):
    outcome = run_scenario(SCENARIOS[name], Bench(target, configure))
    if outcome.skipped:
        pytest.skip(outcome.skipped)
    assert outcome.checks
    assert not outcome.failures, "\n".join(map(str, outcome.failures))
    return outcome.checks


@pytest.mark.parametrize("name", SCENARIOS)
def test_passes_in_cpython(name):
    with open_target("host") as host:
        passing_checks(name, host)


@pytest.mark.parametrize("name", [name for name, scenario in SCENARIOS.items() if not scenario.host_only])
def test_passes_in_qemu(name, qemu):
    passing_checks(name, qemu)
