"""One reader a file format, chosen by the file's first bytes and never by its name."""

import zipfile
from pathlib import Path

from cellwarden.errors import InputError
from cellwarden.logs.formats import (
    ardupilot,
    biologic,
    blackbox,
    matlab,
    neware,
    px4,
    telemetry,
    text,
    workbook,
)
from cellwarden.logs.formats.libraries import decoding
from cellwarden.logs.hints import Hints
from cellwarden.logs.limits import check_bytes
from cellwarden.logs.table import Table

_START_BYTES = 1 << 16
_READERS = (
    (b"ULog\x01\x12\x35", px4.read),
    (b"\xa3\x95", ardupilot.read_binary),
    (b"NEWARE", neware.read),
    (b"BIO-LOGIC MODULAR FILE", biologic.read),
    (b"MATLAB 5.0", matlab.read),
    (b"MATLAB 7.3", matlab.read),
    (b"\xd0\xcf\x11\xe0", workbook.read),
)
_UNREAD = (
    (b"\x00\x01\x00\x00Standard ", "an Access database, such as Arbin's .res; export it as CSV or Excel"),
    (b"PAR1", "a Parquet file; save it as CSV"),
    (b"\x89HDF", "an HDF5 file; save the log as CSV"),
    (b"%PDF", "a PDF, not a log"),
)


def read_table(path: Path, hints: Hints) -> Table:
    if path.exists() and not path.is_file():
        raise InputError("is a folder; name a log in it" if path.is_dir() else "is not a regular file")
    check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if not start:
        raise InputError("the file is empty")
    for magic, what in _UNREAD:
        if start.startswith(magic):
            raise InputError(f"is {what}")
    if start.startswith(b"PK\x03\x04"):
        return _read_archive(path, hints)
    for magic, read in _READERS:
        if start.startswith(magic):
            return read(path, hints)
    if blackbox.SIGNATURE in start:  # a serial logger may catch some noise first
        return blackbox.read(path, hints)
    return (telemetry.read if telemetry.starts_record(start, 0) else text.read)(path, hints)


def _read_archive(path: Path, hints: Hints) -> Table:
    with decoding("zip archive"), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    check_bytes(sum(member.file_size for member in members), "the unpacked file")
    if any(member.filename.endswith(".ndc") for member in members):
        return neware.read(path, hints)
    if any(member.filename.startswith("xl/") or member.filename == "content.xml" for member in members):
        return workbook.read(path, hints)
    raise InputError("is a zip archive; unpack it and name the log inside")
