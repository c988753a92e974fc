"""Failures that users of other systems report, as scenario files. They are read where they lie."""

import pytest

from cellwarden.simulation.scenario_file import read_scenario
from cellwarden_hil.scenarios import Bench, run_scenario
from cellwarden_hil.targets import open_target

FILES = [
    "gauge/cell-collapses",
    "gauge/half-capacity-cell",
    "gauge/overstated-capacity",
    "gauge/time-left-after-a-stop",
    "gauge/time-left-after-windmilling",
    "power/cell-noise",
    "power/current-stuck-at-zero",
    "power/glide-then-full-throttle",
    "power/glide-then-open-wire",
    "power/landed-with-payload-on",
    "power/left-on-charger",
    "power/left-on",
    "power/light-cruise-reserve",
    "power/punch-take-off",
]


@pytest.mark.parametrize("name", FILES)
def test_passes(data_dir, name):
    path = data_dir.parent / "field" / f"{name}.toml"
    if not path.is_file():
        pytest.skip(f"there is no {path}")
    chosen = read_scenario(path)
    with open_target("host") as host:
        outcome = run_scenario(chosen.scenario, Bench(host, chosen.configure))
    assert outcome.checks
    assert not outcome.failures, "\n".join(map(str, outcome.failures))
