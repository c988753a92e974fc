"""What earlier runs worked out, so that a second run replays only what has changed.

A key is a hash of all that its value depends on, Cellwarden's own code included. So nothing is ever out of
date: it is only never asked for, and then it is not copied into the next run's file.
"""

import hashlib
import json
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import cellwarden_fw
import cellwarden_hil

VERSION = 1


class Cache:
    def __init__(self, old: sqlite3.Connection | None = None, new: sqlite3.Connection | None = None) -> None:
        self._old, self._new = old, new

    def get(self, key: str) -> Any:
        """None if it is not there, or is damaged."""
        if self._old is None:
            return None
        try:
            if self._old.execute("PRAGMA user_version").fetchone() != (VERSION,):
                return None
            row = self._old.execute("SELECT value, hash FROM results WHERE key = ?", [key]).fetchone()
        except sqlite3.Error:
            return None
        return json.loads(row[0]) if row and row[1] == digest(key, row[0]) else None

    def put(self, key: str, value: Any) -> None:
        if self._new:
            text = json.dumps(value)
            self._new.execute(
                "INSERT OR REPLACE INTO results VALUES (?, ?, ?)", [key, text, digest(key, text)]
            )


@contextmanager
def open_cache(old_path: Path, new_path: Path) -> Iterator[Cache]:
    """Reads the last run's file and writes this run's, so a run that fails leaves the old one whole."""
    with ExitStack() as stack:
        try:
            old = stack.enter_context(
                closing(sqlite3.connect(f"{old_path.absolute().as_uri()}?mode=ro", uri=True))
            )
        except sqlite3.Error:
            old = None
        new = stack.enter_context(closing(sqlite3.connect(new_path)))
        new.execute(f"PRAGMA user_version = {VERSION}")
        new.execute("CREATE TABLE results (key TEXT PRIMARY KEY, value TEXT, hash TEXT)")
        yield Cache(old, new)
        new.commit()


def digest(*parts: object) -> str:
    """Of plain values, arrays, and dataclasses of them."""

    def plain(value: Any) -> Any:
        return (
            value.tolist()
            if isinstance(value, np.ndarray)
            else value.hex()
            if isinstance(value, bytes)
            else vars(value)
        )

    return hashlib.sha256(json.dumps(parts, default=plain).encode()).hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def code_digest() -> str:
    """Of the firmware, the host code and the shipped cells."""
    roots = (
        Path(cellwarden_fw.__file__).parent,
        Path(cellwarden_hil.__file__).parent,
        Path(__file__).parents[1],
    )
    files = (file for root in roots for file in sorted(root.rglob("*")) if file.suffix in (".py", ".toml"))
    return digest(*map(file_digest, files))
