"""The command line of a benchmark that measures in parts, keeps its figures and rewrites a page's tables."""

import argparse
import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from joblib import parallel_config

from tools.accuracy.datasets import DATA, DATASETS, MELASTA, ROOT
from tools.doc_tables import refresh

IN_README = ("soc", "time-left")  # tables that the README shows too
NEED_NO_DATA = ("costs", "campaign")
DATA_VARIABLE = "CELLWARDEN_DATA"

_FLIGHTS = (
    "Rodrigues and others, doi:10.1184/R1/12683453; github.com/YujiaoHu/AMOVFLY-Dataset; "
    "github.com/dronekit/dronekit-la-testdata"
)

Figures = list[dict[str, Any]]
Part = tuple[Callable[[Path], Figures], Callable[[Figures], dict[str, str]]]  # measure, and tabulate


def run_parts(page: str, description: str | None, parts: Mapping[str, Part]) -> None:
    """Figures go to build/<page>.json, and tables to docs/<page>.md."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, help=f"the folder of public logs (default: ${DATA_VARIABLE})")
    parser.add_argument("--only", choices=list(parts), action="append", help="measure only this part")
    parser.add_argument("--jobs", type=int, default=-1, help="processes (default: one for each core)")
    args = parser.parse_args()
    if args.data and not args.data.is_dir():
        parser.error(f"{args.data} is not a folder; docs/accuracy.md says where the logs come from")
    data = args.data or Path(os.environ.get(DATA_VARIABLE, DATA))
    chosen = args.only or list(parts)
    skipped = [name for name in chosen if name not in NEED_NO_DATA and not data.is_dir()]

    kept = ROOT / "build" / f"{page}.json"
    kept.parent.mkdir(exist_ok=True)
    figures = json.loads(kept.read_text()) if (args.only or skipped) and kept.exists() else {}
    for name in (name for name in chosen if name not in skipped):
        measure, tabulate = parts[name]
        with parallel_config(n_jobs=args.jobs):
            figures[name] = measure(data)
        kept.write_text(json.dumps(figures, indent=1) + "\n")
        tables = tabulate(figures[name])
        refresh(ROOT / "docs" / f"{page}.md", tables)
        refresh(ROOT / "README.md", {name: tables[name] for name in IN_README if name in tables})
        print(*tables.values(), sep="\n\n", end="\n\n", flush=True)
    if skipped:
        print(f"Skipped {', '.join(skipped)}: their tables in docs/{page}.md are as they were.")
        print(_where_the_data_is(data))


def _where_the_data_is(data: Path) -> str:
    folders = {dataset.folder: dataset.credit for dataset in (*DATASETS, MELASTA)} | {"flights": _FLIGHTS}
    return "\n".join(
        [
            f"They need public logs, which are not in {data}; {DATA_VARIABLE} names another folder.",
            "docs/accuracy.md says which files. They are published by:",
            *(f"  {folder}/: {credit}" for folder, credit in folders.items()),
        ]
    )
