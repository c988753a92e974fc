"""Plots as inline SVG, each drawn for a desktop and for a phone. Titles and legends are text of the page."""

import io
import itertools
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cellwarden.report.thinning import Floats, thin_band, thin_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The first six can be told apart with the common kinds of colour blindness.
_PALETTE = (
    "#0b6fb8", "#e07b00", "#00946c", "#c2519b", "#56b4e9", "#8c5a2b", "#6a4cc2", "#a3a300",
    "#d1383d", "#17a5b0", "#6b7785", "#f0a3c0", "#1d3f73", "#7cc46b", "#f2c14e", "#5c1f4d",
)  # fmt: skip
_REFERENCE = "#1c2530"
_MARK = "#c62f35"
_WIDE_IN, _NARROW_IN = 10.0, 3.7
_BUCKETS_PER_IN = 70  # about one for each pixel and a half
_MARK_NUMBER_IN = 0.16  # the room that a mark's number takes
_MARK_ROWS = 4
_MOST_MARKS = 60
_LONGEST_LABEL = 40
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "cellwarden",
    "text.parse_math": False,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#aab3bd",
    "axes.labelcolor": "#55616e",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "xtick.color": "#55616e",
    "ytick.color": "#55616e",
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "grid.color": "#e6eaee",
}


@dataclass(frozen=True)
class Line:
    """NaN leaves a gap. A reference is dark and dashed; `x` replaces the plot's own for this line.

    `points` puts a dot on each value.
    """

    label: str
    values: ArrayLike
    reference: bool = False
    steps: bool = False
    x: ArrayLike | None = None
    points: bool = False


@dataclass(frozen=True)
class Band:
    """A shaded range, in the colour of the line listed before it."""

    label: str
    low: ArrayLike
    high: ArrayLike


@dataclass(frozen=True)
class Mark:
    """A moment, such as a trip, drawn as a vertical line. Its label is in the legend, by number."""

    time_s: float
    label: str = ""


@dataclass(frozen=True)
class Drawing:
    wide_svg: str
    narrow_svg: str
    legend: list[tuple[str, str, str]]  # label, colour, and "line", "dashed" or "band"
    marks: list[str]  # the labels, in the order of their numbers


def draw_series(
    x: ArrayLike,
    series: Sequence[Line | Band],
    y_label: str,
    marks: Sequence[Mark],
    y_range: tuple[float, float] | None,
    x_label: str | None,
    tall: bool,
) -> Drawing:
    dated = np.asarray(x).dtype.kind == "M"
    shared = _days(x) if dated else np.asarray(x, dtype=float)
    unit, scale = _time_unit(shared) if x_label is None and not dated else ("", 1.0)
    colours = _colours(series)
    marks = sorted(marks[:_MOST_MARKS], key=lambda mark: mark.time_s)
    mark_labels = list(dict.fromkeys(mark.label for mark in marks if mark.label))

    def draw(width_in: float, height_in: float, left_in: float) -> str:
        with _axes(width_in, height_in, left_in) as axes:
            for item, colour in zip(series, colours, strict=True):
                _draw_item(axes, item, shared, scale, colour, round(_BUCKETS_PER_IN * width_in))
            if len(shared):  # a line that is missing at its ends must not shorten the axis
                axes.update_datalim([(shared[0] / scale, 0), (shared[-1] / scale, 0)], updatey=False)
            axes.margins(x=0.03 if any(isinstance(item, Line) and item.points for item in series) else 0)
            axes.grid(True)
            if dated:
                _date_ticks(axes, width_in)
            else:
                axes.set_xlabel(_label(x_label or f"Time / {unit}"))
                if np.asarray(x).dtype.kind == "i":
                    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
            axes.set_ylabel(_label(y_label))
            if y_range:
                axes.set_ylim(*y_range)
            _draw_marks(axes, marks, mark_labels, scale, width_in)
            return _svg(axes)

    legend = [
        (item.label, colour, "band" if isinstance(item, Band) else "dashed" if item.reference else "line")
        for item, colour in zip(series, colours, strict=True)
        if item.label
    ]
    wide = draw(_WIDE_IN, 3.3 if tall else 2.2, left_in=0.75)
    return Drawing(wide, draw(_NARROW_IN, 2.6 if tall else 2.1, left_in=0.62), legend, mark_labels)


def draw_bars(labels: Sequence[str], groups: Mapping[str, ArrayLike], value_label: str) -> Drawing:
    rows = np.arange(len(labels))
    thickness = 0.8 / len(groups)
    legend = [(group, _PALETTE[index % len(_PALETTE)], "line") for index, group in enumerate(groups)]
    height_in = 0.6 + len(labels) * (0.12 + 0.15 * len(groups))

    def draw(width_in: float, letters: int, margin: float) -> str:
        names = [_label(label, letters) for label in labels]
        with _axes(width_in, height_in, left_in=0.2 + 0.08 * max(map(len, names), default=0)) as axes:
            for index, (group, colour, _) in enumerate(legend):
                lengths = np.asarray(groups[group], float)
                bars = axes.barh(rows - 0.4 + (index + 0.5) * thickness, lengths, thickness, color=colour)
                words = [f"{length:,.0f}" if abs(length) >= 100 else f"{length:.2f}" for length in lengths]
                axes.bar_label(bars, words, padding=3, fontsize=8, color="#55616e")
            axes.set_yticks(rows, names)
            axes.set_ylim(len(names) - 0.5, -0.5)
            axes.margins(x=margin)
            axes.grid(True, axis="x")
            axes.set_xlabel(_label(value_label))
            return _svg(axes)

    return Drawing(
        draw(_WIDE_IN, _LONGEST_LABEL, 0.08), draw(_NARROW_IN, _LONGEST_LABEL // 2, 0.25), legend, []
    )


def _colours(series: Sequence[Line | Band]) -> list[str]:
    """Each line takes the palette's next, and a band that of the line before it."""
    colours = []
    colour, unused = _PALETTE[0], itertools.cycle(_PALETTE)
    for item in series:
        if isinstance(item, Line) and item.reference:
            colours.append(_REFERENCE)
            continue
        if isinstance(item, Line):
            colour = next(unused)
        colours.append(colour)
    return colours


def _draw_item(axes: "Axes", item: Line | Band, x: Floats, scale: float, colour: str, buckets: int) -> None:
    if isinstance(item, Band):
        edges, low, high = thin_band(x, np.asarray(item.low, float), np.asarray(item.high, float), buckets)
        axes.fill_between(edges / scale, low, high, color=colour, alpha=0.18, linewidth=0)
        if len(edges) == 1:  # it has no width to fill
            axes.vlines(edges / scale, low, high, color=colour, alpha=0.18, linewidth=12)
        return
    own_x = x if item.x is None else np.asarray(item.x, float)
    at, values = thin_line(own_x, np.asarray(item.values, float), buckets)
    axes.plot(
        at / scale,
        values,
        color=colour,
        linewidth=1.1,
        linestyle="--" if item.reference else "-",
        drawstyle="steps-post" if item.steps else "default",
        marker="o" if item.points or len(at) == 1 else "",
        markersize=3.5,
    )


def _draw_marks(
    axes: "Axes", marks: Sequence[Mark], labels: list[str], scale: float, width_in: float
) -> None:
    """Numbers that would overlap go one below another, as far as there are rows."""
    room = np.ptp(axes.get_xlim()) * _MARK_NUMBER_IN / width_in
    free_from = [-np.inf] * _MARK_ROWS
    for mark in marks:
        at = mark.time_s / scale
        axes.axvline(at, color=_MARK, linewidth=0.8, linestyle=":")
        row = next((row for row, start in enumerate(free_from) if at >= start), None)
        if mark.label and row is not None:
            free_from[row] = at + 1.3 * room
            axes.annotate(
                str(labels.index(mark.label) + 1),
                (at, 1),
                xycoords=("data", "axes fraction"),
                xytext=(0, -5 - 13 * row),
                textcoords="offset points",
                horizontalalignment="center",
                verticalalignment="center",
                fontsize=7.5,
                fontweight="bold",
                color="white",
                bbox={"boxstyle": "circle,pad=0.25", "facecolor": _MARK, "linewidth": 0},
            )


def _days(dates: ArrayLike) -> Floats:
    from matplotlib.dates import date2num

    return np.asarray(date2num(np.asarray(dates)), dtype=float)


def _date_ticks(axes: "Axes", width_in: float) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    if axes.dataLim.width == 0:  # a lone date is otherwise given an axis of years
        axes.set_xlim(axes.dataLim.x0 - 2, axes.dataLim.x0 + 2)
    locator = AutoDateLocator(minticks=2, maxticks=round(width_in) + 3)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def _time_unit(time_s: np.ndarray) -> tuple[str, float]:
    """Seconds, as in the trace, for as long as they can be read."""
    span_s = time_s[-1] - time_s[0] if len(time_s) else 0
    if span_s > 4 * 86_400:
        return "days", 86_400.0
    return ("h", 3600.0) if span_s > 6 * 3600 else ("s", 1.0)


def _label(text: str, letters: int = _LONGEST_LABEL) -> str:
    shown = "".join(letter if letter.isprintable() else " " for letter in text)
    return shown if len(shown) <= letters else shown[: letters - 1] + "…"


@contextmanager
def _axes(width_in: float, height_in: float, left_in: float) -> Iterator["Axes"]:
    """Fixed margins line up the time axes of a page, and cost far less than a layout engine."""
    import matplotlib.style  # half a second, which only a command that draws should pay
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw the text
        left, bottom = left_in / width_in, 0.45 / height_in
        figure = Figure(figsize=(width_in, height_in))
        yield figure.add_axes((left, bottom, 1 - left - 0.18 / width_in, 1 - bottom - 0.08 / height_in))


def _svg(axes: "Axes") -> str:
    from matplotlib.backends.backend_svg import FigureCanvasSVG

    stream = io.StringIO()
    canvas = FigureCanvasSVG(axes.figure)  # type: ignore[arg-type]
    canvas.print_svg(stream, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    document = stream.getvalue()
    opening = re.search(r'<svg [^>]*(viewBox="[^"]*")[^>]*>', document)
    assert opening
    body = document[opening.end() :]
    body = re.sub(r'<g id="[^"]*"', "<g", body)  # the same ids would come back in every plot of a page
    body = re.sub(r' d="[^"]*"', lambda path: re.sub(r"(\.\d)\d+|\s+(?=[ML])", r"\1", path[0]), body)
    return f'<svg role="img" {opening[1]}>{body}'
