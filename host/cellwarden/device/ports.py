"""Finds a board, and finds it again after a restart has taken its USB port away for a moment."""

import argparse
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from serial.tools import list_ports

from cellwarden.errors import InputError
from cellwarden_fw.flight import DOWN
from cellwarden_fw.sense.load import NO_LOAD_MA
from cellwarden_hil.targets import Refused, Target, TargetError
from cellwarden_hil.targets.serial_line import SerialLine

RESTART_PATIENCE_S = 60
_MICROPYTHON_VENDOR = 0xF055
_SETTLING_TICKS = 200
_INRUSH_S = 2
_GREETING_S = 1.0
_BEFORE_RESET_S = 0.5  # the firmware lets its last reply leave first


def add_port_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", help="the board's serial port (default: the one Pyboard that is plugged in)"
    )


def find_port(port: str | None) -> str:
    if port is not None:
        return port
    found = sorted(info.device for info in list_ports.comports() if info.vid == _MICROPYTHON_VENDOR)
    if not found:
        raise InputError("no Pyboard is plugged in; check that the cable carries data, or give --port")
    if len(found) > 1:
        raise InputError(f"several boards are plugged in ({', '.join(found)}); choose one with --port")
    return str(found[0])


@contextmanager
def running_firmware(port: str | None) -> Iterator[Target]:
    with SerialLine(find_port(port)) as line:
        yield Target(line)


def stop_once_down(target: Target, keep_link: bool = False) -> None:
    """A board that has just switched on takes the inrush for a load, until it has seen it gone."""
    try:
        target.stop_firmware(keep_link)
    except Refused:
        for tick in islice(target.watch(), _SETTLING_TICKS):
            loaded = tick.current_ma < -2 * NO_LOAD_MA and tick.uptime_s > _INRUSH_S
            if tick.flight == DOWN or tick.flying or loaded:
                break
        target.stop_firmware(keep_link)


def greet(line: SerialLine) -> Target | None:
    """The firmware, if it answers promptly. A crash or another version of the link raises TargetError."""
    patience_s, line.patience_s = line.patience_s, _GREETING_S
    target = Target(line)
    try:
        target.session.greet()
    except TargetError as error:
        if "no answer" in str(error):
            return None
        raise
    finally:
        line.patience_s = patience_s
    return target


@contextmanager
def restarted_firmware(port: str | None) -> Iterator[Target]:
    time.sleep(_BEFORE_RESET_S)
    deadline = time.monotonic() + RESTART_PATIENCE_S
    while time.monotonic() < deadline:
        try:
            line = SerialLine(find_port(port))
        except (InputError, TargetError):
            time.sleep(0.2)
            continue
        with line:
            try:
                target = greet(line)
            except TargetError as error:
                if isinstance(error.__cause__, OSError):
                    continue  # the port went away only now
                raise
            if target:
                yield target
                return
    raise TargetError(
        f'{port or "the board"}: the firmware did not start again; `mpremote exec "import main"` shows why'
    )
