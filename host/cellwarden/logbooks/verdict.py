"""Fly, watch or retire, and why."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from math import inf

from cellwarden.logbooks.history import TELLING_DEPTH, History

_WATCH_SHARE, _RETIRE_SHARE = 0.9, 0.8  # of the label
_WATCH_GROWTH, _RETIRE_GROWTH = 1.5, 2.0  # of the first resistance
_RETIRE_WEAKEST_SHARE = 0.88  # of the mean cell's capacity
_IMPOSSIBLE_GAIN = 1.5
_HOT_C = 60
_RECENT = 3  # logs, for which an incident keeps a pack under watch


class Advice(IntEnum):
    FLY = 0
    WATCH = 1
    RETIRE = 2


Finding = tuple[Advice, str]


@dataclass(frozen=True)
class Verdict:
    advice: Advice
    reason: str

    @property
    def word(self) -> str:
        return self.advice.name.lower()


def judge(history: History) -> Verdict:
    """The worst finding decides, and leads the reason."""
    findings = [_capacity(history), *_resistance(history), *_weak_cell(history), *_incidents(history)]
    findings.sort(key=lambda finding: -finding[0])
    return Verdict(findings[0][0], " ".join(words for _, words in findings))


def _capacity(history: History) -> Finding:
    last, share = history.last, history.share
    if share is None or last.capacity_ah is None or last.capacity_sigma_ah is None:
        deepest = f"{history.deepest_lately:.0%}"
        return Advice.WATCH, (
            "The flights were too shallow to tell what it holds"
            + (f": lately none used more than {deepest}" if deepest != "0%" else "")
            + f". Log one that uses at least {TELLING_DEPTH:.0%}, and better 70%."
        )
    if last.capacity_ah > _IMPOSSIBLE_GAIN * (history.first_capacity_ah or inf):
        return Advice.WATCH, (
            f"It held {history.first_capacity_ah:.2f} Ah at first and {last.capacity_ah:.2f} Ah lately, so "
            "these logs may be of different packs: give each pack a subfolder."
        )
    words = f"It holds {last.capacity_ah:.2f} Ah"
    if history.chooser.labelled:
        words += f", {share:.0%} of its rated {history.reference_ah:g} Ah."
    elif last.capacity_ah == history.reference_ah:
        words += "; give --capacity-ah to compare that with its label."
    else:
        words += f", {share:.0%} of what it held at first."
    # An error in the cell's curve is alike in every log, so a fall is surer than either of its ends.
    has_fallen = last.capacity_ah < _WATCH_SHARE * (history.first_capacity_ah or 0)
    sigma = share * last.capacity_sigma_ah / last.capacity_ah
    if share < _RETIRE_SHARE and (has_fallen or share + sigma < _RETIRE_SHARE):
        return Advice.RETIRE, words
    return Advice.WATCH if share < _WATCH_SHARE else Advice.FLY, words


def _resistance(history: History) -> Iterator[Finding]:
    growth = history.resistance_growth
    if growth is None or growth < _WATCH_GROWTH:
        return
    words = f"Its resistance is {growth:.1f} times what it was at first"
    if history.last.max_temp_c is None:
        yield Advice.WATCH, f"{words}, unless that is the cold: the log has no temperature."
    else:
        yield Advice.RETIRE if growth >= _RETIRE_GROWTH else Advice.WATCH, f"{words}."


def _weak_cell(history: History) -> Iterator[Finding]:
    entry = next((entry for entry in reversed(history.entries) if entry.weak_cell is not None), None)
    if entry and entry.weak_cell:
        if entry.weakest_share < _RETIRE_WEAKEST_SHARE:
            yield (
                Advice.RETIRE,
                f"Cell {entry.weak_cell} holds {1 - entry.weakest_share:.0%} less than the mean.",
            )
        else:
            yield Advice.WATCH, f"Cell {entry.weak_cell} is weak."


def _incidents(history: History) -> Iterator[Finding]:
    recent = history.entries[-_RECENT:]
    flown_v = [entry.lowest_cell_v for entry in recent if entry.lowest_cell_v and entry.kind == "flight"]
    if flown_v and min(flown_v) < history.cell.min_v:
        yield Advice.WATCH, f"A cell fell to {min(flown_v):.2f} V in a recent flight."
    if (hottest_c := max(entry.max_temp_c or 0 for entry in recent)) > _HOT_C:
        yield Advice.WATCH, f"It reached {hottest_c:.0f} °C lately."
    if trips := dict.fromkeys(trip.replace("_", " ") for entry in recent for trip in entry.trips):
        yield Advice.WATCH, f"Its board recorded trips: {', '.join(trips)}."
