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
        is_unicode = True
    except UnicodeDecodeError:
        text = data.decode("latin-1")  # harmless in a comment, but a name or a path could be misread
        is_unicode = False
    try:
        document = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        advice = "" if is_unicode else "; save it as UTF-8"
        raise InputError(f"{path}: not valid TOML: {error}{advice}") from None
    if not is_unicode and not str(document).replace("°", "").isascii():  # fit's own notes say "°C"
        raise InputError(f"{path}: the {kind} holds text in an unknown encoding; save it as UTF-8")
    if not document:
        raise InputError(f"{path}: the {kind} is empty")
    return document
