"""The records of ArduPilot's onboard log, from its binary form (.bin) or its text form (.log)."""

import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from cellwarden.logs.formats.libraries import optional_library

KIND = "ArduPilot log"
TEXT_SIGNATURE = re.compile(r"^FMT, ?\d+, ?\d+, ?\w+,", re.MULTILINE)

_TEXT_CODES = "nNZMa"


class Record(NamedTuple):
    """`codes` has each field's letter from the log's FMT record."""

    kind: str
    fields: dict[str, Any]
    codes: dict[str, str]


def binary_records(path: Path, kinds: Collection[str]) -> Iterator[Record]:
    reader = optional_library("pymavlink.DFReader", "flights", KIND).DFReader_binary(str(path))
    try:
        while (message := reader.recv_match(type=list(kinds))) is not None:
            codes = dict(zip(message.fmt.columns, message.fmt.format, strict=False))
            yield Record(message.get_type(), message.to_dict(), codes)
    finally:
        reader.close()


def text_records(lines: Iterable[str], kinds: Collection[str]) -> Iterator[Record]:
    """Damaged lines are passed over. pymavlink stops at a byte that is not UTF-8, as old logs have."""
    formats: dict[str, dict[str, str]] = {}
    for line in lines:
        kind, _, rest = line.partition(",")
        if not line.endswith("\n") or (kind != "FMT" and kind not in formats):
            continue
        values = [value.strip() for value in rest.split(",")]
        if kind == "FMT":
            if len(values) > 4 and values[2] in kinds:
                formats[values[2]] = dict(zip(values[4:], values[3], strict=False))
        elif len(values) >= len(codes := formats[kind]):
            try:
                fields = {
                    name: value if codes[name] in _TEXT_CODES else float(value)
                    for name, value in zip(codes, values, strict=False)
                }
            except ValueError:
                continue
            yield Record(kind, fields, codes)
