"""The command-line options shared by every command that reads logs."""

import argparse
import sys
from pathlib import Path
from typing import Any

from cellwarden.errors import InputError
from cellwarden.logs.log import Log
from cellwarden.logs.reading import read_log


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading logs (needed only where a message asks for one)")
    group.add_argument("--series", type=int, metavar="N", help="cells in series")
    group.add_argument(
        "--positive", choices=("charge", "discharge"), help="what a positive current means in the log"
    )
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help="the column, by name or number, that holds time, current, voltage, temperature, charge or "
        "state; NAME 'none' leaves it out",
    )
    group.add_argument(
        "--unit",
        action="append",
        default=[],
        metavar="ROLE=UNIT",
        help="a column's unit, such as current=mA or time=min; time=dmy or time=mdy for dates",
    )
    group.add_argument(
        "--part", metavar="NAME", help="the sheet, MATLAB variable, battery, channel or log to read"
    )


def read_from_args(
    path: str | Path, args: argparse.Namespace, cell_range_v: tuple[float, float] | None = None
) -> Log:
    """Read a log as the options say, and print what was worked out and what was mended."""
    log = read_log(path, args.series, cell_range_v=cell_range_v, **reading_options(args))
    print(f"{log.source}: {'; '.join(log.notes)}")
    for warning in log.warnings:
        print(f"warning: {log.source}: {warning}", file=sys.stderr)
    return log


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """As `read_log` takes them, but for the series count."""
    return {
        "positive": args.positive,
        "columns": _pairs("--column", args.column),
        "units": _pairs("--unit", args.unit),
        "part": args.part,
    }


def _pairs(option: str, given: list[str]) -> dict[str, str]:
    pairs = {}
    for item in given:
        role, equals, value = item.partition("=")
        if not equals or not value.strip():
            raise InputError(f"{option} {item!r}: write it as ROLE=VALUE, such as current=...")
        pairs[role.strip().lower()] = value.strip()
    return pairs
