"""Bytes to and from a board or the emulator, through pyserial."""

import errno
import os
from typing import TYPE_CHECKING, Self

import serial

from cellwarden_hil.failures import TargetError

if TYPE_CHECKING:
    from cellwarden_hil.emulator import Emulator

_BAUD = 115200
_READ_WAIT_S = 0.05
_WRITE_WAIT_S = 30


class SerialLine:
    def __init__(self, port: str, emulator: "Emulator | None" = None) -> None:
        self.name = "qemu" if emulator else port
        # An emulator shares the processor with whatever else runs, and may be slow to start.
        self.patience_s = 60.0 if emulator else 15.0
        self._emulator = emulator
        try:
            self._port = serial.serial_for_url(
                port, _BAUD, timeout=_READ_WAIT_S, write_timeout=_WRITE_WAIT_S, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise TargetError(f"{port}: {_why_not_open(error)}") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._port.close()

    def read(self) -> bytes:
        """What has arrived, after a short wait for the first byte."""
        try:
            data: bytes = self._port.read(self._port.in_waiting or 1)
        except OSError as error:
            raise self._lost() from error
        if not data and self._emulator:
            self._emulator.check_running()
        return data

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError as error:
            raise self._lost() from error

    def halt(self) -> bool:
        """Ask a hung device for its traceback; False if there is no way to."""
        if self._emulator:
            self._emulator.halt()
        return self._emulator is not None

    def _lost(self) -> TargetError:
        return TargetError(f"{self.name}: the connection was lost; is the cable plugged in?")


def _why_not_open(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.ENOENT:
        return "no such serial port; a target is host, qemu or a port such as /dev/ttyACM0"
    if number in (errno.EAGAIN, errno.EBUSY):
        return "the port is in use by another program"
    if number == errno.EACCES:
        return "no permission to use the port; on Linux, join the dialout group"
    return f"cannot be used as a serial port ({os.strerror(number) if number else error})"
