"""Follow packs through their life, from folders of their logs.

Writes flights.csv, and report.html, which ranks the packs as fly, watch or
retire. Keep each pack's logs in a subfolder, unless they hold its serial
number. Run it again with the same --out, and only new logs are replayed.

  cellwarden logbook my-logs --out logbook
"""

import argparse
import sys
from pathlib import Path

from cellwarden.cell import CAPACITY_RANGE_AH, load_cell
from cellwarden.commands.number_options import number, whole_number
from cellwarden.logbooks import Options, keep_logbook
from cellwarden.logs.options import add_log_arguments, reading_options
from cellwarden.output.terminal import one_line
from cellwarden.report.wording import count


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", nargs="+", metavar="LOG_OR_FOLDER", help="flight logs, charger logs and boards' storage.bin")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add(
        "--cell",
        help="a cell file made by fit, or a shipped cell's name; default: a generic one for each pack",
    )
    add(
        "--capacity-ah",
        type=number(*CAPACITY_RANGE_AH),
        metavar="Q",
        help="every pack's rated capacity; default: the cell file's, or what the logs state or show",
    )
    add("--jobs", type=whole_number(1, 256), metavar="N", help="processes; default: one for each core")
    add_log_arguments(parser)


def run(args: argparse.Namespace) -> int:
    cell = None if args.cell is None else load_cell(args.cell)
    options = Options(cell, args.capacity_ah, args.series, reading_options(args))
    logbook = keep_logbook(args.logs, options, args.out, args.jobs)
    for source, cause in logbook.left_out.itertuples(index=False):
        print(one_line(f"left out: {source}: {cause}"), file=sys.stderr)
    for pack, verdict, reason in logbook.packs.itertuples(index=False):
        print(one_line(f"{pack}: {verdict}. {reason}"))
    print(f"Replayed {logbook.replayed:,} of {count(len(logbook.flights), 'log')}.")
    print(f"Wrote flights.csv and report.html. Open {Path(args.out, 'report.html')}")
    return 0
