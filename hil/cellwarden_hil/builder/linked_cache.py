"""Linked programs by fingerprint. A board's are kept on disk: linking takes seconds, and a board may crash,
and need its traceback explained, long after the process that flashed it has ended."""

import functools
import hashlib
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from platformdirs import user_cache_path

import cellwarden_fw
from cellwarden_hil.builder import linker
from cellwarden_hil.builder.linker import Unit

_programs: dict[str, list[Unit]] = {}


def linked(sources: Mapping[str, str], keep: bool) -> dict[str, Unit]:
    """Each unit under its label, which is the file name that it will give in a traceback."""
    fingerprint = hashlib.sha256(_our_sources() + json.dumps(dict(sources)).encode()).hexdigest()[:12]
    if not _find(fingerprint):
        _programs[fingerprint] = linker.link(sources)
        if keep:
            _save(fingerprint)
    return {f"{fingerprint}-{at}": unit for at, unit in enumerate(_programs[fingerprint])}


def unit_labelled(label: str) -> Unit | None:
    parts = re.fullmatch(r"([0-9a-f]{12})-(\d+)", label)
    return dict(enumerate(_find(parts[1]))).get(int(parts[2])) if parts else None


@functools.cache
def _our_sources() -> bytes:
    digest = hashlib.sha256()
    for package in (cellwarden_fw, linker):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.name.encode() + path.read_bytes())
    return digest.digest()


def _file(fingerprint: str) -> Path:
    return user_cache_path("cellwarden") / "linked" / fingerprint


def _find(fingerprint: str) -> list[Unit]:
    if fingerprint not in _programs:
        with suppress(OSError, ValueError):
            checksum, _, text = _file(fingerprint).read_bytes().partition(b"\n")
            if checksum == _checksum(text):  # this code gets flashed, so a damaged copy must not pass
                _programs[fingerprint] = [
                    Unit(**unit | {"machine_code": bytes.fromhex(unit["machine_code"])})
                    for unit in json.loads(text)
                ]
    return _programs.get(fingerprint, [])


def _save(fingerprint: str) -> None:
    text = json.dumps([asdict(unit) for unit in _programs[fingerprint]], default=bytes.hex).encode()
    unfinished = _file(fingerprint).with_suffix(f".{os.getpid()}")
    with suppress(OSError):
        unfinished.parent.mkdir(parents=True, exist_ok=True)
        unfinished.write_bytes(_checksum(text) + b"\n" + text)
        unfinished.replace(_file(fingerprint))


def _checksum(text: bytes) -> bytes:
    return hashlib.sha256(text).hexdigest().encode()
