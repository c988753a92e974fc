"""Fly a simulated 6S pack through the firmware in QEMU, and keep a logbook.

Needs no data. Builds the emulator's image on first use, then writes
report.html, trace.csv and the pack's storage.bin. It also leaves the logs of
a simulated season in season/, and their logbook in logbook/.
"""

import argparse
from pathlib import Path

from cellwarden.logbooks import Options, keep_logbook
from cellwarden.logbooks.season import DEMO, fly_season
from cellwarden.output.progress import progress
from cellwarden.output.staging import output_folder
from cellwarden.simulation.configuring import configure
from cellwarden.simulation.fitted_cell import simulated_cell
from cellwarden.simulation.pages import demo_page, flight_figures
from cellwarden.simulation.results import FILES, write_results
from cellwarden_hil.scenarios import SCENARIOS, Bench, run_scenario
from cellwarden_hil.simulator.cell import CAPACITY_AH
from cellwarden_hil.targets import open_target


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out",
        default="cellwarden-demo",
        metavar="DIR",
        help="the folder for the results; default: cellwarden-demo",
    )
    add("--target", default="qemu", metavar="host|qemu|PORT", help="where the firmware runs; default: qemu")


def run(args: argparse.Namespace) -> int:
    with output_folder(args.out, names=FILES) as folder:
        with (
            open_target(args.target) as target,
            progress("Flying", round(1000 * CAPACITY_AH), "mAh") as advance,
        ):
            outcome = run_scenario(SCENARIOS["drone-flight"], Bench(target, configure, advance=advance))
        assert outcome.evidence
        history = write_results(outcome, outcome.evidence, demo_page, args.target, folder)
    for stat in flight_figures(outcome.evidence, history):
        print(f"{stat.label}: {stat.value}" + (f" ({stat.note})" if stat.note else ""))
    for check in outcome.failures:
        print(f"Failed: {check}")
    _keep_a_season(args.out)
    print(f"Open {Path(args.out, 'report.html')} and {Path(args.out, 'logbook', 'report.html')}")
    return int(bool(outcome.failures))


def _keep_a_season(out: str) -> None:
    season = Path(out, "season").expanduser()
    with output_folder(season) as folder:
        for career in DEMO:
            fly_season(career, folder)
    logbook = keep_logbook([season], Options(simulated_cell()), Path(out, "logbook"))
    for pack, verdict, reason in logbook.packs.itertuples(index=False):
        print(f"Pack {pack}: {verdict}. {reason}")
