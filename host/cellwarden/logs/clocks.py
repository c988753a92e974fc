"""Durations, times of day and dates, as seconds."""

import datetime as dt
import re
import unicodedata

import numpy as np
from dateutil import parser as date_parser

from cellwarden.errors import InputError
from cellwarden.logs.hints import DATE_ORDERS
from cellwarden.logs.log import Floats
from cellwarden.logs.numbers import Numbers, is_blank

_DAY_S = 86400
_EPOCH = dt.datetime(1970, 1, 1)
_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)
_DATE = re.compile(
    r"\d{1,4}(?:[-/.]\d\d?[-/.]|[- ][A-Za-z]{3,9}\.?[- ])\d{1,4}|[A-Za-z]{3,9}\.? \d\d?,? \d{4}"
)
_CLOCK = re.compile(
    r"(?:(?P<days>\d+)(?: ?d(?:ays?)?,? *|[.-](?=\d\d:\d\d:))|(?P<date>\S.{4,}?)(?:,? +|T|_))??"
    r"(?P<first>\d+):(?P<second>\d\d?)(?::(?P<third>\d\d?))?(?:[.,](?P<fraction>\d+)|:(?P<millis>\d{1,3}))?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)? ?(?:Z|UTC|GMT)?(?:(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?"
    r"(?: (?P<year>\d{4}))?",
    re.IGNORECASE,
)
_SPELLED = re.compile(r"(?:(\d+) ?d ?)?(?:(\d+) ?h ?)?(?:(\d+) ?m(?:in)? ?)?(?:(\d+(?:\.\d+)?) ?s)?")


def is_clock(cells: np.ndarray) -> bool:
    """Whether these are clock readings rather than plain numbers."""
    if cells.dtype != object:
        return False
    sample = [cell for cell in cells[:: max(1, len(cells) // 200)] if not is_blank(cell)]
    clocks = sum(
        isinstance(cell, dt.date | dt.time | dt.timedelta)
        or bool(re.search(r"\d[:：]\d|\d ?(?:h|m|min) ?\d+ ?[ms]", str(cell)))
        for cell in sample
    )
    return clocks * 2 > len(sample)


def is_dates(cells: np.ndarray) -> bool:
    """Whether these are dates with no time of day: as text, or as a spreadsheet's whole days."""
    sample = [cell for cell in cells[:: max(1, len(cells) // 200)] if not is_blank(cell)]
    return bool(sample) and all(_DATE.fullmatch(_date_text(cell)) for cell in sample)


def _date_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and 3e4 < cell < 6e4:
        cell = _SPREADSHEET_EPOCH + dt.timedelta(days=cell)
    return str(cell).strip().removesuffix(" 00:00:00")


def parse_clock(cells: np.ndarray, name: str, unit: str | None, dates: np.ndarray | None = None) -> Numbers:
    """Seconds for each cell. `unit` is the user's word; `dates` is a separate column of dates, if any."""
    seconds = np.full(len(cells), np.nan)
    date_ids = np.full(len(cells), -1)
    known_dates: dict[str, int] = {}
    short = np.zeros(len(cells), bool)  # 12:30, which is hours and minutes or minutes and seconds
    unreadable = []
    for row, cell in enumerate(cells):
        reading = _read(cell)
        if reading is None:
            if not is_blank(cell):
                unreadable.append(row)
            continue
        seconds[row], date, short[row] = reading
        if dates is not None and not date and not is_blank(dates[row]):
            date = _date_text(dates[row])
        if date:
            date_ids[row] = known_dates.setdefault(date, len(known_dates))
    valid = np.isfinite(seconds)
    if short.any() and _short_means_hours(name, unit, cells[short][0], seconds, short, bool(known_dates)):
        seconds[short] *= 60
    if known_dates:
        seconds = _with_dates(seconds, date_ids, list(known_dates), name, unit)
    elif valid.any():
        seconds[valid] = _unwrapped(seconds[valid])
    return Numbers(seconds, "s", unreadable)


def _read(cell: object) -> tuple[float, str, bool] | None:
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds(), "", False
    if isinstance(cell, dt.datetime):
        if cell != cell:  # pandas' NaT
            return None
        return (cell.timestamp() if cell.tzinfo else (cell - _EPOCH).total_seconds()), "", False
    if isinstance(cell, dt.date):  # a spreadsheet's midnight
        return float((cell - _EPOCH.date()).days * _DAY_S), "", False
    text = str(cell).strip()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    if not 0 < len(text) < 60:
        return None
    match = _CLOCK.fullmatch(text)
    if match is None:
        if _DATE.fullmatch(text):  # spreadsheets leave the time off at midnight
            return 0.0, text, False
        spelled = _SPELLED.fullmatch(text)
        if spelled is None:
            return None
        parts = zip(spelled.groups("0"), (_DAY_S, 3600, 60, 1), strict=True)
        return sum(float(count) * size for count, size in parts), "", False
    days, date, first, second, third, fraction, millis, half, zone, zone_minutes, year = match.groups()
    lead = int(first)
    if half:
        lead = lead % 12 + 12 * (half.lower() == "p")
    part = float("." + fraction) if fraction else int(millis or 0) / 1000
    if third is None and not (date or half or days):
        return lead * 60 + int(second) + part, "", not fraction
    seconds = int(days or 0) * _DAY_S + lead * 3600 + int(second) * 60 + int(third or 0) + part
    if zone:
        seconds -= int(zone) * 3600 + int(zone[0] + (zone_minutes or "0")) * 60
    return seconds, f"{date} {year}" if date and year else date or "", False


def _short_means_hours(
    name: str, unit: str | None, example: object, seconds: Floats, short: np.ndarray, dated: bool
) -> bool:
    if unit in ("s", "min"):
        return unit == "min"
    if re.search(r"(?i)m(?:in)?\W?s", name):
        return False
    if dated or re.search(r"(?i)h\W?m", name):
        return True
    others = seconds[~short & np.isfinite(seconds)]
    if len(others):  # beside fuller readings, it is whichever lands among them
        nearest = [np.abs(others - seconds[short][-1] * size).min() for size in (1, 60)]
        return bool(nearest[1] < nearest[0])
    raise InputError(
        f"{example!r} in column {name!r} may be minutes:seconds or hours:minutes; "
        "give --unit time=s for the first or --unit time=min for the second"
    )


def _unwrapped(seconds: Floats) -> Floats:
    """A time of day starts again at midnight, and a spreadsheet's mm:ss.0 on the hour."""
    steps = np.diff(seconds, prepend=seconds[0])
    for period in (3600, _DAY_S):
        if seconds.max() < period:
            turns: np.ndarray = np.cumsum(steps < -0.9 * period) - np.cumsum(steps > 0.9 * period)
            return seconds + period * turns
    return seconds


def _with_dates(seconds: Floats, ids: np.ndarray, dates: list[str], name: str, unit: str | None) -> Floats:
    readings = {}
    for order in [unit] if unit in DATE_ORDERS else DATE_ORDERS:
        days = np.array([_day_number(date, order) for date in dates] + [np.nan])
        readings[order] = seconds + days[ids] * _DAY_S
    most = max(np.isfinite(reading).sum() for reading in readings.values())
    if most < 2:
        raise InputError(f"cannot read {dates[0]!r} as a date for column {name!r}; write it as 2024-03-31")
    readings = {order: r for order, r in readings.items() if np.isfinite(r).sum() == most}
    longest_step = {order: np.abs(np.diff(r[np.isfinite(r)])).max() for order, r in readings.items()}
    best = min(longest_step, key=longest_step.__getitem__)
    rivals = [order for order in ("dmy", "mdy") if longest_step.get(order, 0) > longest_step[best]]
    # Rows that run on through midnight show the order. A pause of days could as well be one of months.
    if rivals and longest_step[best] > _DAY_S:
        raise InputError(
            f"dates such as {dates[-1]!r} in column {name!r} may have the day or the month first; "
            "give --unit time=dmy or --unit time=mdy"
        )
    return readings[best]


def _day_number(text: str, order: str) -> float:
    try:
        if re.search(r"[A-Za-z]{3}", text) or re.fullmatch(r"\d{8}", text):
            date = date_parser.parse(text, default=_EPOCH).date()
        else:
            fields = re.findall(r"\d+", text)
            parts = dict(zip("ymd" if len(fields[0]) == 4 else order, map(int, fields), strict=True))
            date = dt.date(parts["y"] + 2000 * (parts["y"] < 100), parts["m"], parts["d"])
    except (ValueError, OverflowError, IndexError):
        return np.nan
    return (date - _EPOCH.date()).days
