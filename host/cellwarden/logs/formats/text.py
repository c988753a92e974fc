"""Tables in text files, whatever their encoding, separator and line ends."""

import codecs
import csv
import gzip
import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import IO, cast

from cellwarden.errors import InputError
from cellwarden.logs.formats import ardupilot, dataflash, icharger
from cellwarden.logs.formats.dialects import apply_dialect
from cellwarden.logs.formats.layout import Layout, find_layout
from cellwarden.logs.formats.libraries import decoding
from cellwarden.logs.formats.parts import pick_interleaved_battery
from cellwarden.logs.formats.rows import gather
from cellwarden.logs.hints import Hints
from cellwarden.logs.limits import MAX_HEADER_ROW, MAX_LINE_CHARACTERS, check_bytes, check_rows
from cellwarden.logs.table import Table

# Text whose lines are records of several kinds, and so no table.
_RECORD_FORMATS = ((dataflash.TEXT_SIGNATURE, ardupilot.read_text), (icharger.SIGNATURE, icharger.read))
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Digits are the same in all of these, so the right one is that in which the header makes sense.
_CODE_PAGES = ("cp1252", "gb18030", "cp932", "cp1251")
_SEPARATORS = (",", "\t", ";", "|", "  ", " ")
_SPACES = {"  ": re.compile(r"\s{2,}|\t"), " ": re.compile(r"\s+(?![\s(\[/])(?<!/ )(?!\d\d?:\d\d)")}
_LONGEST_QUOTE = 20  # lines

NumberedFields = tuple[int, list[str]]


def read(path: Path, hints: Hints) -> Table:
    _check_size(path)
    with _open_text(path, _encodings(path)[0]) as file:
        start = "".join(islice(_lines(file), MAX_HEADER_ROW))
        for signature, read_records in _RECORD_FORMATS:
            if signature.search(start):
                file.seek(0)
                return read_records(_lines(file), hints)
    return _read_table(path, hints)


def _read_table(path: Path, hints: Hints) -> Table:
    encoding, separator, layout = _find_form(path, hints)
    warnings: list[str] = []
    with _open_text(path, encoding) as file:
        rows = _split(_without_cut_number(_lines(file), separator, warnings), separator)
        preamble = "\n".join(" ".join(fields) for _, fields in islice(rows, layout.first_data_row))
        table = gather(
            "layered text" if layout.indent else "text", layout, rows, hints, "," if separator == ";" else "."
        )
    table.warnings += warnings
    return pick_interleaved_battery(apply_dialect(table, preamble, hints), hints)


def _open(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    return cast(IO[bytes], gzip.open(path)) if zipped else path.open("rb")


def _open_text(path: Path, encoding: str) -> io.TextIOWrapper:
    return io.TextIOWrapper(_open(path), encoding, errors="replace")


def _check_size(path: Path) -> None:
    size = feeds = returns = 0
    with _open(path) as file, decoding("compressed file"):
        while block := file.read(1 << 22):
            size, feeds, returns = size + len(block), feeds + block.count(b"\n"), returns + block.count(b"\r")
            check_bytes(size, "the unpacked file")
            check_rows(max(feeds, returns) - 1)


def _encodings(path: Path) -> tuple[str, ...]:
    with _open(path) as file:
        start = file.read(1 << 16)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return (encoding,)
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if start[offset::2].count(0) > 0.4 * len(start) > start[1 - offset :: 2].count(0) * 4:
            return (encoding,)
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 0.02 * len(start) or not start.strip(b"\0"):
        raise InputError("is not text, nor a cycler, MATLAB, spreadsheet or flight file of a known kind")
    # Text in a code page is almost never valid UTF-8; UTF-8 may have a stray byte.
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(start)
    invalid = len(re.findall("[\udc80-\udcff]", text))
    return ("utf-8",) if 2 * invalid <= len(re.findall(r"[^\x00-\x7f]", text)) else _CODE_PAGES


def _find_form(path: Path, hints: Hints) -> tuple[str, str, Layout]:
    best = None
    # Nearly every header is in the first lines, and looking through a thousand takes a while.
    for depth in (60, 250, MAX_HEADER_ROW + 50):
        for encoding in _encodings(path):
            with _open_text(path, encoding) as file:
                lines = list(islice(_lines(file), depth))
            for separator in _SEPARATORS:
                layout = find_layout([fields for _, fields in _split(lines, separator)], hints)
                if layout and (best is None or layout.merit > best[2].merit):
                    best = encoding, separator, layout
                if layout and layout.complete and layout.merit[1:3] >= (True, 3) and separator not in _SPACES:
                    if layout.first_data_row + 10 < depth:
                        return encoding, separator, layout
    if best is None:
        raise InputError("holds no table: no line has column names or numbers with a separator between them")
    return best


def _lines(file: IO[str]) -> Iterator[str]:
    number = 0
    while line := file.readline(MAX_LINE_CHARACTERS + 1):
        number += 1
        line = line.replace("\0", "")  # a logger that loses power leaves a run of these
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(f"line {number} is over the limit of {MAX_LINE_CHARACTERS:,} characters")
        yield line


def _without_cut_number(lines: Iterable[str], separator: str, warnings: list[str]) -> Iterator[str]:
    """Drop a last line that has all its fields but stops inside the final number."""
    recent: deque[str] = deque(maxlen=30)
    for number, line in enumerate(lines, 1):
        if not line.endswith("\n") and len(recent) > 2 and _is_cut(line, list(recent)[1:], separator):
            warnings.append(f"dropped the last line, {number}, which is cut off")
            continue
        recent.append(line)
        yield line


def _is_cut(line: str, before: list[str], separator: str) -> bool:
    last, *others = (text.rstrip("\n").rsplit(separator, 1)[-1].strip() for text in (line, *before[::-1]))
    if not all(re.fullmatch(r"-?\d+(?:[.,]\d+)?", other) for other in others) or separator not in line:
        return line.count('"') % 2 == 1
    if not re.fullmatch(r"-?\d+(?:[.,]\d+)?", last):
        return last == "" or last[-1] in "-.,"
    own, *usual = (len(re.sub(r"^-?\d+", "", text)) for text in (last, *others))
    value, *values = (float(text.replace(",", ".")) for text in (last, *others))
    if min(usual) == max(usual) > 0:
        return own < usual[0]
    return len(last) < min(map(len, others)) and abs(value - values[0]) > max(values) - min(values)


def _split(lines: Iterable[str], separator: str) -> Iterator[NumberedFields]:
    numbered: Iterator[tuple[int, str]] = enumerate(lines, 1)
    waiting: deque[tuple[int, str]] = deque()
    while entry := waiting.popleft() if waiting else next(numbered, None):
        number, line = entry
        if separator in _SPACES:
            yield number, [field.strip('"') for field in _SPACES[separator].split(line.strip())]
        elif '"' not in line:
            yield number, line.rstrip("\n").split(separator)
        else:
            if line.count('"') % 2 and (line.startswith('"') or f'{separator}"' in line):
                line = _closed(line, waiting, numbered)
            yield number, _quoted_fields(line, separator)


def _closed(line: str, waiting: deque[tuple[int, str]], numbered: Iterator[tuple[int, str]]) -> str:
    """Join a quoted field that runs over several lines. A stray quote must not swallow the rows below."""
    waiting.extend(islice(numbered, max(0, _LONGEST_QUOTE - len(waiting))))
    count = next((count for count, (_, text) in enumerate(waiting, 1) if text.count('"') % 2), 0)
    parts = chain([line], (waiting.popleft()[1] for _ in range(count)))
    return " ".join(part.rstrip("\n") for part in parts)


def _quoted_fields(line: str, separator: str) -> list[str]:
    try:
        fields = next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return line.rstrip("\n").split(separator)
    # A spreadsheet that opened the file as one column saves each whole line in quotes.
    return fields[0].split(separator) if len(fields) == 1 else fields
