"""A logbook as its user gets it: tables, and the files that hold them."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from cellwarden.logbooks.finding import LeftOut
from cellwarden.logbooks.history import History
from cellwarden.logbooks.page import logbook_page
from cellwarden.logbooks.verdict import judge
from cellwarden.output.staging import PathLike, output_folder
from cellwarden.output.tables import write_csv

FILES = ("flights.csv", "report.html")

# The columns of flights.csv in order, with the decimals of those that are numbers
_COLUMNS = {
    "pack": None,
    "source": None,
    "start": None,
    "duration_s": 1,
    "used_ah": 4,
    "capacity_ah": 3,
    "capacity_sigma_ah": 3,
    "resistance_mohm": 2,
    "lowest_cell_v": 3,
    "max_temp_c": 1,
    "time_left_s": 0,
    "weak_cell": 0,
    "resistance_sigma_mohm": 2,
    "depth": 2,
    "kind": None,
    "part": None,
}
_DECIMALS = {name: places for name, places in _COLUMNS.items() if places is not None}


class Logbook:
    """`flights` is flights.csv, `packs` the ranking, and `left_out` the files that have no row.

    `replayed` counts the logs that an earlier run had not already done.
    """

    def __init__(self, histories: list[History], left_out: list[LeftOut], replayed: int) -> None:
        self.replayed = replayed
        self._left_out = left_out
        self._ranked = sorted(
            ((history, judge(history)) for history in histories),
            key=lambda judged: (judged[1].advice, -(judged[0].share or 0)),
        )
        rows = [
            {"pack": history.name, "source": str(source.found.path), "start": source.survey.start}
            | asdict(entry)
            | {"part": source.survey.part}
            for history in histories
            for source, entry in history.rows
        ]
        self.flights = (
            pd.DataFrame(rows)[list(_COLUMNS)].astype(dict.fromkeys(_DECIMALS, float)).round(_DECIMALS)
        )
        self.packs = pd.DataFrame(
            [(history.name, verdict.word, verdict.reason) for history, verdict in self._ranked],
            columns=["pack", "verdict", "reason"],
        )
        self.left_out = pd.DataFrame(
            [(str(file.path), file.cause) for file in left_out], columns=["source", "cause"]
        )

    def save(self, folder: PathLike) -> None:
        """Write flights.csv and report.html, both or neither."""
        with output_folder(folder, self.flights["source"], FILES) as staged:
            self.write(staged)

    def write(self, folder: Path) -> None:
        table_path, page_path = (folder / name for name in FILES)
        write_csv(self.flights, table_path, _DECIMALS)
        logbook_page(self._ranked, self._left_out).write(page_path)

    def __repr__(self) -> str:
        return (
            f"<Logbook of {len(self.flights):,} logs of {len(self.packs):,} packs; see .flights and .packs>"
        )
