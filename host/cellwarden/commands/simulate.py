"""Prove the firmware against a simulated pack, in a closed loop.

With no scenario, lists the built-in ones. Writes report.html and junit.xml.
The exit status is 0 if every check passed, and 1 if any failed.

  cellwarden simulate fault-in-flight --target qemu --out run
  cellwarden simulate my-scenario.toml --out run
  cellwarden simulate --all --out run
"""

import argparse
import difflib
import shutil
import textwrap
from functools import partial
from pathlib import Path

from cellwarden.errors import InputError
from cellwarden.output.staging import output_folder, warn_of_leftovers
from cellwarden.simulation.configuring import configure
from cellwarden.simulation.junit import write_junit
from cellwarden.simulation.pages import index_page, scenario_page
from cellwarden.simulation.results import write_results
from cellwarden.simulation.scenario_file import ScenarioFile, read_scenario
from cellwarden_hil.bus.recording import FILE_NAMES as BUS_FILES
from cellwarden_hil.scenarios import SCENARIOS, Bench, Outcome, run_scenario
from cellwarden_hil.targets import open_target


def add_arguments(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "scenario", nargs="?", metavar="SCENARIO", help="a built-in scenario's name, or a scenario file"
    )
    which.add_argument("--all", action="store_true", help="run every built-in scenario")
    add = parser.add_argument
    add("--target", default="host", metavar="host|qemu|PORT", help="where the firmware runs; default: host")
    add("--out", metavar="DIR", help="the folder for the results")
    add(
        "--record-bus",
        action="store_true",
        help="also write what goes to the autopilot: can.log, mavlink.bin",
    )


def run(args: argparse.Namespace) -> int:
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
            outcome = run_scenario(
                each.scenario, Bench(target, partial(configure, pack=each.pack), args.record_bus)
            )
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
