"""Brings a board to MicroPython's raw REPL, whatever it is doing, and holds it there through mpremote."""

import io
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from cellwarden.device.ports import RESTART_PATIENCE_S, find_port, greet, stop_once_down
from cellwarden.errors import InputError
from cellwarden_hil.targets import Refused, TargetError
from cellwarden_hil.targets.serial_line import SerialLine

_PROMPT_WAIT_S = 0.5
_READ_WAIT_S = 30
_TO_PROMPT = b"\r\x03\x03\x02"  # stop a program or a paste, then leave the raw REPL


def stop_firmware(port: str | None) -> bytes | None:
    """Leave the board at its prompt. Gives its configuration if it was running our firmware with one.

    Our firmware ignores Ctrl-C and keeps a watchdog, so it is asked over the link, and refuses in flight.
    """
    config, stopped, opened = None, False, False
    cause = "it answers neither as Cellwarden nor as MicroPython"
    deadline = time.monotonic() + RESTART_PATIENCE_S
    while time.monotonic() < deadline:
        try:
            with SerialLine(find_port(port)) as line:
                opened = True
                # No Ctrl-C during our own restart: it would leave the request to stop unread.
                if _prompts(line, b"\r" if stopped else _TO_PROMPT):
                    return config
                if not stopped and (target := greet(line)):
                    with suppress(Refused):
                        config = target.read_config()
                    stop_once_down(target)
                    stopped = True
        except (InputError, TargetError) as error:
            if isinstance(error, Refused) or not opened:
                raise
            cause = str(error).partition(": ")[2].partition("\n")[0] or cause
            time.sleep(0.2)
    raise TargetError(
        f"{port or 'the board'}: {cause}. Hold USR, press RST, let go when only the orange LED is lit, "
        "and run this again"
    )


def _prompts(line: SerialLine, keys: bytes) -> bool:
    line.write(keys)
    heard, deadline = b"", time.monotonic() + _PROMPT_WAIT_S
    while time.monotonic() < deadline:
        heard += line.read()
    return heard.endswith(b">>> ")


@contextmanager
def raw_repl(port: str | None) -> Iterator[SerialTransport]:
    """Resets the board at the end. If the cable or the user cuts in, it is left as it stands."""
    name = find_port(port)
    try:
        transport = SerialTransport(name, timeout=_READ_WAIT_S)
        try:
            with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
                transport.enter_raw_repl(timeout_overall=_READ_WAIT_S)
            try:
                yield transport
            except InputError:
                _reset(transport)
                raise
            _reset(transport)
        finally:
            transport.serial.close()
    except (OSError, TransportError) as error:
        cause = " ".join(str(error).split())[-120:]
        raise TargetError(f"{name}: flashing was cut short ({cause}); run it again to finish") from error


def _reset(transport: SerialTransport) -> None:
    # A Pyboard holds the last writes in RAM, and a reset does not save them.
    transport.exec("import os, machine\nif hasattr(os, 'sync'): os.sync()")
    with suppress(OSError, TransportError):  # the port may be gone before the command is acknowledged
        transport.exec_raw_no_follow("machine.reset()")
