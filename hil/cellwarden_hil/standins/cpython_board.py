"""Runs a board's own `boot.py` and `main.py` in CPython, with stand-ins for the built-in modules."""

import builtins
import os
import sys
import threading
import tty
from array import array
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any, Self

from cellwarden_hil.standins import device
from cellwarden_hil.standins.device import calls
from cellwarden_hil.standins.flash import FlashController

_DEVICE_FOLDER = Path(device.__file__).parent
_CHANNEL = f"{device.__name__}.channel"


class PoweredOff(BaseException):
    """Ends the device's thread."""


class _Reset(BaseException):
    pass


class CpythonBoard:
    """The same face as `Emulator`: a context manager with a `port`. There is no REPL behind it."""

    def __init__(self, folder: Path, flash_image: bytes, on_call: Callable[[bytes], bytes]) -> None:
        self.flash = FlashController(flash_image, lambda: self._modules[_CHANNEL].ask(calls.FLASH_ERASE))
        self._crashes: list[BaseException] = []
        self.at_repl = False
        self._folder = folder
        self._on_call = on_call
        self._memory = {
            0x080C0000: self.flash.words,
            0x10000000: bytearray(0x10000),
            0x40023C00: self.flash,
            0x40024000: array("i", range(1024)),
        }
        self._modules: dict[str, Any] = {}
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> Self:
        self._device_end, self._user_end = os.openpty()
        tty.setraw(self._user_end)
        os.set_blocking(self._device_end, False)
        self.port = os.ttyname(self._user_end)
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._thread.join()
        os.close(self._device_end)
        os.close(self._user_end)

    def check_running(self) -> None:
        """Raise what the firmware printed as a crash, once."""
        if self._crashes:
            raise self._crashes.pop(0)

    def _run(self) -> None:
        while True:
            self.flash.reset()
            self._modules = self._built_in_modules()
            try:
                for script in ("boot", "main"):
                    self._import(script)
                self.at_repl = True
            except _Reset:
                continue
            except PoweredOff:
                pass
            except BaseException as crash:
                self._crashes.append(crash)
            return

    def _built_in_modules(self) -> dict[str, Any]:
        return {
            "emulator": SimpleNamespace(
                call=self._call, instructions=lambda: 0, readinto=self._read_port, write=self._write_port
            ),
            "gc": SimpleNamespace(mem_alloc=lambda: 0, threshold=lambda amount: None),
            "micropython": SimpleNamespace(kbd_intr=lambda character: None),
            "sys": SimpleNamespace(implementation=sys.implementation, print_exception=self._crashes.append),
            "uctypes": SimpleNamespace(
                bytearray_at=lambda address, size: self._memory[address],
                sizeof=lambda buffer: memoryview(buffer).nbytes,
                finish_erase=lambda: None,
            ),
            "uos": SimpleNamespace(),
            "umachine": SimpleNamespace(reset=self._reset),
        }

    def _import(self, name: str, *context: Any) -> Any:
        """Board and stand-in files are loaded afresh after each reset, and import by this same rule."""
        if name not in self._modules:
            stem = "channel" if name == _CHANNEL else name
            paths = [
                path for folder in (self._folder, _DEVICE_FOLDER) if (path := folder / f"{stem}.py").exists()
            ]
            if not paths:
                return builtins.__import__(name, *context)
            module = self._modules[name] = ModuleType(name)
            vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
            exec(compile(paths[0].read_text(encoding="utf-8"), paths[0], "exec"), vars(module))
        return self._modules[name]

    def _call(self, request: bytearray, size: int, reply: bytearray) -> int:
        answer = self._on_call(bytes(request[:size]))
        reply[: len(answer)] = answer
        return len(answer)

    def _read_port(self, buffer: bytearray) -> int:
        with suppress(BlockingIOError):
            return os.readv(self._device_end, [buffer])
        return 0

    def _write_port(self, buffer: bytearray, count: int) -> int:
        with suppress(BlockingIOError):
            return os.write(self._device_end, buffer[:count])
        return 0

    def _reset(self) -> None:
        raise _Reset
