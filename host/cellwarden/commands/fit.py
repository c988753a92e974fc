"""Make a cell file from cycler or flight logs."""

import argparse
from pathlib import Path

from cellwarden.commands.number_options import number
from cellwarden.logs.options import add_log_arguments, read_from_args
from cellwarden.output.staging import output_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG")
    parser.add_argument("--capacity-ah", type=number(0.05, 200), metavar="Q", help="measured if left out")
    parser.add_argument("--out", required=True, type=Path, metavar="CELL.toml")
    add_log_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from cellwarden.fitting import fit_cell

    with output_file(args.out, inputs=args.logs) as path:
        cell = fit_cell(
            [read_from_args(log, args) for log in args.logs], args.capacity_ah, name=args.out.stem
        )
        cell.save(path)
    print(*cell.notes, f"Wrote {args.out}", sep="\n")
    return 0
