"""A campaign's missions, added up into its criteria and figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from cellwarden_hil.campaign.missions import Mission
from cellwarden_hil.scenarios.criteria import CRITERIA, NOTICE_S, Findings, Landing

# By criterion, the percentage of the missions that it bears on that may fail it.
_ALLOWED_PCT = {"power": 0, "cells": 0, "warning": 0, "faults": 1}


@dataclass(frozen=True)
class Flown:
    number: int
    mission: Mission
    findings: Findings

    @property
    def results(self) -> dict[str, tuple[bool, str]]:
        judged = self.mission.document["judge"]
        return {name: result for name, result in self.findings.results().items() if name in judged}

    @property
    def failures(self) -> dict[str, str]:
        """By criterion, what was found."""
        return {name: found for name, (met, found) in self.results.items() if not met}


class Row(NamedTuple):
    name: str
    claim: str
    result: str  # "passed", "failed", or "figure" for what is reported and not judged
    missions: int  # that it bears on
    failures: int
    found: str


class Tally:
    def __init__(self, seed: int, flights: Sequence[Flown]) -> None:
        self.seed, self.flights = seed, flights
        self.failed = [flown for flown in flights if flown.failures]
        landings: dict[str, list[Landing]] = {}
        for flown in flights:
            for autopilot, landing in flown.findings.landings.items():
                landings.setdefault(autopilot, []).append(landing)
        self.rows = [self._criterion(name) for name in _ALLOWED_PCT]
        self.rows += [_landing_figure(*item) for item in landings.items()]

    @property
    def passed(self) -> bool:
        return all(row.result != "failed" for row in self.rows)

    @property
    def airborne_h(self) -> float:
        return sum(flown.findings.airborne_s for flown in self.flights) / 3600

    def _criterion(self, name: str) -> Row:
        judged = [flown for flown in self.flights if name in flown.results]
        failures = sum(name in flown.failures for flown in judged)
        found = f"{failures:,} of {len(judged):,} failed"
        if allowed_pct := _ALLOWED_PCT[name]:
            found += f", and {allowed_pct}% may"
        notices_s = [flown.findings.notice_s or 0 for flown in judged]
        if judged and name == "warning":
            found += f"; notice of {min(notices_s):.0f} s at least, {median(notices_s):.0f} s at the median"
        if judged and name == "cells":
            found += f"; the lowest was {min(flown.findings.lowest_after_v or 0 for flown in judged):.2f} V"
        result = "passed" if 100 * failures <= allowed_pct * len(judged) else "failed"
        return Row(name, CRITERIA[name], result, len(judged), failures, found)


def _landing_figure(autopilot: str, landings: Sequence[Landing]) -> Row:
    late = sum(landing.notice_s < NOTICE_S for landing in landings)
    unused_pct = [landing.unused_pct for landing in landings]
    found = (
        f"in {1 - late / len(landings):.1%} of {len(landings):,} flights; "
        f"{median(unused_pct):.0f}% of the capacity unused at the median, {max(unused_pct):.0f}% at most"
    )
    claim = CRITERIA["landing"].replace("The autopilot", f"The model of {autopilot}")
    return Row(f"landing_{autopilot.lower()}", claim, "figure", len(landings), late, found)
