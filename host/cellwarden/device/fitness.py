"""Whether a board's MicroPython can run the files, checked before anything on it is changed."""

from collections.abc import Mapping
from dataclasses import dataclass

from mpremote.transport_serial import SerialTransport

from cellwarden.errors import InputError

_OLDEST = (1, 23)
_CORTEX_M3_AND_UP = range(5, 9)  # armv7m to armv7emdp, as .mpy files number them
_LAST_WORD_BEFORE_JOURNAL = 0x080BFFFC
_ADVICE = "install MicroPython 1.23 to 1.29 from micropython.org"


@dataclass(frozen=True)
class MicroPython:
    version: tuple[int, ...]
    machine: str
    mpy: int  # sys.implementation._mpy: format, its minor version and the architecture

    @staticmethod
    def of(transport: SerialTransport) -> "MicroPython":
        transport.exec("from sys import implementation as i")
        return MicroPython(
            *transport.eval("(i.version[:3], getattr(i, '_machine', ''), getattr(i, '_mpy', 0))")
        )

    def __str__(self) -> str:
        return f"MicroPython {'.'.join(map(str, self.version))} on {self.machine or 'an unnamed board'}"

    def check_loads(self, files: Mapping[str, bytes]) -> None:
        if self.version < _OLDEST:
            raise InputError(f"{self} is too old; {_ADVICE}")
        major, minor, architecture = self.mpy & 0xFF, self.mpy >> 8 & 3, self.mpy >> 10 & 15
        for path, content in files.items():
            if not path.endswith(".mpy"):
                continue
            native = content[2] >> 2
            if content[1] != major or native and content[2] & 3 != minor:
                wanted = f"{content[1]}.{content[2] & 3}" if native else content[1]
                raise InputError(f"{self} loads .mpy {major}.{minor}, and ours are {wanted}; {_ADVICE}")
            if native and architecture not in _CORTEX_M3_AND_UP:
                raise InputError(f"{self} cannot run Cortex-M3 code")


def check_pyboard(transport: SerialTransport, micropython: MicroPython) -> None:
    """The firmware erases the last two flash sectors for its journal, so nothing else may live there."""
    if "STM32F405" not in micropython.machine:
        raise InputError(f"{micropython} is not a Pyboard v1.1; --board takes another board's folder")
    transport.exec("import os, stm")
    if transport.eval(f"stm.mem32[{_LAST_WORD_BEFORE_JOURNAL}] & 0xFFFFFFFF") != 0xFFFFFFFF:
        raise InputError(f"{micropython} reaches into the flash that holds the pack's records; {_ADVICE}")
    mounts = transport.eval("os.listdir('/')")
    if "rom" in mounts:
        raise InputError("the board has a ROMFS in the flash that holds the pack's records; erase it first")
    if "sd" in mounts:
        raise InputError("the board would start from its SD card; take the card out")
