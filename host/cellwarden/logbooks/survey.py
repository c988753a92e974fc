"""A first reading of each file: enough to tell whose it is, when it was flown, and whether it is a copy."""

import hashlib
import mimetypes
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cellwarden.errors import InputError
from cellwarden.logbooks.board import is_board_image, read_board
from cellwarden.logbooks.finding import BOARD_IMAGE
from cellwarden.logbooks.options import Options
from cellwarden.logs import Log
from cellwarden.replaying import choose_pack

BOARD = "board"
_DEEP_ENOUGH = 0.3  # of the capacity, for the voltage to show the chemistry


@dataclass(frozen=True)
class Survey:
    """Of one log. `chemistry`, `capacity_ah` and `reasons` are what a replay of it alone would choose."""

    fingerprint: str  # of its samples, so that a renamed or converted copy has the same
    kind: str | None  # BOARD, or the log's own word for its activity
    series: int
    chemistry: str
    capacity_ah: float
    reasons: list[str]
    capacity_doubt: float | None = 0.0  # σ as a share: 0 if it was given or stated, None for a stand-in
    deep: bool = False
    series_doubt: str | None = None
    start: str | None = None  # ISO 8601
    serial: str | None = None
    part: str | None = None
    battery: str | None = None  # which of the aircraft's, unless it is the first

    @property
    def labelled(self) -> bool:
        return self.capacity_doubt == 0

    @property
    def capacity_known(self) -> bool:
        return self.capacity_doubt is not None


def check_is_worth_reading(path: Path) -> None:
    """A pilot's card also holds gigabytes of video."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not an ordinary file, or is a folder that cannot be listed")
    if (mimetypes.guess_type(path.name)[0] or "").startswith(("video/mp4", "video/quicktime", "image/jpeg")):
        raise InputError(f"{path}: is a picture or a video, not a log")


def survey_file(path: Path, options: Options) -> tuple[list[Survey], list[str]]:
    """Each log in the file, and the cause for each part of it that cannot be read."""
    if path.name == BOARD_IMAGE or is_board_image(path):
        return [_survey_board(path, options)], []
    usual = options.read(path)
    surveys, causes = [], []
    for part in usual.parts if usual.parts and not options.reading.get("part") else [usual.part]:
        try:
            surveys.append(_survey_log(usual if part == usual.part else options.read(path, part), options))
        except InputError as error:
            causes.append(
                cause_of(error, path)
                if part is None
                else f"{usual.part_kind} {part}: {cause_of(error, path)}"
            )
    return surveys, causes


def cause_of(error: Exception, path: Path) -> str:
    """In one line, without the file's name."""
    if isinstance(error, InputError):
        words = str(error).removeprefix(f"{path}: ")
    elif isinstance(error, OSError):
        words = f"cannot be read: {error.strerror or error}"
    else:
        words = f"Cellwarden failed on it ({error!r}); `cellwarden replay` on this file shows where"
    return " ".join(words.split())


def _survey_log(log: Log, options: Options) -> Survey:
    choice = choose_pack(replace(log, series_doubt=None), options.cell, options.capacity_ah)
    samples = log.frame[["time_s", "current_a", "voltage_v"]].to_numpy()
    is_another_battery = log.part_kind in ("battery", "channel") and log.part != log.parts[0]
    return Survey(
        # A third of a last digit keeps readings that end in 5 from rounding either way.
        hashlib.sha256(np.rint(1000 * samples + 1 / 3e3).astype(np.int64).tobytes()).hexdigest(),
        log.facts.activity,
        log.series,
        choice.cell.chemistry,
        choice.cell.capacity_ah,
        list(choice.reasons.values()),
        capacity_doubt=choice.capacity_doubt if choice.capacity_known else None,
        deep=choice.capacity_known and bool(np.ptp(log.charge_ah()) > _DEEP_ENOUGH * choice.cell.capacity_ah),
        series_doubt=log.series_doubt,
        start=log.facts.to_plain()["start"],
        serial=log.facts.serial,
        part=log.part,
        battery=f"{log.part_kind} {log.part}" if is_another_battery else None,
    )


def _survey_board(path: Path, options: Options) -> Survey:
    board = read_board(path)
    capacity_ah = options.capacity_ah or board.rated_ah
    reasons = [f"{board.series}S {board.chemistry}, {capacity_ah:g} Ah (from a board's configuration)"]
    fingerprint = hashlib.sha256(path.read_bytes()).hexdigest()
    return Survey(fingerprint, BOARD, board.series, board.chemistry, capacity_ah, reasons)
