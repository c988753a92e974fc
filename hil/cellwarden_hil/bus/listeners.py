"""Decode a recording with the protocols' own libraries: dronecan, pymavlink and cantools."""

import math
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Any

from cellwarden_hil.bus.recording import BusRecording

PROTOCOLS = ("dronecan", "mavlink", "plain")


def missing_libraries() -> str | None:
    """Why `listen` cannot run here, or None if it can."""
    missing = [name for name in ("dronecan", "pymavlink", "cantools") if find_spec(name) is None]
    return f"needs {', '.join(missing)}: pip install 'cellwarden[buses]'" if missing else None


@dataclass(frozen=True)
class Reading:
    """What a listener believes. The current has the protocol's own sign; NaN means unknown."""

    time_s: float
    current_a: float
    voltage_v: float
    cell_v: tuple[float, ...]
    temp_c: float
    soc_pct: float
    used_ah: float


@dataclass(frozen=True)
class Message:
    time_s: float
    name: str
    body: Any  # the library's own object


@dataclass
class Heard:
    messages: dict[str, list[Message]] = field(default_factory=lambda: {name: [] for name in PROTOCOLS})
    readings: dict[str, list[Reading]] = field(default_factory=lambda: {name: [] for name in PROTOCOLS})
    errors: list[str] = field(default_factory=list)  # what a library refused

    def named(self, protocol: str, name: str) -> list[Any]:
        return [message.body for message in self.messages[protocol] if message.name == name]


def listen(recording: BusRecording) -> Heard:
    heard = Heard()
    _decode_dronecan(recording, heard)
    _read_dronecan(heard)
    _hear_mavlink(recording, heard)
    _hear_plain(recording, heard)
    return heard


def _decode_dronecan(recording: BusRecording, heard: Heard) -> None:
    from dronecan import transport

    partial: dict[int, list[Any]] = {}
    for time_s, can_id, extended, data in recording.frames:
        if not extended:
            continue
        frame = transport.Frame(can_id, data)
        if frame.start_of_transfer:
            partial[can_id] = []  # as a receiver does, this drops a transfer that a bus fault cut short
        frames = partial.setdefault(can_id, [])
        frames.append(frame)
        if frame.end_of_transfer:
            transfer = transport.Transfer()
            try:
                transfer.from_frames(partial.pop(can_id))
            except transport.TransferError as error:
                heard.errors.append(f"dronecan at {time_s:g} s: {error}")
            else:
                name = transport.get_dronecan_data_type(transfer.payload).full_name.rpartition(".")[2]
                heard.messages["dronecan"].append(Message(time_s, name, transfer.payload))


def _read_dronecan(heard: Heard) -> None:
    """Join each Aux to the BatteryInfo before it, as both autopilots do."""
    info = None
    for message in heard.messages["dronecan"]:
        if message.name == "BatteryInfo":
            info = message.body
        elif message.name == "BatteryInfoAux" and info is not None:
            aux = message.body
            used_ah = (info.full_charge_capacity_wh - info.remaining_capacity_wh) / aux.nominal_voltage
            heard.readings["dronecan"].append(
                Reading(
                    message.time_s,
                    info.current,
                    info.voltage,
                    tuple(aux.voltage_cell),
                    info.temperature - 273.15,
                    info.state_of_charge_pct,
                    used_ah,
                )
            )


def _hear_mavlink(recording: BusRecording, heard: Heard) -> None:
    from pymavlink.dialects.v20 import common

    parser = common.MAVLink(None)
    parser.robust_parsing = True
    for time_s, data in recording.serial:
        for body in parser.parse_buffer(data) or ():
            name = body.get_type()
            if name == "BAD_DATA":
                heard.errors.append(f"mavlink at {time_s:g} s: {body.reason}")
                continue
            heard.messages["mavlink"].append(Message(time_s, name, body))
            if name == "BATTERY_STATUS":
                cell_mv = [mv for mv in body.voltages if mv != 65535] + [mv for mv in body.voltages_ext if mv]
                heard.readings["mavlink"].append(
                    Reading(
                        time_s,
                        math.nan if body.current_battery == -1 else body.current_battery / 100,
                        sum(cell_mv) / 1000,
                        tuple(mv / 1000 for mv in cell_mv),
                        math.nan if body.temperature == 32767 else body.temperature / 100,
                        body.battery_remaining,
                        body.current_consumed / 1000,
                    )
                )


def _hear_plain(recording: BusRecording, heard: Heard) -> None:
    """The frames come in turn, so a reading holds the latest of each signal."""
    import cantools

    database: Any = cantools.database.load_string(recording.dbc(), "dbc")
    latest: dict[str, float] = {}
    for time_s, can_id, extended, data in recording.frames:
        if extended:
            continue
        definition = database.get_message_by_frame_id(can_id)
        signals = definition.decode(data)
        heard.messages["plain"].append(Message(time_s, definition.name, signals))
        latest |= {
            name: value if isinstance(value, int | float) else math.nan for name, value in signals.items()
        }
        if definition.name == "Status":
            temps = [latest.get(f"temp_{n}", math.nan) for n in range(1, 5)]
            cells = (f"cell_{n}_voltage" for n in range(1, 17))
            heard.readings["plain"].append(
                Reading(
                    time_s,
                    latest["current"],
                    latest["pack_voltage"],
                    tuple(latest[name] for name in cells if name in latest),
                    max((temp for temp in temps if not math.isnan(temp)), default=math.nan),
                    latest["soc"],
                    latest.get("used", math.nan),
                )
            )
