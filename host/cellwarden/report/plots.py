"""Plots as inline SVG. Titles and legends stay outside the drawing, as text of the page."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from cellwarden.report.thinning import thin_band, thin_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The first six can be told apart with the common kinds of colour blindness.
_PALETTE = (
    "#0b6fb8", "#e07b00", "#00946c", "#c2519b", "#56b4e9", "#8c5a2b", "#6a4cc2", "#a3a300",
    "#d1383d", "#17a5b0", "#6b7785", "#f0a3c0", "#1d3f73", "#7cc46b", "#f2c14e", "#5c1f4d",
)  # fmt: skip
_REFERENCE = "#1c2530"
_MARK = "#c62f35"
_WIDTH_IN = 10.0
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
    """NaN leaves a gap. A reference is dark and dashed; `x` replaces the plot's own for this line."""

    label: str
    values: ArrayLike
    reference: bool = False
    steps: bool = False
    x: ArrayLike | None = None


@dataclass(frozen=True)
class Band:
    """A shaded range, in the colour of the line listed before it."""

    label: str
    low: ArrayLike
    high: ArrayLike


@dataclass(frozen=True)
class Mark:
    """A moment, such as a trip, drawn as a vertical line."""

    time_s: float
    label: str = ""


@dataclass(frozen=True)
class Drawing:
    svg: str
    legend: list[tuple[str, str, str]]  # label, colour, and "line", "dashed" or "band"


def draw_series(
    x: ArrayLike,
    series: Sequence[Line | Band],
    y_label: str,
    marks: Sequence[Mark],
    y_range: tuple[float, float] | None,
    x_label: str | None,
    tall: bool,
) -> Drawing:
    shared = np.asarray(x, dtype=float)
    unit, scale = _time_unit(shared) if x_label is None else ("", 1.0)
    legend = []
    colour, used = _PALETTE[0], 0
    with _axes(3.3 if tall else 2.2, left_in=0.75) as axes:
        for item in series:
            if isinstance(item, Band):
                edges, low, high = thin_band(
                    shared, np.asarray(item.low, float), np.asarray(item.high, float)
                )
                axes.fill_between(edges / scale, low, high, color=colour, alpha=0.18, linewidth=0)
                legend.append((item.label, colour, "band"))
                continue
            if not item.reference:
                colour, used = _PALETTE[used % len(_PALETTE)], used + 1
            at, values = thin_line(
                shared if item.x is None else np.asarray(item.x, float), np.asarray(item.values, float)
            )
            shade = _REFERENCE if item.reference else colour
            axes.plot(
                at / scale,
                values,
                color=shade,
                linewidth=1.1,
                linestyle="--" if item.reference else "-",
                drawstyle="steps-post" if item.steps else "default",
                marker="o" if len(at) == 1 else "",
            )
            legend.append((item.label, shade, "dashed" if item.reference else "line"))
        if len(shared):  # a line that is missing at its ends must not shorten the axis
            axes.update_datalim([(shared[0] / scale, 0), (shared[-1] / scale, 0)], updatey=False)
        axes.margins(x=0)
        axes.grid(True)
        axes.set_xlabel(_label(x_label or f"Time / {unit}"))
        axes.set_ylabel(_label(y_label))
        if y_range:
            axes.set_ylim(*y_range)
        _draw_marks(axes, marks[:_MOST_MARKS], scale)
        return Drawing(_svg(axes), legend)


def draw_bars(labels: Sequence[str], groups: Mapping[str, ArrayLike], value_label: str) -> Drawing:
    names = [_label(label) for label in labels]
    rows = np.arange(len(names))
    thickness = 0.8 / len(groups)
    legend = []
    height_in = 0.6 + len(names) * (0.12 + 0.15 * len(groups))
    with _axes(height_in, left_in=0.3 + 0.08 * max(map(len, names), default=0)) as axes:
        for index, (group, values) in enumerate(groups.items()):
            colour = _PALETTE[index % len(_PALETTE)]
            lengths = np.asarray(values, float)
            bars = axes.barh(rows - 0.4 + (index + 0.5) * thickness, lengths, thickness, color=colour)
            words = [f"{length:,.0f}" if abs(length) >= 100 else f"{length:.2f}" for length in lengths]
            axes.bar_label(bars, words, padding=3, fontsize=8, color="#55616e")
            legend.append((group, colour, "line"))
        axes.set_yticks(rows, names)
        axes.set_ylim(len(names) - 0.5, -0.5)
        axes.margins(x=0.08)
        axes.grid(True, axis="x")
        axes.set_xlabel(_label(value_label))
        return Drawing(_svg(axes), legend)


def _draw_marks(axes: "Axes", marks: Sequence[Mark], scale: float) -> None:
    left, right = axes.get_xlim()
    free_from = -np.inf
    for mark in sorted(marks, key=lambda mark: mark.time_s):
        at = mark.time_s / scale
        axes.axvline(at, color=_MARK, linewidth=0.8, linestyle=":")
        if mark.label and at >= free_from:  # labels that would overlap are left to the page's table
            free_from = at + (right - left) / 60
            axes.annotate(
                _label(mark.label),
                (at, 0.98),
                xycoords=("data", "axes fraction"),
                xytext=(2, 0),
                textcoords="offset points",
                rotation=90,
                verticalalignment="top",
                fontsize=8,
                color=_MARK,
            )


def _time_unit(time_s: np.ndarray) -> tuple[str, float]:
    """Seconds, as in the trace, for as long as they can be read."""
    span_s = time_s[-1] - time_s[0] if len(time_s) else 0
    if span_s > 4 * 86_400:
        return "days", 86_400.0
    return ("h", 3600.0) if span_s > 6 * 3600 else ("s", 1.0)


def _label(text: str) -> str:
    shown = "".join(letter if letter.isprintable() else " " for letter in text)
    return shown if len(shown) <= _LONGEST_LABEL else shown[: _LONGEST_LABEL - 1] + "…"


@contextmanager
def _axes(height_in: float, left_in: float) -> Iterator["Axes"]:
    """Fixed margins line up the time axes of a page, and cost far less than a layout engine."""
    import matplotlib.style  # half a second, which only a command that draws should pay
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser's fonts draw the text
        left, bottom = left_in / _WIDTH_IN, 0.45 / height_in
        figure = Figure(figsize=(_WIDTH_IN, height_in))
        yield figure.add_axes((left, bottom, 0.975 - left, 1 - bottom - 0.08 / height_in))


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
