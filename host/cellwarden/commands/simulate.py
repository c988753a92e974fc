"""Prove the firmware against a simulated pack, in a closed loop.

With no scenario, lists the built-in ones. Writes report.html and junit.xml.
The exit status is 0 if every check passed, and 1 if any failed.

  cellwarden simulate fault-in-flight --target qemu --out run
  cellwarden simulate my-scenario.toml --out run
  cellwarden simulate --all --out run
  cellwarden simulate --campaign 200 --pack my-pack.toml --out run
"""

import argparse
import difflib
import shutil
import textwrap
from pathlib import Path

from joblib import parallel_config

from cellwarden.commands.number_options import whole_number
from cellwarden.errors import InputError
from cellwarden.output.progress import progress
from cellwarden.output.staging import output_folder, warn_of_leftovers
from cellwarden.pack import read_pack
from cellwarden.simulation import campaign
from cellwarden.simulation.junit import write_junit
from cellwarden.simulation.pages import index_page, scenario_page
from cellwarden.simulation.results import write_results
from cellwarden.simulation.scenario_file import ScenarioFile, read_scenario
from cellwarden_hil.bus.recording import FILE_NAMES as BUS_FILES
from cellwarden_hil.scenarios import SCENARIOS, Bench, Outcome, run_scenario
from cellwarden_hil.targets import open_target

_CAMPAIGN_FOLDER = "cellwarden-campaign"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "scenario", nargs="?", metavar="SCENARIO", help="a built-in scenario's name, or a scenario file"
    )
    which.add_argument("--all", action="store_true", help="run every built-in scenario")
    which.add_argument(
        "--campaign",
        type=whole_number(1, 100_000),
        metavar="N",
        help="fly N seeded random missions, and judge them",
    )
    add = parser.add_argument
    add("--target", default="host", metavar="host|qemu|PORT", help="where the firmware runs; default: host")
    add("--out", metavar="DIR", help=f"the folder for the results; a campaign's default: {_CAMPAIGN_FOLDER}")
    add(
        "--record-bus",
        action="store_true",
        help="also write what goes to the autopilot: can.log, mavlink.bin",
    )
    add(
        "--pack", metavar="PACK.toml", help="the campaign's pack; default: random packs with default settings"
    )
    add(
        "--seed",
        type=whole_number(0, 2**32 - 1),
        metavar="S",
        help="which missions the campaign flies; default: 0",
    )
    add(
        "--jobs",
        type=whole_number(1, 1024),
        metavar="J",
        help="processes for the campaign; default: one a core",
    )


def run(args: argparse.Namespace) -> int:
    if args.campaign:
        return _fly_campaign(args)
    for option in ("pack", "seed", "jobs"):
        if getattr(args, option) is not None:
            raise InputError(
                f"--{option} goes with --campaign N; a scenario file names its own pack and seed"
            )
    if args.scenario is None and not args.all:
        _list()
        return 0
    chosen = [ScenarioFile(each, None) for each in SCENARIOS.values()] if args.all else [_find(args.scenario)]
    if args.out is None:
        raise InputError("--out DIR is needed, for the report")
    inputs = [args.scenario, chosen[0].pack.source if chosen[0].pack else None]
    outcomes = []
    with (
        output_folder(args.out, inputs, ["report.html", "junit.xml"]) as folder,
        open_target(args.target) as target,
    ):
        for each in chosen:
            outcome = run_scenario(each.scenario, Bench(target, each.configure, args.record_bus))
            if outcome.skipped and not args.all:
                raise InputError(f"{each.scenario.name} cannot run: {outcome.skipped}")
            if outcome.evidence:
                place = folder / each.scenario.name if args.all else folder
                write_results(outcome, outcome.evidence, scenario_page, args.target, place, args.record_bus)
                outcome.evidence = None  # its ticks are bulky
            _print(outcome)
            outcomes.append(outcome)
        write_junit(outcomes, args.target, folder / "junit.xml")
        if args.all:
            index_page(outcomes, args.target).write(folder / "report.html")
    if not args.record_bus:
        warn_of_leftovers(args.out, BUS_FILES)
    results = [outcome.result for outcome in outcomes]
    counts = ", ".join(f"{results.count(result)} {result}" for result in sorted(set(results)))
    print(f"{counts}. Open {Path(args.out, 'report.html')}")
    return int("failed" in results)


def _fly_campaign(args: argparse.Namespace) -> int:
    if args.target != "host" or args.record_bus:
        raise InputError("a campaign runs on the host and records no bus; run a saved mission for that")
    out = args.out or _CAMPAIGN_FOLDER
    pack = read_pack(args.pack) if args.pack else None
    battery = campaign.battery_of(pack) if pack else None
    with output_folder(out, [args.pack, pack.cell if pack else None], campaign.FILES) as folder:
        with (
            progress("Flying", args.campaign, "missions") as advance,
            parallel_config(n_jobs=args.jobs or -1),
        ):
            tally = campaign.fly(args.campaign, args.seed or 0, pack, battery, advance)
        campaign.write(tally, pack, folder)
    for row in tally.rows:
        print(f"{row.result:8}{row.claim}: {row.found}")
    print(f"Failed missions saved: {len(tally.failed):,}. Open {Path(out, 'report.html')}")
    return int(not tally.passed)


def _list() -> None:
    width = max(map(len, SCENARIOS)) + 2
    columns = max(shutil.get_terminal_size((200, 0)).columns, 60)
    for name, scenario in SCENARIOS.items():
        print(
            textwrap.fill(
                scenario.summary, columns, initial_indent=name.ljust(width), subsequent_indent=" " * width
            )
        )


def _find(name: str) -> ScenarioFile:
    if name in SCENARIOS:
        return ScenarioFile(SCENARIOS[name], None)
    path = Path(name)
    if path.suffix or path.name != name or path.is_file():
        return read_scenario(path)
    close = difflib.get_close_matches(name.lower(), SCENARIOS, n=1)
    hint = f"did you mean {close[0]}?" if close else "`cellwarden simulate` lists them"
    raise InputError(f"{name!r} is neither a file nor a built-in scenario; {hint}")


def _print(outcome: Outcome) -> None:
    lines = [
        f"{outcome.result:8}{outcome.scenario.name}" + (f": {outcome.skipped}" if outcome.skipped else "")
    ]
    print("\n".join(lines + [f"          {check}" for check in outcome.failures]), flush=True)
