"""Run a log through the firmware, and report what it did.

Writes trace.csv, summary.json and report.html. A replay is open loop: a trip
is reported and the log goes on. The pack is worked out from the log, and each
choice is printed; the options overrule them.

  cellwarden replay flight.bin --out run
  cellwarden replay flight.csv --cell generic-lipo --capacity-ah 5.2 --out run
"""

import argparse
import sys
from pathlib import Path

from cellwarden import methods
from cellwarden.cell import CAPACITY_RANGE_AH
from cellwarden.commands.number_options import number, whole_number
from cellwarden.logs.options import add_log_arguments, read_from_args
from cellwarden.output.progress import progress
from cellwarden.output.staging import output_folder, warn_of_leftovers
from cellwarden.pack import read_pack
from cellwarden.replaying import choose_pack, replay_log
from cellwarden.replaying.choices import choose_method, voltage_range
from cellwarden.replaying.page import answers, headline
from cellwarden.replaying.result import FILES, write_files
from cellwarden.replaying.summary import summarise
from cellwarden_hil.bus.recording import FILE_NAMES as BUS_FILES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", metavar="LOG", help="a cycler, flight or spreadsheet log")
    add("--cell", help="a cell file made by fit, or a shipped cell's name; default: a generic one")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add(
        "--capacity-ah",
        type=number(*CAPACITY_RANGE_AH),
        metavar="Q",
        help="one cell's capacity, in place of the cell file's or the log's",
    )
    add("--parallel", type=whole_number(1, 400), metavar="N", help="cells in parallel; default: 1")
    add("--pack", metavar="PACK.toml", help="a pack file with limits and options")
    add("--target", default="host", metavar="host|qemu|PORT", help="where the firmware runs; default: host")
    add("--initial-soc", type=number(0, 100), metavar="PCT", help="a first guess, which may be badly wrong")
    add(
        "--estimator",
        metavar="NAME",
        help=f"{', '.join(methods.ESTIMATORS)}; default: {methods.DEFAULT_ESTIMATOR}",
    )
    add("--identifier", metavar="NAME", help=", ".join(methods.IDENTIFIERS))
    add(
        "--seed",
        type=whole_number(0, 2**32 - 1),
        default=0,
        metavar="N",
        help="for particle filters; default: 0",
    )
    add(
        "--record-bus",
        action="store_true",
        help="also write what goes to the autopilot: can.log, mavlink.bin",
    )
    add_log_arguments(parser)


def run(args: argparse.Namespace) -> int:
    pack = read_pack(args.pack) if args.pack is not None else None
    cell_range_v = voltage_range(args.cell, pack)
    method = choose_method(args.estimator, args.identifier, args.seed, pack)
    if args.series is None and pack:
        args.series = pack.series
    inputs = [args.log, args.cell, args.pack, pack.cell if pack else None]
    with output_folder(args.out, inputs, FILES + BUS_FILES if args.record_bus else FILES) as folder:
        log = read_from_args(args.log, args, cell_range_v)
        choice = choose_pack(log, args.cell, args.capacity_ah, args.parallel, pack)
        for name, reason in choice.reasons.items():
            print(f"{name.capitalize()}: {reason}")
        with progress("Replaying", len(log.frame)) as advance:
            result = replay_log(
                log,
                choice,
                method=method,
                parallel=args.parallel,
                pack=pack,
                target=args.target,
                initial_soc_pct=args.initial_soc,
                record_bus=args.record_bus,
                advance=advance,
            )
        summary = summarise(result)
        write_files(result, summary, folder)
        names = sorted(file.name for file in folder.iterdir())
    if not args.record_bus:
        warn_of_leftovers(args.out, BUS_FILES)
    for warning in summary["warnings"]:
        print(f"warning: {warning}", file=sys.stderr)
    for stat in headline(summary):
        print(f"{stat.label}: {stat.value}" + (f" ({stat.note})" if stat.note else ""))
    for answer in answers(result):
        print(f"{answer.label} {answer.value}. {answer.note}".rstrip())
    print(f"Wrote {', '.join(names)}. Open {Path(args.out, 'report.html')}")
    return 0
