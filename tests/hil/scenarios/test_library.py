import pytest

from cellwarden.simulation.configuring import configure
from cellwarden_hil.scenarios import SCENARIOS, Bench, run_scenario
from cellwarden_hil.targets import open_target


def assert_passes(name, target):
    outcome = run_scenario(SCENARIOS[name], Bench(target, configure))
    if outcome.skipped:
        pytest.skip(outcome.skipped)
    assert outcome.checks
    assert not outcome.failures, "\n".join(map(str, outcome.failures))


@pytest.mark.parametrize("name", SCENARIOS)
def test_passes_in_cpython(name):
    with open_target("host") as host:
        assert_passes(name, host)


# The test of the demo command flies drone-flight in QEMU.
@pytest.mark.parametrize(
    "name", [n for n, each in SCENARIOS.items() if not each.host_only and n != "drone-flight"]
)
def test_passes_in_qemu(name, qemu):
    assert_passes(name, qemu)
