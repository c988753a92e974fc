"""What a target sent on its buses, as files that other people's tools read."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from cellwarden_fw.wire.plain import BASE_ID, ID_STRIDE
from cellwarden_hil.bus.dbc import dbc_text

FILE_NAMES = ("can.log", "mavlink.bin", "cellwarden.dbc")


class Frame(NamedTuple):
    time_s: float
    can_id: int
    extended: bool
    data: bytes


class BusRecording:
    """`start_s` is the time of the target's start on the clock that the files should carry."""

    def __init__(self, start_s: float = 0.0) -> None:
        self.start_s = start_s
        self.frames: list[Frame] = []
        self.serial: list[tuple[float, bytes]] = []

    def add(self, traffic: Any) -> None:
        """Take what a target's `take_bus()` gave."""
        self.frames += (
            Frame(self.start_s + time_ms / 1000, can_id, bool(extended), bytes(data))
            for time_ms, can_id, extended, data in traffic.can
        )
        self.serial += ((self.start_s + time_ms / 1000, bytes(data)) for time_ms, data in traffic.uart)

    def dbc(self) -> str:
        """The DBC file for the ids that this pack used."""
        plain_id = next((frame.can_id for frame in self.frames if not frame.extended), BASE_ID)
        return dbc_text((plain_id - BASE_ID) // ID_STRIDE)

    def write(self, folder: Path) -> None:
        log, mavlink, dbc = (folder / name for name in FILE_NAMES)
        with log.open("w", encoding="ascii", newline="\n") as file:
            file.writelines(self._candump_lines())
        mavlink.write_bytes(b"".join(data for _, data in self.serial))
        dbc.write_text(self.dbc(), encoding="ascii", newline="\n")

    def _candump_lines(self) -> Iterator[str]:
        shift_s = max(0.0, -self.start_s)  # the format has no negative times
        for time_s, can_id, extended, data in self.frames:
            yield f"({time_s + shift_s:017.6f}) can0 {can_id:0{8 if extended else 3}X}#{data.hex().upper()}\n"
