"""Reads a TOML file however an editor saved it."""

import tomllib
from pathlib import Path
from typing import Any

from cellwarden.errors import InputError

_MOST_BYTES = 1_000_000


def read_toml(path: str | Path, kind: str) -> dict[str, Any]:
    """`kind` names the file in messages, such as "pack file"."""
    try:
        with open(path, "rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the {kind}: {error.strerror}") from None
    if len(data) > _MOST_BYTES:
        raise InputError(f"{path}: too large to be a {kind}")
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")  # keys and numbers are ASCII; this is a comment such as "°C"
    try:
        document = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if not document:
        raise InputError(f"{path}: the {kind} is empty")
    return document
