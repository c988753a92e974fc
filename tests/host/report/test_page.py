import re

import numpy as np
import pytest

from cellwarden.report import Badge, Band, Line, Link, Mark, Page, Stat, duration
from cellwarden.report.thinning import thin_band, thin_line

BUCKETS = 700


def test_users_text_is_never_markup():
    text = '"><img src=x>$\\frac$'
    page = Page(text, text)
    page.heading(text, anchor=text)
    page.text(text)
    page.notice(text)
    page.stats([Stat(text, text, text)])
    page.answers([Stat(text, text, text)])
    page.facts({text: text})
    page.table([text] * 3, [[text, Badge(text), Link(text, "javascript:x", text)]], caption=text)
    page.table([text], [[f"a whole sentence that ends in {text}"]])
    page.plot(text, [0, 1], [Line(text, [0, 1]), Band(text, [0, 0], [1, 1])], text, marks=[Mark(0.5, text)])
    page.bars(text, [text], {text: [1]}, text)
    html = page.html()
    assert "<img" not in html
    assert 'href="./javascript%3Ax#' in html
    assert html.count("&lt;img src=x&gt;$\\frac$") >= 25


def test_a_million_rows_make_a_small_offline_page():
    time_s = np.arange(1e6)
    noise = np.random.default_rng(0).normal(size=len(time_s))
    page = Page("Long")
    page.plot("Noise", time_s, [Line("x", noise), Band("band", noise - 1, noise + 1)], "x")
    assert len(page.html()) < 100_000
    assert not re.search(r"https?:|<script", page.html())


def test_thinning_keeps_peaks_and_gaps():
    x = np.arange(100_000.0)
    y = np.zeros_like(x)
    y[[123, 77_777]] = 9, -4
    y[40_000:50_000] = np.nan
    at, values = thin_line(x, y, BUCKETS)
    assert len(at) <= 2 * BUCKETS
    assert (np.nanmax(values), np.nanmin(values)) == (9, -4)
    assert abs(at[np.nanargmax(values)] - 123) <= len(x) / BUCKETS
    assert np.isnan(values[(at > 40_500) & (at < 49_500)]).all()
    _, low, high = thin_band(x, y - 1, y + 1, BUCKETS)
    assert (np.nanmin(low), np.nanmax(high)) == (-5, 10)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [[], [1.0], [np.nan, np.nan]])
def test_a_plot_with_next_to_nothing_still_draws(values):
    page = Page("Short")
    page.plot("x", np.arange(len(values)), [Line("x", values), Band("b", values, values)], "x")
    assert page.html().count("<svg") == 2  # for a desktop, and for a phone


@pytest.mark.parametrize(
    ("seconds", "words"), [(0, "0 s"), (59.6, "1 min 00 s"), (7500, "2 h 05 min"), (273_600, "3 d 4 h")]
)
def test_durations(seconds, words):
    assert duration(seconds) == words


def test_marks_at_one_moment_are_all_named():
    page = Page("Trips")
    page.plot("x", [0, 100], [Line("x", [0, 1])], "x", marks=[Mark(50, "hot"), Mark(50, "empty")])
    html = page.html()
    assert "<b>1</b>hot" in html and "<b>2</b>empty" in html


def test_dates_label_the_axis():
    page = Page("Season")
    dates = np.array(["2025-03-01", "2025-09-01"], "datetime64[s]")
    page.plot("x", dates, [Line("x", [0, 1], points=True)], "x")
    assert page.html().count(">Jul<") == 2
