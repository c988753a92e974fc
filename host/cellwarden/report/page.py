"""A report page, built block by block. Every string given to it is shown as text, never as markup."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote

import jinja2
from numpy.typing import ArrayLike

from cellwarden.report import plots
from cellwarden.version import VERSION

Tone = Literal["plain", "good", "warn", "bad"]

_NUMBER = re.compile(r"[-+±]?[\d,]*\.?\d+(e[-+]?\d+)?( ± [\d.]+)?( ?\S{1,6})?|[-–]?")
_SENTENCE_SPACES = 5


@dataclass(frozen=True)
class Stat:
    """A headline figure."""

    label: str
    value: str
    note: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Badge:
    """A table cell that stands out, such as a pass or a failure."""

    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class Link:
    """A table cell that leads to a file beside the page (`path`), a heading (`anchor`), or both."""

    text: str
    path: str = ""
    anchor: str = ""

    @property
    def href(self) -> str:
        place = "./" + quote(self.path) if self.path else ""
        return place + ("#" + quote(self.anchor) if self.anchor else "")


class Page:
    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._subtitle = subtitle
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str, anchor: str = "") -> None:
        self._add("heading", text=text, anchor=anchor)

    def text(self, text: str) -> None:
        self._add("text", text=text)

    def notice(self, text: str, tone: Tone = "warn") -> None:
        self._add("notice", text=text, tone=tone)

    def stats(self, stats: Iterable[Stat]) -> None:
        self._add("stats", stats=list(stats))

    def answers(self, answers: Iterable[Stat]) -> None:
        """Questions (`label`), each with a short answer (`value`) and a sentence or two (`note`)."""
        self._add("answers", stats=list(answers))

    def facts(self, facts: Mapping[str, object]) -> None:
        """Names and values in two columns."""
        self._add("facts", facts=dict(facts))

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> None:
        """A cell is text, a number, None, a Badge or a Link. Columns of numbers line up on the right.

        On a phone, a table of sentences gives each row a block of its own; any other scrolls sideways.
        """
        cells = [[_cell(value) for value in row] for row in rows]
        numeric = [
            all(isinstance(row[column], str) and _NUMBER.fullmatch(str(row[column])) for row in cells)
            for column in range(len(headers))
        ]
        wordy = any(isinstance(cell, str) and _is_sentence(cell) for row in cells for cell in row)
        self._add("table", headers=headers, rows=cells, numeric=numeric, wordy=wordy, caption=caption)

    def plot(
        self,
        title: str,
        time_s: ArrayLike,
        series: Sequence[plots.Line | plots.Band],
        y_label: str,
        *,
        marks: Sequence[plots.Mark] = (),
        y_range: tuple[float, float] | None = None,
        x_label: str | None = None,
        caption: str = "",
        tall: bool = False,
    ) -> None:
        """Lines and bands against rising seconds or dates, or against anything else that `x_label` names."""
        drawing = plots.draw_series(time_s, series, y_label, marks, y_range, x_label, tall)
        self._add("plot", title=title, drawing=drawing, caption=caption)

    def bars(
        self,
        title: str,
        labels: Sequence[str],
        groups: Mapping[str, ArrayLike],
        value_label: str,
        caption: str = "",
    ) -> None:
        """Horizontal bars: a row for each label, and in it a bar for each group."""
        self._add("plot", title=title, drawing=plots.draw_bars(labels, groups, value_label), caption=caption)

    def html(self) -> str:
        return _template().render(
            title=self._title, subtitle=self._subtitle, blocks=self._blocks, version=VERSION
        )

    def write(self, path: Path) -> None:
        path.write_text(self.html(), encoding="utf-8", errors="replace")

    def _add(self, kind: str, **content: object) -> None:
        self._blocks.append({"kind": kind, **content})


def _cell(value: object) -> str | Badge | Link:
    if isinstance(value, Badge | Link):
        return value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _is_sentence(text: str) -> bool:
    return text.count(" ") >= _SENTENCE_SPACES


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html")
