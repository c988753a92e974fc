"""One running QEMU, with its console on a pseudo-terminal and its /flash in a temporary file."""

import functools
import os
import socket
import struct
import subprocess
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path, PurePosixPath
from typing import IO, Self

from cellwarden_hil.emulator import system
from cellwarden_hil.emulator.image import micropython_image
from cellwarden_hil.failures import TargetError

PYBOARD_FLASH_BYTES = 112 * 1024
PYBOARD_HEAP_BYTES = 106_128  # with the collector's own tables. That leaves 103,680, as on a stock Pyboard.

_MACHINE = [system.QEMU, "-machine", "netduinoplus2", "-display", "none"]
# Its input closes when this process ends, however that happens, and it then takes QEMU along.
_REAPER = ["sh", "-c", 'read _; kill -9 "$0"']


class Emulator:
    """A context manager that powers up a Pyboard-like device with `files` in /flash.

    `port` is its console, for pyserial or mpremote. `on_call` answers the device's `emulator.call`,
    on another thread. With `count_instructions`, `emulator.instructions()` is exact. `heap_bytes` can be
    13 KB above a Pyboard's, for stand-ins of what a Pyboard has in ROM. `image` is another MicroPython.
    """

    def __init__(
        self,
        files: Mapping[str, bytes] | None = None,
        *,
        flash_bytes: int = 1024 * 1024,
        heap_bytes: int = PYBOARD_HEAP_BYTES,
        on_call: Callable[[bytes], bytes] | None = None,
        count_instructions: bool = False,
        image: Path | None = None,
    ) -> None:
        self._image = image
        self._files = files or {}
        self._flash_bytes = flash_bytes
        self._heap_bytes = heap_bytes
        self._on_call = on_call
        self._count_instructions = count_instructions
        self._powered = ExitStack()
        self._call_failure: BaseException | None = None

    def __enter__(self) -> Self:
        if os.name != "posix":
            raise TargetError("the emulator needs Linux, macOS or WSL; --target host runs anywhere")
        import tty  # Windows has none, and must still be able to import this module

        self._image = self._image or micropython_image()
        system.require(system.QEMU)
        with ExitStack() as stack:
            self._disk, self._install, self._complaints = (
                stack.enter_context(tempfile.TemporaryFile(buffering=0)) for _ in range(3)
            )
            self._disk.truncate(self._flash_bytes)
            self._install.write(_install_entries(self._files))
            self._install.seek(0)
            self._device_end, user_end = os.openpty()
            stack.callback(os.close, self._device_end)
            stack.callback(os.close, user_end)
            tty.setraw(user_end)
            self.port = os.ttyname(user_end)
            stack.callback(self._powered.close)
            self._power_up()
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._resources.close()
        if self._call_failure:
            raise self._call_failure

    @property
    def pid(self) -> int:
        return self._qemu.pid

    def power_cycle(self) -> None:
        """Cut the power at once and restore it. Only /flash is kept."""
        self._powered.close()
        self._power_up()

    def halt(self) -> None:
        """Make the device print where it is, as a traceback. It needs a power cycle afterwards."""
        with suppress(OSError):
            self._halt_line.send(b"!")

    def check_running(self) -> None:
        if self._call_failure:
            raise self._call_failure
        if (status := self._qemu.poll()) is not None:
            self._complaints.seek(0)
            said = self._complaints.read().decode(errors="replace").strip()
            raise TargetError(f"QEMU ended with status {status}. {said}".strip())

    def _power_up(self) -> None:
        requests, device_requests = os.pipe()
        device_replies, replies = os.pipe()
        server = threading.Thread(
            target=self._serve_calls, args=(open(requests, "rb"), open(replies, "wb")), daemon=True
        )
        server.start()
        self._powered.callback(server.join)
        self._halt_line, device_halt_line = socket.socketpair()
        self._powered.enter_context(self._halt_line)
        host_files = (self._disk.fileno(), self._install.fileno(), device_replies, device_requests)
        try:
            self._qemu = subprocess.Popen(
                self._command(host_files, device_halt_line.fileno()),
                stdin=self._device_end,
                stdout=self._device_end,
                stderr=self._complaints,
                pass_fds=(*host_files, device_halt_line.fileno()),
                start_new_session=True,
            )
        finally:
            os.close(device_requests)
            os.close(device_replies)
            device_halt_line.close()
        self._powered.callback(_end, self._qemu)
        reaper = subprocess.Popen([*_REAPER, str(self.pid)], stdin=subprocess.PIPE, start_new_session=True)
        self._powered.callback(_end, reaper)

    def _command(self, host_files: tuple[int, ...], halt_line: int) -> list[str]:
        arguments = ",".join(
            f"arg={number}" for number in (*host_files, _spare_ram_address(), self._heap_bytes)
        )
        return [
            *_MACHINE,
            *("-monitor", "none", "-kernel", str(self._image)),
            *("-semihosting-config", f"enable=on,target=native,{arguments}"),
            *("-chardev", "stdio,id=console,signal=off", "-serial", "chardev:console"),
            *("-chardev", f"socket,id=halt,fd={halt_line}", "-serial", "chardev:halt"),
            *(("-icount", "shift=0") if self._count_instructions else ()),
        ]

    def _serve_calls(self, requests: IO[bytes], replies: IO[bytes]) -> None:
        with suppress(BrokenPipeError), requests, replies:
            while len(header := requests.read(4)) == 4:
                size = int.from_bytes(header, "little")
                request = requests.read(size)
                if len(request) < size or self._on_call is None:
                    return
                try:
                    reply = self._on_call(request)
                except BaseException as failure:
                    self._call_failure = failure
                    return
                replies.write(len(reply).to_bytes(4, "little") + reply)
                replies.flush()


def _end(process: subprocess.Popen[bytes]) -> None:
    with process:
        process.kill()


def _install_entries(files: Mapping[str, bytes]) -> bytes:
    """The list that boards/qemu_f405/micropython/disk.c unpacks onto a blank disk."""
    folders = sorted({str(folder) for path in files for folder in PurePosixPath(path).parents} - {"."})
    entries = [(folder.encode(), -1, b"") for folder in folders]
    entries += [(path.encode(), len(content), content) for path, content in files.items()]
    return b"".join(struct.pack("<ii", len(path), size) + path + content for path, size, content in entries)


@functools.cache
def _spare_ram_address() -> int:
    """Newer QEMUs put the chip's last 64 KB where they really are; older ones add them to the main RAM."""
    memory_map = subprocess.run(
        [*_MACHINE, "-S", "-serial", "null", "-monitor", "stdio"],
        input=b"info mtree\nquit\n",
        capture_output=True,
    ).stdout
    return 0x10000000 if b"0000000010000000-000000001000ffff" in memory_map else 0x20020000
