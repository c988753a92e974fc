"""Turn a cycler export, flight log or table into one standard CSV.

The output is in the Battery Data Format: Test Time / s, Current / A (charge positive) and Voltage / V, then
the temperature, the charge counter and each cell's voltage where the log has them.
"""

import argparse
from pathlib import Path

from cellwarden.logs.options import add_log_arguments, read_from_args
from cellwarden.output.staging import output_file
from cellwarden.output.tables import write_csv

_LABELS = {
    "time_s": "Test Time / s",
    "current_a": "Current / A",
    "voltage_v": "Voltage / V",
    "temp_c": "Surface Temperature / degC",
    "net_ah": "Net Capacity / Ah",
}
_DECIMALS = {"time_s": 7, "temp_c": 3, "current_a": 10, "net_ah": 10}
_VOLTAGE_DECIMALS = 7


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help="the file as its tool wrote it")
    parser.add_argument("--out", required=True, metavar="OUT.csv", help="the file to write")
    add_log_arguments(parser)


def run(args: argparse.Namespace) -> int:
    with output_file(args.out, inputs=[args.log]) as path:
        log = read_from_args(args.log, args)
        labels = _LABELS | {name: f"Cell {n} Voltage / V" for n, name in enumerate(log.cell_columns, 1)}
        frame = log.frame.filter(labels)
        frame = frame.round({name: _DECIMALS.get(name, _VOLTAGE_DECIMALS) for name in frame})
        write_csv((frame + 0.0).rename(columns=labels), path)  # adding zero turns -0.0 into 0.0
    print(f"Wrote {args.out}: {len(frame):,} rows")
    return 0
