"""The report page of a campaign."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from cellwarden.report import Badge, Link, Page, Stat
from cellwarden.report.page import Tone
from cellwarden_hil.campaign.missions import Mission
from cellwarden_hil.campaign.tally import Flown, Tally
from cellwarden_hil.scenarios.criteria import CRITERIA
from cellwarden_hil.simulator.chemistry import CHEMISTRIES

_TONES: dict[str, Tone] = {"passed": "good", "failed": "bad", "figure": "plain"}
_GROUPS: dict[str, Callable[[Mission], Iterable[str]]] = {
    "Aircraft": lambda mission: [mission.aircraft],
    "Chemistry": lambda mission: [CHEMISTRIES[mission.document["battery"]["chemistry"]].label],
    "Link": lambda mission: [mission.link],
    "Trouble": lambda mission: mission.troubles or ["none"],
}


def saved_name(seed: int, flown: Flown) -> str:
    return f"failed/seed-{seed}-mission-{flown.number}.toml"


def campaign_page(tally: Tally, pack_name: str | None) -> Page:
    packs = f"the pack in {pack_name}" if pack_name else "random packs with default settings"
    page = Page("Campaign", f"Seed {tally.seed}, with {packs}. Everything here is simulated.")
    result = "passed" if tally.passed else "failed"
    page.stats(
        [
            Stat("Result", result.capitalize(), tone=_TONES[result]),
            Stat("Missions", f"{len(tally.flights):,}", f"{tally.airborne_h:,.1f} hours in the air"),
            Stat("Saved as failed", f"{len(tally.failed):,}"),
        ]
    )
    page.table(
        ["Criterion", "Result", "Found"],
        [[row.claim, Badge(row.result, _TONES[row.result]), row.found] for row in tally.rows],
        caption="A figure does not decide the result. No real autopilot has run any of this.",
    )
    if tally.failed:
        page.heading("Failed missions")
        page.text("Run one again, with its plots: cellwarden simulate FILE --out run")
        page.table(
            ["File", "Mission", "What failed"], [_failure(tally.seed, flown) for flown in tally.failed]
        )
    page.heading("What was flown")
    for title, labels in _GROUPS.items():
        groups = defaultdict(list)
        for flown in tally.flights:
            for label in labels(flown.mission):
                groups[label].append(flown)
        rows = [_group(label, flights) for label, flights in sorted(groups.items())]
        page.table([title, "Missions", "Hours in the air", "Failed"], rows)
    return page


def _failure(seed: int, flown: Flown) -> list[object]:
    mission, battery = flown.mission, flown.mission.document["battery"]
    pack = f"{battery['series']}S {CHEMISTRIES[battery['chemistry']].label}"
    return [
        Link(f"mission {flown.number}", saved_name(seed, flown)),
        ", ".join((mission.aircraft, pack, mission.link, *mission.troubles)),
        "; ".join(f"{CRITERIA[name]} (found: {found})" for name, found in flown.failures.items()),
    ]


def _group(label: str, flights: list[Flown]) -> list[object]:
    hours = sum(flown.findings.airborne_s for flown in flights) / 3600
    return [label, len(flights), f"{hours:.1f}", sum(bool(flown.failures) for flown in flights)]
