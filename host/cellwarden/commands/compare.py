"""Rank the SOC estimators on your logs, under four disturbances.

Each method runs on each log from a wrong start, from a power-up under load,
with a current offset, and as an aged cell. The reference is the log's Ah
counter, or else its counted current. Writes results.csv and report.html.

  cellwarden compare us06.csv la92.csv --cell cell.toml --out ranked
"""

import argparse
import sys
from pathlib import Path

from joblib import parallel_config

from cellwarden import methods
from cellwarden.cell import CAPACITY_RANGE_AH
from cellwarden.commands.number_options import number, whole_number
from cellwarden.comparison.page import comparison_page
from cellwarden.comparison.running import every_method, plan_trials, ranking, results_table, run_trials
from cellwarden.errors import InputError
from cellwarden.logs.options import add_log_arguments, read_from_args
from cellwarden.output.progress import progress
from cellwarden.output.staging import output_folder
from cellwarden.output.tables import write_csv
from cellwarden.pack import build_config
from cellwarden.replaying.choices import choose_cell
from cellwarden.scoring import SETTLE_S

RESULTS, REPORT = FILES = ("results.csv", "report.html")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("logs", metavar="LOG", nargs="+", help="logs of one kind of cell, best with an Ah counter")
    add("--cell", required=True, help="a cell file made by fit, or a shipped cell's name")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add(
        "--capacity-ah",
        type=number(*CAPACITY_RANGE_AH),
        metavar="Q",
        help="in place of the cell file's capacity",
    )
    add("--parallel", type=whole_number(1, 400), default=1, metavar="N", help="cells in parallel; default: 1")
    add(
        "--method",
        metavar="NAME",
        action="append",
        help=f"run only this; may be repeated: {', '.join(methods.ESTIMATORS)};"
        f" add an identifier after a plus, as in ukf+ffrls: {', '.join(methods.IDENTIFIERS)}",
    )
    add("--seed", type=whole_number(0, 2**32 - 1), default=0, metavar="N", help="for particle filters")
    add_log_arguments(parser)


def _named(names: list[str], seed: int) -> list[methods.Method]:
    parts = (name.partition("+") for name in names)
    return list(dict.fromkeys(methods.choose(first, second or None, seed) for first, _, second in parts))


def run(args: argparse.Namespace) -> int:
    cell = choose_cell(args.cell, None, args.capacity_ah)
    chosen = _named(args.method, args.seed) if args.method else every_method(args.seed)
    with output_folder(args.out, [*args.logs, args.cell], FILES) as folder:
        logs = [read_from_args(path, args, (cell.min_v, cell.max_v)) for path in dict.fromkeys(args.logs)]
        for log in logs:  # refuse an impossible pack before the workers start
            build_config(cell, log.series, args.parallel)
        trials, warnings = plan_trials(logs, cell, args.parallel)
        if not trials:
            raise InputError(f"{logs[0].source}: too short to compare; scoring starts {SETTLE_S:.0f} s in")
        for warning in warnings:
            print(f"warning: {warning}", file=sys.stderr)
        with parallel_config(n_jobs=-1), progress("Comparing", len(trials) * len(chosen), "runs") as advance:
            outcomes = run_trials(chosen, trials, cell, args.parallel, advance)
        results = results_table(outcomes)
        write_csv(results, folder / RESULTS, dict.fromkeys(results.select_dtypes(float), 4))
        mended = [f"{log.source}: {warning}" for log in logs for warning in log.warnings]
        comparison_page(outcomes, cell.name, mended + warnings).write(folder / REPORT)
    print("Mean absolute error, in points of SOC:")
    for label, error in ranking(results)["mae_pct"].items():
        print(f"{error:7.2f}  {label}")
    print(f"Wrote {', '.join(FILES)}. Open {Path(args.out, REPORT)}")
    return 0
