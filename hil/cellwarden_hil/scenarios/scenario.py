"""A named scenario, and what comes of running it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from inspect import getdoc

from cellwarden_hil.bus.listeners import missing_libraries
from cellwarden_hil.scenarios.bench import Bench, Check, Evidence


@dataclass(frozen=True)
class Scenario:
    name: str
    summary: str
    script: Callable[[Bench], object]
    host_only: bool = False  # too many ticks for a serial link
    listens: bool = False  # decodes the buses, with the protocols' own libraries


@dataclass
class Outcome:
    scenario: Scenario
    checks: list[Check] = field(default_factory=list)
    evidence: Evidence | None = None
    skipped: str | None = None  # why it was not run

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]

    @property
    def result(self) -> str:
        return "skipped" if self.skipped else "failed" if self.failures else "passed"


def scenario(
    *, host_only: bool = False, listens: bool = False
) -> Callable[[Callable[[Bench], None]], Scenario]:
    """Makes a function a Scenario. Its name and the first line of its docstring are what users see."""

    def describe(script: Callable[[Bench], None]) -> Scenario:
        summary = (getdoc(script) or "").partition("\n")[0]
        return Scenario(script.__name__.replace("_", "-"), summary, script, host_only, listens)

    return describe


def run_scenario(chosen: Scenario, bench: Bench) -> Outcome:
    if chosen.host_only and bench.target.name != "host":
        return Outcome(chosen, skipped="it spans weeks, so it runs with --target host alone")
    if chosen.listens and (missing := missing_libraries()):
        return Outcome(chosen, skipped=f"it {missing}")
    chosen.script(bench)
    return Outcome(chosen, bench.checks, bench.evidence())
