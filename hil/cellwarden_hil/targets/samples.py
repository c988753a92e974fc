"""Samples on their way to a target: as rows of words, and packed for the link."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cellwarden_fw.link.packing import pack
from cellwarden_fw.sample import ABSENT, MAX_CELLS, MAX_THERMISTORS, Sample

# A row is dt_ms, current_ma, pack_mv, load_mv and flags, then the temperatures, then the cells.
TEMPERATURES = slice(5, 5 + MAX_THERMISTORS)
CELLS = slice(TEMPERATURES.stop, TEMPERATURES.stop + MAX_CELLS)
ROW_WORDS = CELLS.stop

_LARGEST = -ABSENT


@dataclass(frozen=True)
class Samples:
    """Columns in the firmware's units, one row a sample. What is left out is ABSENT.

    A scalar stands for a whole column. Values saturate at the 30 bits that the firmware works in.
    """

    dt_ms: ArrayLike
    current_ma: ArrayLike
    cell_uv: ArrayLike | None = None
    temp_cdeg: ArrayLike | None = None
    pack_mv: ArrayLike | None = None
    load_mv: ArrayLike | None = None
    flags: ArrayLike | None = None

    def __len__(self) -> int:
        return int(np.size(self.current_ma))

    def blocks(self, size: int) -> Iterator[NDArray[np.int32]]:
        count = len(self)
        flags = 0 if self.flags is None else self.flags
        firsts = (0, 1, 2, 3, 4, TEMPERATURES.start, CELLS.start)
        given = (self.dt_ms, self.current_ma, self.pack_mv, self.load_mv, flags, self.temp_cdeg, self.cell_uv)
        columns = [(first, np.asarray(values)) for first, values in zip(firsts, given, strict=True)]
        for start in range(0, count, size):
            rows = np.full((min(size, count - start), ROW_WORDS), ABSENT, np.int32)
            for first, values in columns:
                if values.dtype != object:
                    part = (
                        values[start : start + size].reshape(len(rows), -1) if values.ndim else values[None]
                    )
                    rows[:, first : first + part.shape[-1]] = np.rint(np.clip(part, -_LARGEST, _LARGEST))
            yield rows


def row_of(sample: Sample) -> "array[int]":
    numbers = array("i", (sample.dt_ms, sample.current_ma, sample.pack_mv, sample.load_mv, sample.flags))
    return numbers + sample.temp_cdeg + sample.cell_uv


def first_row() -> "array[int]":
    """What a device that has just been powered up takes the previous sample to have been."""
    return array("i", [0] * TEMPERATURES.start + [ABSENT] * (ROW_WORDS - TEMPERATURES.start))


def pack_rows(rows: Sequence["array[int]"], previous: "array[int]", room: int) -> tuple[int, bytes]:
    """As many rows as fit in `room` bytes, each against the one before. Returns their count too."""
    out = bytearray(room + 6 * ROW_WORDS)
    before = array("i", previous)
    size = 0
    for count, row in enumerate(rows):
        at = size
        for part in (slice(0, TEMPERATURES.start), TEMPERATURES, CELLS):
            at = pack(out, at, row, part.start, part.stop - part.start, before, part.start)
        if at > room:
            return count, bytes(out[:size])
        size = at
    return len(rows), bytes(out[:size])
