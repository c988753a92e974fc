"""Flies a campaign's missions side by side, and writes what came of them."""

import json
import shutil
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import tomli_w
from joblib import Parallel, delayed

from cellwarden.errors import InputError
from cellwarden.output.tables import write_csv
from cellwarden.pack import PackFile, build_config
from cellwarden.simulation.campaign_page import campaign_page, saved_name
from cellwarden.simulation.scenario_file import VERSION, pack_cell, parse_scenario
from cellwarden_hil.campaign.aircraft import Table
from cellwarden_hil.campaign.missions import plan_mission
from cellwarden_hil.campaign.tally import Flown, Tally
from cellwarden_hil.scenarios import Bench
from cellwarden_hil.scenarios.steps import run_script
from cellwarden_hil.targets import open_target

FILES = ("report.html", "summary.json", "missions.csv")
_SUMMARY_VERSION = 1
_SAVED_PACK = "pack.toml"


def battery_of(pack: PackFile) -> Table:
    """The simulated pack that stands for the user's, as keys of [battery]."""
    cell = pack_cell(pack)
    if cell is None or pack.series is None:
        raise InputError(f"{pack.source}: {'cell' if cell is None else 'series'} is missing")
    build_config(cell, pack=pack)  # refuses settings that contradict each other
    return {
        "chemistry": cell.chemistry,
        "cell_file": "generic" if cell.rough else "fitted",
        "series": pack.series,
        "parallel": pack.parallel or 1,
        "capacity_ah": pack.capacity_ah or cell.capacity_ah,
    }


def fly(
    count: int, seed: int, pack: PackFile | None, battery: Table | None, advance: Callable[[int], object]
) -> Tally:
    """The caller's `joblib.parallel_config` says how many processes share the work."""
    jobs = (delayed(fly_mission)(seed, number, pack, battery) for number in range(1, count + 1))
    flights = []
    for flown in Parallel(return_as="generator")(jobs):
        flights.append(flown)
        advance(1)
    return Tally(seed, flights)


def fly_mission(seed: int, number: int, pack: PackFile | None = None, battery: Table | None = None) -> Flown:
    """The mission goes through the scenario files' own reader, so its saved file cannot run differently."""
    mission = plan_mission(seed, number, battery)
    scenario, script = parse_scenario(mission.document, str(number), pack)
    with open_target("host") as host:
        findings = run_script(script, Bench(host, scenario.configure))
    assert findings, "every mission has an airborne step"
    return Flown(number, mission, findings)


def write(tally: Tally, pack: PackFile | None, folder: Path) -> None:
    report, summary, missions = (folder / name for name in FILES)
    heading = {"version": VERSION} | ({"pack": _SAVED_PACK} if pack else {})
    for flown in tally.failed:
        path = folder / saved_name(tally.seed, flown)
        path.parent.mkdir(exist_ok=True)
        path.write_text(tomli_w.dumps(heading | flown.mission.document), encoding="utf-8", newline="\n")
        if pack:
            shutil.copyfile(pack.source, path.with_name(_SAVED_PACK))
    campaign_page(tally, pack.source if pack else None).write(report)
    content = {
        "version": _SUMMARY_VERSION,
        "seed": tally.seed,
        "missions": len(tally.flights),
        "passed": tally.passed,
        "criteria": [row._asdict() for row in tally.rows],
        "saved": [saved_name(tally.seed, flown) for flown in tally.failed],
    }
    summary.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8", newline="\n")
    write_csv(pd.DataFrame(map(_row, tally.flights)), missions)


def _row(flown: Flown) -> Table:
    mission, findings = flown.mission, flown.findings
    row = {"mission": flown.number, "aircraft": mission.aircraft, "link": mission.link}
    row |= {"troubles": "; ".join(mission.troubles), **mission.document["battery"]}
    row |= {"airborne_s": findings.airborne_s, "notice_s": findings.notice_s}
    row |= {"lowest_after_v": findings.lowest_after_v, "faults": " ".join(findings.faults)}
    row["failed"] = " ".join(flown.failures)
    for autopilot, landing in findings.landings.items():
        row |= {f"{autopilot.lower()}_{name}": value for name, value in landing._asdict().items()}
    return row
