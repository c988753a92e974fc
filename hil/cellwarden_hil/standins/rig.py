"""A whole board on the bench: its real files, in CPython or QEMU, wired to the chip model and a pack.

with BoardRig(config, Pack(PackSpec(series=6)), "qemu") as rig:
    rig.run(5)
    rig.hardware.i2c.nack_share = 0.1
    rig.run(60)
"""

import math
import os
import struct
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Self

from cellwarden_fw.config import Config
from cellwarden_fw.store.ram_flash import blank_flash
from cellwarden_fw.store.store import Store
from cellwarden_hil.boards import board_folder
from cellwarden_hil.builder.bundle import compile_module, explain, firmware_files
from cellwarden_hil.emulator import Emulator
from cellwarden_hil.emulator.machine import PYBOARD_HEAP_BYTES
from cellwarden_hil.failures import TargetError
from cellwarden_hil.simulator import Pack
from cellwarden_hil.standins import device
from cellwarden_hil.standins.cpython_board import CpythonBoard, PoweredOff
from cellwarden_hil.standins.device import calls
from cellwarden_hil.standins.flash import SECTOR_WORDS
from cellwarden_hil.standins.harness import Harness
from cellwarden_hil.standins.pyboard import PyboardHardware
from cellwarden_hil.targets import Target, Telemetry
from cellwarden_hil.targets.serial_line import SerialLine

BOARD = "pyboard_bq76952"
DISPLAY_MODULE = "cellwarden_fw.drivers.display"
STANDIN_HEAP_BYTES = 13 * 1024  # what the stand-ins take, which a Pyboard has in ROM
_LOOK_AFTER_S = 3
_SILENCE_S = 60


def standin_files() -> dict[str, bytes]:
    """What makes the emulator pass for a Pyboard."""
    files = {}
    for path in Path(device.__file__).parent.glob("[a-z]*.py"):
        folder = device.__name__.replace(".", "/") + "/" if path.stem in ("calls", "channel") else ""
        files[f"{folder}{path.stem}.mpy"] = compile_module(path.read_text(encoding="utf-8"), path.name)
    return files


class _SteppingLine(SerialLine):
    """Runs the board while the host waits for it."""

    def __init__(self, rig: "BoardRig") -> None:
        super().__init__(rig.port)
        self._rig = rig

    def read(self) -> bytes:
        if not self._port.in_waiting:
            self._rig.run(0.05)
        return super().read()


class BoardRig:
    """Simulated time passes only in `run` and `running`. `config` is already stored, unless it is None.

    In QEMU, `files` replace the board's own in /flash, and instructions and heap are counted.
    """

    def __init__(
        self,
        config: Config | None,
        pack: Pack,
        target: str = "host",
        *,
        files: Mapping[str, bytes] | None = None,
        born_with_crc: bool = False,
        count_instructions: bool = False,
    ) -> None:
        self.pack = pack
        self.harness = Harness(pack, config.shunt_uohm / 1e6 if config else 0.0005, 4)
        self.chip = self.harness.chip
        self.hardware = PyboardHardware(self.harness, born_with_crc)
        self._config = config
        self._image_sent = self._off = False
        self._until_s = 0.0
        self._answered = 0
        self._paused = False
        self._failure: BaseException | None = None
        self._turn = threading.Condition()
        self.board: Emulator | CpythonBoard
        if target == "qemu":
            if files is None:
                files = firmware_files(BOARD, [DISPLAY_MODULE] if config and config.display else [])
            self.board = Emulator(
                {**standin_files(), **files},
                on_call=self._answer,
                count_instructions=count_instructions,
                heap_bytes=PYBOARD_HEAP_BYTES + STANDIN_HEAP_BYTES,
            )
        else:
            self.board = CpythonBoard(board_folder(BOARD), self._flash_image(SECTOR_WORDS), self._answer)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self.board)
            self.port = self.board.port
            stack.callback(self._power_off)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()
        if self._failure:
            raise self._failure

    @property
    def now_s(self) -> float:
        return self.harness.now_s

    def run(self, seconds: float) -> None:
        """Returns with the device waiting in its first call after that time."""
        with self._turn:
            self._until_s = self.now_s + seconds
            self._paused = False
            self._turn.notify_all()
            heard, heard_at, printed = self._answered, time.monotonic(), ""
            while not self._turn.wait_for(lambda: self._paused or self._failure, 0.2):
                self.board.check_running()
                if isinstance(self.board, CpythonBoard) and self.board.at_repl:
                    break
                if self._answered != heard:
                    heard, heard_at = self._answered, time.monotonic()
                elif time.monotonic() - heard_at > _LOOK_AFTER_S:
                    printed += self._console()
                    if printed.endswith(">>> ") or time.monotonic() - heard_at > _SILENCE_S:
                        raise TargetError(f"the board's firmware has stopped\n{explain(printed)}")
        self.board.check_running()
        if self._failure:
            raise self._failure

    @contextmanager
    def running(self) -> Iterator[str]:
        """Let the board run by itself, so that tools can talk to it. Gives its port."""
        with self._turn:
            self._until_s = math.inf
            self._turn.notify_all()
        try:
            yield self.port
        finally:
            with self._turn:
                self._until_s = 0.0

    def telemetry(self) -> Telemetry:
        """One of the next ticks, fetched over USB. A few tenths of a second pass."""
        with _SteppingLine(self) as line:
            return next(Target(line).watch())

    def _console(self) -> str:
        port = os.open(self.port, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
        try:
            return os.read(port, 4096).decode(errors="replace")
        except BlockingIOError:
            return ""
        finally:
            os.close(port)

    def _power_off(self) -> None:
        with self._turn:
            self._off = True
            self._turn.notify_all()

    def _answer(self, request: bytes) -> bytes:
        call, sector_bytes = struct.unpack_from("<2i", request)
        if self._until_s == math.inf and call == calls.SLEEP:
            time.sleep(0.0005)  # leave the tools some processor
        with self._turn:
            while self.now_s >= self._until_s and not self._off:
                self._paused = True
                self._turn.notify_all()
                self._turn.wait()
            if self._off and isinstance(self.board, CpythonBoard):
                raise PoweredOff
            self._answered += 1
            if call == calls.FLASH_IMAGE:
                image = b"" if self._image_sent else self._flash_image(sector_bytes // 4)
                self._image_sent = True
                return image
            try:
                return self.hardware.answer(request)
            except AssertionError as broken_rule:
                self._failure = broken_rule  # the firmware's own handlers must not hide it
                self._turn.notify_all()
                raise

    def _flash_image(self, sector_words: int) -> bytes:
        flash = blank_flash(sector_words)
        if self._config:
            Store(flash, None).save_config(self._config.to_blob())
        return bytes(flash.words)
