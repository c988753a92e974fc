"""The files behind the names that the user gave, in the order given, each with the folder of its pack."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

BOARD_IMAGE = "storage.bin"
_REPORT = "report.html"
# What Cellwarden's commands leave beside a report. A trace would read as a second flight.
_RESULTS = {
    _REPORT, "trace.csv", "summary.json", "trips.csv", "flights.csv", "logbook.cache", "results.csv",
    "junit.xml", "can.log", "mavlink.bin",
}  # fmt: skip


@dataclass(frozen=True)
class Found:
    path: Path
    folder: str  # the name of the pack, unless its logs know better
    in_subfolder: bool = False  # the user has said that these logs are of one pack


@dataclass(frozen=True)
class LeftOut:
    """A file, or a part of one, that has no row."""

    path: Path
    cause: str
    is_copy: bool = False


def find_files(given: Iterable[Path], out: Path | None) -> list[Found]:
    """Each file once. A folder that cannot be listed is kept as a file, and so gets its error."""
    found: dict[str, Found] = {}
    skipped = {os.path.realpath(out)} if out else set()
    for path in given:
        if os.path.isdir(path):
            for file in _walk(path, skipped):
                steps = file.relative_to(path).parts
                pack = Found(file, steps[0], True) if len(steps) > 1 else Found(file, _name(path))
                found.setdefault(os.path.realpath(file), pack)
        else:
            found.setdefault(os.path.realpath(path), Found(path, _name(path.parent)))
    return list(found.values())


def _walk(folder: Path, skipped: set[str]) -> Iterator[Path]:
    """`skipped` gains each folder, so that a link to one of them cannot lead round in a circle."""
    skipped.add(os.path.realpath(folder))
    try:
        names = {name for name in os.listdir(folder) if not name.startswith(".")}
    except OSError:
        yield folder
        return
    if _REPORT in names:
        names -= _RESULTS
    if BOARD_IMAGE in names:
        names.discard("blackbox.csv")  # it was made from the image
    for path in (folder / name for name in sorted(names, key=counting_order)):
        if not os.path.isdir(path):
            yield path
        elif os.path.realpath(path) not in skipped:
            yield from _walk(path, skipped)


def counting_order(name: str) -> tuple[list[int | str], str]:
    """Sorts "flight 9" before "flight 10", and "a.csv" before its copy "a (1).csv"."""
    pieces = re.split(r"(\d+)", Path(name).stem.lower())
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], name


def _name(folder: Path) -> str:
    return Path(os.path.abspath(folder)).name or "pack"
