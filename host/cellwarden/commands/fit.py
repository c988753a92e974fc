"""Make a cell file from cycler or flight logs.

  cellwarden fit tests/*.csv --out cell.toml
  cellwarden fit flight1.ulg flight2.ulg --capacity-ah 5.2 --out pack.toml

Give logs of one kind of cell, best starting from a full charge. Flights alone give a rough file.
"""

import argparse
from pathlib import Path

from cellwarden.cell import CAPACITY_RANGE_AH, CHEMISTRIES
from cellwarden.cell.generic import generic_cell
from cellwarden.commands.number_options import number, whole_number
from cellwarden.logs.options import add_log_arguments, read_from_args
from cellwarden.output.staging import output_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", nargs="+", metavar="LOG", help="cycler, flight or spreadsheet logs")
    add(
        "--capacity-ah",
        type=number(*CAPACITY_RANGE_AH),
        metavar="Q",
        help="one cell's capacity, as on the label; fit checks it. Default: measured, from full to empty",
    )
    add("--chemistry", type=str.lower, choices=CHEMISTRIES, help="default: worked out from the voltages")
    add("--parallel", type=whole_number(1, 400), default=1, metavar="N", help="cells in parallel; default: 1")
    add("--name", help="the cell's name in reports; default: that of the file")
    add("--out", required=True, metavar="CELL.toml", help="the cell file to write")
    add_log_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from cellwarden.fitting import fit_cell

    typical = generic_cell(args.chemistry) if args.chemistry else None
    cell_range_v = (typical.min_v, typical.max_v) if typical else None
    name = args.name or Path(args.out).stem
    with output_file(args.out, inputs=args.logs) as path:
        logs = [read_from_args(log, args, cell_range_v) for log in dict.fromkeys(args.logs)]
        cell = fit_cell(logs, args.capacity_ah, chemistry=args.chemistry, parallel=args.parallel, name=name)
        cell.save(path)
    print("", *cell.notes, sep="\n")
    size = f"{cell.capacity_ah:g} Ah"
    if cell.holds_ah != cell.capacity_ah:
        size += f" stated, {cell.holds_ah:.2f} Ah held"
    print(
        f"Wrote {args.out}: {cell.chemistry}, {size}, {cell.min_v:g} to {cell.max_v:g} V, "
        f"{cell.resistance(0.5, 25, 10) * 1000:.1f} mOhm (10 s, half full, 25 °C){', rough' * cell.rough}"
    )
    return 0
