"""One log's row in the logbook, and what it passes on to the pack's next."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from cellwarden.cell import Cell
from cellwarden.logbooks.board import read_board
from cellwarden.logbooks.options import Options
from cellwarden.logbooks.packs import Source
from cellwarden.logbooks.survey import BOARD, Survey
from cellwarden.logbooks.wear.life import Life
from cellwarden.logbooks.wear.outline import outline_log
from cellwarden.replaying import PackChoice, replay_log
from cellwarden.replaying.flight import flight_figures, is_flight
from cellwarden.replaying.trace import per_cell

_UNTOUCHED_FOR = timedelta(days=2)  # after longer, a pack may well have been charged for storage
_VAGUEST = 0.4  # σ as a share of a figure, beyond which nothing was measured and the figure is left blank


@dataclass(frozen=True)
class Entry:
    """None is what the log cannot show. Capacity and resistance are as known after it."""

    kind: str
    duration_s: float | None = None
    used_ah: float | None = None
    depth: float | None = None  # the share of the capacity that it spans
    capacity_ah: float | None = None
    capacity_sigma_ah: float | None = None
    resistance_mohm: float | None = None
    resistance_sigma_mohm: float | None = None
    lowest_cell_v: float | None = None
    max_temp_c: float | None = None
    time_left_s: float | None = None
    weak_cell: int | None = None
    weakest_share: float = 1.0  # the smallest cell's capacity, of the mean cell's
    trips: tuple[str, ...] = ()  # that a board recorded


@dataclass(frozen=True)
class Carried:
    """All that a pack's earlier logs have taught."""

    life: Life
    learned: bytes | None = None  # the gauge's memory
    weakest_share: float = 1.0
    last_start: str | None = None

    def to_plain(self) -> dict[str, Any]:
        """In JSON's own types."""
        return vars(self) | {"life": self.life.to_plain(), "learned": (self.learned or b"").hex()}

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> "Carried":
        learned = bytes.fromhex(plain["learned"]) or None
        return replace(cls(**plain), life=Life.from_plain(plain["life"]), learned=learned)


def enter(
    source: Source, cell: Cell, chooser: Survey, options: Options, before: Carried
) -> tuple[Entry, Carried]:
    if source.survey.kind == BOARD:
        entry, after = _enter_board(source, cell, before)
    else:
        entry, after = _enter_log(
            source, PackChoice(cell, chooser.series, {}, chooser.capacity_known), options, before
        )
    capacity_ah, capacity_sigma_ah = after.life.capacity_ah(cell)
    if capacity_sigma_ah < _VAGUEST * capacity_ah:
        entry = replace(
            entry, capacity_ah=capacity_ah * after.weakest_share, capacity_sigma_ah=capacity_sigma_ah
        )
    resistance_mohm, sigma_mohm = 1000 * chooser.series * np.array(after.life.resistance_ohm(cell))
    if after.life.cycles and sigma_mohm < _VAGUEST * resistance_mohm:
        entry = replace(entry, resistance_mohm=resistance_mohm, resistance_sigma_mohm=sigma_mohm)
    return entry, after


def _enter_log(
    source: Source, choice: PackChoice, options: Options, before: Carried
) -> tuple[Entry, Carried]:
    survey = source.survey
    log = options.read(source.found.path, survey.part, survey.series if survey.series_doubt else None)
    run = replay_log(log, choice, learned=before.learned)
    figures = flight_figures(run)
    weakest_share = before.weakest_share
    if figures.weak_cell is not None:
        cells_ah = per_cell(run.trace, "capacity_ah")[-1]
        weakest_share = float(cells_ah.min() / cells_ah.mean())

    life, depth = before.life, 0.0
    for index, outline in enumerate(outline_log(log, choice.cell)):
        may_be_as_left = index > 0 or _soon_after(before.last_start, survey.start)
        life = life.after(outline, choice.cell, may_be_as_left, weakest_share)
        depth = max(depth, life.depth)

    charge_ah = log.charge_ah()
    entry = Entry(
        survey.kind or ("flight" if is_flight(run) else "test"),
        duration_s=float(np.ptp(log.frame["time_s"])),
        used_ah=float(np.max(np.maximum.accumulate(charge_ah) - charge_ah)),
        depth=depth,
        lowest_cell_v=figures.lowest_cell_v,
        max_temp_c=figures.max_temp_c,
        time_left_s=figures.time_left_s,
        weak_cell=figures.weak_cell,
        weakest_share=weakest_share,
    )
    return entry, Carried(life, run.learned, weakest_share, survey.start)


def _enter_board(source: Source, cell: Cell, before: Carried) -> tuple[Entry, Carried]:
    board = read_board(source.found.path)
    life = before.life
    if board.learned_ah:
        learned_ah, sigma_ah = board.learned_ah
        life = life.after_hearing(cell, learned_ah / before.weakest_share, sigma_ah)
    cells_v, temps_c = (board.samples.filter(regex=name).stack() for name in (r"^cell_\d+_v$", "^temp_c$"))
    entry = Entry(
        BOARD,
        lowest_cell_v=float(cells_v.min()) if cells_v.count() else None,
        max_temp_c=float(temps_c.max()) if temps_c.count() else None,
        weak_cell=board.weak_cell,
        weakest_share=before.weakest_share,
        trips=tuple(board.trips),
    )
    return entry, replace(before, life=life)


def _soon_after(earlier: str | None, later: str | None) -> bool:
    """Logs with no date may be."""
    return (
        not (earlier and later)
        or datetime.fromisoformat(later) - datetime.fromisoformat(earlier) < _UNTOUCHED_FOR
    )
