"""A logbook's report."""

from collections import Counter

import numpy as np

from cellwarden.logbooks.entry import Entry
from cellwarden.logbooks.finding import LeftOut
from cellwarden.logbooks.history import History
from cellwarden.logbooks.packs import Source
from cellwarden.logbooks.verdict import Advice, Verdict
from cellwarden.report import Badge, Band, Line, Link, Page, Stat, duration
from cellwarden.report.page import Tone
from cellwarden.report.wording import count

_TONES: dict[Advice, Tone] = {Advice.FLY: "good", Advice.WATCH: "warn", Advice.RETIRE: "bad"}
_MOST_COMPARED = 6  # packs in one plot, as many as have colours that anyone can tell apart
_LISTED = 10  # of a pack's latest logs; flights.csv has them all


def logbook_page(ranked: list[tuple[History, Verdict]], left_out: list[LeftOut]) -> Page:
    histories = [history for history, _ in ranked]
    page = Page("Logbook", _extent(histories))
    advised = Counter(verdict.advice for _, verdict in ranked)
    if len(ranked) > 1:
        page.stats(
            Stat(
                advice.name.title(), count(advised[advice], "pack"), tone=tone if advised[advice] else "plain"
            )
            for advice, tone in _TONES.items()
        )
    page.table(
        ["Pack", "Verdict", "Logs", "Why"],
        [
            [
                Link(history.name, anchor=f"pack-{rank}"),
                Badge(verdict.word, _TONES[verdict.advice]),
                len(history.rows),
                verdict.reason,
            ]
            for rank, (history, verdict) in enumerate(ranked, 1)
        ],
    )
    if unread := {file.path for file in left_out if not file.is_copy}:
        page.notice(
            f"{count(len(unread), 'file')} could not be read, or only in part: see the end of the page."
        )
    _compare(page, histories)
    for rank, (history, verdict) in enumerate(ranked, 1):
        page.heading(f"{history.name}: {verdict.word}", f"pack-{rank}")
        _add_pack(page, history, verdict)
    if left_out:
        page.heading("Left out")
        page.table(["File", "Cause"], [[file.path, file.cause] for file in left_out])
    page.heading("How to read this")
    page.text(
        "Capacity is from full to the cut-off at 1C, and resistance is the pack's over 2 s, both at 25 °C. "
        "Each point is what was known after that log, and each band and ± is 2σ. Both figures go by the "
        "aircraft's current sensor: if it reads 10% low, so does the capacity. No log shows a swollen or "
        "damaged pack, so look at it too."
    )
    return page


def _extent(histories: list[History]) -> str:
    rows = [row for history in histories for row in history.rows]
    flown_s = sum(entry.duration_s or 0 for _, entry in rows if entry.kind == "flight")
    days = sorted({source.survey.start[:10] for source, _ in rows if source.survey.start})
    facts = [
        f"{count(len(rows), 'log')} of {count(len(histories), 'pack')}",
        f"{duration(flown_s)} of flights" if flown_s else "",
        " to ".join(dict.fromkeys(days[:1] + days[-1:])),
    ]
    return " · ".join(filter(None, facts))


def _column(history: History, name: str) -> np.ndarray:
    return np.array([getattr(entry, name) for entry in history.entries], dtype=float)


def _compare(page: Page, histories: list[History]) -> None:
    told = [history for history in histories if history.share is not None and len(history.rows) > 1]
    if len(told) < 2:
        return
    shown = sorted(told, key=lambda history: history.share or 0)[:_MOST_COMPARED]
    lines = [
        Line(
            history.name,
            100 * _column(history, "capacity_ah") / history.reference_ah,
            x=np.arange(len(history.rows)) + 1,
            points=True,
        )
        for history in told
        if any(history is other for other in shown)
    ]
    page.plot(
        "Capacity, pack by pack",
        np.arange(max(len(history.rows) for history in shown)) + 1,
        lines,
        "% of rated or first",
        x_label="Log",
        caption=f"The {len(shown)} most worn of {len(told)}." if len(shown) < len(told) else "",
    )


def _add_pack(page: Page, history: History, verdict: Verdict) -> None:
    last, growth = history.last, history.resistance_growth
    page.notice(verdict.reason, _TONES[verdict.advice])
    if not history.is_identified and len(history.rows) > 1:
        page.text("These logs are taken to be of one pack. If they are not, give each pack a subfolder.")
    page.stats(
        [
            Stat("Capacity", "too shallow to tell")
            if history.too_shallow
            else Stat("Capacity", _with_band(last.capacity_ah, last.capacity_sigma_ah, 2, " Ah")),
            Stat(
                "Resistance at 25 °C",
                _with_band(last.resistance_mohm, last.resistance_sigma_mohm, 0, " mΩ") or "not measured",
                f"{growth - 1:+.0%} since its first logs" if growth else "",
            ),
            Stat(
                "Drawn in all",
                f"{np.nansum(_column(history, 'used_ah')):.1f} Ah",
                count(len(history.rows), "log"),
            ),
        ]
    )
    _plot(page, history, "Capacity", "capacity_ah", "capacity_sigma_ah", "Ah")
    _plot(page, history, "Resistance at 25 °C", "resistance_mohm", "resistance_sigma_mohm", "mΩ")
    latest = history.rows[-_LISTED:]
    page.table(
        [
            "Log",
            "Start",
            "Length",
            "Used / Ah",
            "Capacity / Ah",
            "Lowest cell / V",
            "Hottest / °C",
            "Time left",
        ],
        [_row(source, entry) for source, entry in latest],
        caption=f"The latest {len(latest)}; flights.csv has all. " * (len(latest) < len(history.rows))
        + f"Taken as {'; '.join(history.chooser.reasons)}.",
    )


def _plot(page: Page, history: History, title: str, name: str, sigma_name: str, unit: str) -> None:
    values, band = _column(history, name), 2 * _column(history, sigma_name)
    if np.isnan(values).all():
        return
    series: list[Line | Band] = [
        Line(title.split()[0], values, points=True),
        Band("±2σ", np.maximum(values - band, 0), values + band),
    ]
    if unit == "Ah" and history.chooser.labelled:
        series.append(Line("Rated", np.full(len(values), history.cell.capacity_ah), reference=True))
    starts = [source.survey.start for source, _ in history.rows]
    if all(starts):
        page.plot(title, np.array(starts, "datetime64[s]"), series, unit)
    else:
        page.plot(title, np.arange(len(values)) + 1, series, unit, x_label="Log, in order")


def _row(source: Source, entry: Entry) -> list[str | None]:
    def fixed(value: float | None, places: int) -> str | None:
        return None if value is None else f"{value:.{places}f}"

    part, start = source.survey.part, source.survey.start
    return [
        source.found.path.name + (f" ({part})" if part else ""),
        start and start[:16].replace("T", " "),
        None if entry.duration_s is None else duration(entry.duration_s),
        fixed(entry.used_ah, 2),
        _with_band(entry.capacity_ah, entry.capacity_sigma_ah, 2) or None,
        fixed(entry.lowest_cell_v, 2),
        fixed(entry.max_temp_c, 0),
        None if entry.time_left_s is None else duration(entry.time_left_s),
    ]


def _with_band(value: float | None, sigma: float | None, places: int, unit: str = "") -> str:
    if value is None or sigma is None:
        return ""
    return f"{value:.{places}f} ± {max(2 * sigma, 10**-places):.{places}f}{unit}"
