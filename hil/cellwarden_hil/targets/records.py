"""Telemetry and bus traffic as the host sees them, laid out by the firmware's own tables."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellwarden_fw.link import protocol
from cellwarden_fw.link.packing import unpack
from cellwarden_fw.link.telemetry import ARRAYS, EXTRAS, NUMBERS, array_length

Columns = dict[str, NDArray[Any]]

_SAMPLE, _GAUGE = 0, 2


def _host_name(part: int, name: str) -> str:
    if part == _SAMPLE and name not in ("dt_ms", "flags", "load_mv"):
        return "raw_" + name
    return "mean_current_ma" if (part, name) == (_GAUGE, "current_ma") else name


class Layout:
    """Where each field is among a record's words. Extras that an older firmware does not send read as 0."""

    def __init__(self, series: int) -> None:
        self.series = series
        names = ["time_ms"]
        names += [_host_name(part, name) for part, row in enumerate(NUMBERS) for name in row]
        self.places: dict[str, int | slice] = {name: index for index, name in enumerate(names)}
        self._runs = [slice(0, len(names))]
        for part, row in enumerate(ARRAYS):
            for name in row:
                start = self._runs[-1].stop
                self._runs.append(slice(start, start + array_length(name, series)))
                self.places[_host_name(part, name)] = self._runs[-1]
        self._first_extra = self._runs[-1].stop
        self.places |= {name: index for index, name in enumerate(EXTRAS, self._first_extra)}
        self.words = self._first_extra + len(EXTRAS)

    def blank(self) -> "array[int]":
        return array("i", bytes(4 * self.words))

    def unpack(self, data: bytes, at: int, record: "array[int]") -> int:
        """Bring `record` up to date from data[at:]; returns where the next one starts."""
        for run in self._runs:
            at = unpack(data, at, len(data), record, run.start, run.stop - run.start)
        return at

    def unpack_extras(self, data: bytes, at: int, record: "array[int]") -> int:
        """The same for what follows. Those of a newer firmware that this release cannot name are skipped."""
        extras = record[self._first_extra :] + array("i", [0] * data[at])
        end = unpack(data, at + 1, len(data), extras, 0, data[at])
        record[self._first_extra :] = extras[: len(EXTRAS)]
        return end

    def columns(self, records: "array[int]", times_ms: Sequence[int]) -> Columns:
        table = np.frombuffer(records, np.int32).reshape(-1, self.words)
        columns: Columns = {name: table[:, place].copy() for name, place in self.places.items()}
        columns["time_ms"] = np.array(times_ms, np.int64)
        return columns


class Telemetry:
    """One tick. Each field is an attribute: an int, or a list of ints by cell, thermistor or fault."""

    def __init__(self, layout: Layout, record: "array[int]", time_ms: int) -> None:
        self._places = layout.places
        self._record = record
        self.series = layout.series
        self.time_ms = time_ms

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._places:
            raise AttributeError(f"telemetry has no field {name}")
        place = self._places[name]
        return self._record[place] if isinstance(place, int) else self._record[place].tolist()

    def as_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._places}


@dataclass
class BusTraffic:
    """What the firmware sent. `can` has (time_ms, id, extended, data) and `uart` has (time_ms, data)."""

    can: list[tuple[int, int, bool, bytes]] = field(default_factory=list)
    uart: list[tuple[int, bytes]] = field(default_factory=list)

    def take_from(self, data: bytes, at: int, time_ms: int) -> int:
        """Add one step's traffic from data[at:]; returns where its telemetry starts."""
        while (tag := data[at]) != protocol.BUS_END:
            start = at + protocol.BUS_HEAD_BYTES
            end = start + data[at + 1]
            if tag == protocol.BUS_SERIAL:
                self.uart.append((time_ms, data[start:end]))
            else:
                can_id = int.from_bytes(data[at + 2 : start], "little")
                self.can.append((time_ms, can_id, tag == protocol.BUS_CAN_EXTENDED, data[start:end]))
            at = end
        return at + 1
