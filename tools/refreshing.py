"""The command line of a benchmark that measures in parts, keeps its figures and rewrites a page's tables."""

import argparse
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from joblib import parallel_config

from tools.accuracy.datasets import DATA, ROOT
from tools.doc_tables import refresh

IN_README = ("soc",)  # tables that the README shows too

Figures = list[dict[str, Any]]
Part = tuple[Callable[[Path], Figures], Callable[[Figures], dict[str, str]]]  # measure, and tabulate


def run_parts(page: str, description: str | None, parts: Mapping[str, Part]) -> None:
    """Figures go to build/<page>.json, and tables to docs/<page>.md."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of public logs")
    parser.add_argument("--only", choices=list(parts), action="append", help="measure only this part")
    parser.add_argument("--jobs", type=int, default=-1, help="processes (default: one for each core)")
    args = parser.parse_args()
    if not args.data.is_dir():
        parser.error(f"{args.data} is not a folder; docs/accuracy.md says where the logs come from")

    kept = ROOT / "build" / f"{page}.json"
    kept.parent.mkdir(exist_ok=True)
    figures = json.loads(kept.read_text()) if args.only and kept.exists() else {}
    for name in args.only or parts:
        measure, tabulate = parts[name]
        with parallel_config(n_jobs=args.jobs):
            figures[name] = measure(args.data)
        kept.write_text(json.dumps(figures, indent=1) + "\n")
        tables = tabulate(figures[name])
        refresh(ROOT / "docs" / f"{page}.md", tables)
        refresh(ROOT / "README.md", {name: tables[name] for name in IN_README if name in tables})
        print(*tables.values(), sep="\n\n", end="\n\n", flush=True)
