"""The files that go on a device: a board's scripts, and the firmware they reach, linked and compiled."""

import functools
import hashlib
import json
import re
import subprocess
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import mpy_cross
from platformdirs import user_cache_path

from cellwarden_hil.boards import board_folder
from cellwarden_hil.emulator.linker import Unit, link
from cellwarden_hil.emulator.linker.inlining import for_device, unparse
from cellwarden_hil.emulator.linker.kernels import embed
from cellwarden_hil.emulator.linker.origins import Origins, translate
from cellwarden_hil.emulator.linker.program import OPTIONAL
from cellwarden_hil.failures import TargetError

_origins: dict[str, Origins] = {}  # by the name that a compiled unit gives in a traceback


def board_sources(board: str | Path) -> dict[str, str]:
    folder = board if isinstance(board, Path) else board_folder(board)
    return {path.stem: path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.py"))}


def firmware_files(board: str | Path, extra_modules: Iterable[str] = ()) -> dict[str, bytes]:
    """Path on the device -> content, for a board folder or the name of one of ours.

    `extra_modules` names the optional modules that are wanted: other estimators, the display.
    """
    sources = board_sources(board)
    # A board may crash long after this process has ended.
    with suppress(OSError):
        for unit in _link(tuple(sources.items())):
            path = _origins_file(_label(unit))
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(json.dumps(unit.origins))
    return device_files(sources, extra_modules)


def device_files(sources: Mapping[str, str], extra_modules: Iterable[str] | None = None) -> dict[str, bytes]:
    """The files for top-level modules given as name -> source; with every optional module by default."""
    wanted = None if extra_modules is None else set(extra_modules)
    files = {}
    for unit in _link(tuple(sources.items())):
        if unit.name in sources:
            files[f"{unit.name}.py"] = unit.text.encode()
        elif wanted is None or all(not name.startswith(OPTIONAL) or name in wanted for name in unit.modules):
            _origins[_label(unit)] = unit.origins
            compiled = compile_text(unit.text, _label(unit))
            path = unit.name.replace(".", "/") + ".mpy"
            files[path] = embed(compiled, unit.machine_code) if unit.machine_code else compiled
    return files


def compile_module(source: str, name: str) -> bytes:
    """One module by itself, its names unchanged. It may take only single constants from the firmware."""
    return compile_text(unparse(for_device(source, {})), name)


def explain(traceback: str) -> str:
    """A device's traceback with the files, lines and functions of the sources."""
    return translate(traceback, _origins_of)


@functools.lru_cache(maxsize=8)
def _link(sources: tuple[tuple[str, str], ...]) -> list[Unit]:
    return link(dict(sources))


def _label(unit: Unit) -> str:
    return hashlib.sha256((unit.text + repr(unit.origins)).encode()).hexdigest()[:8]


def _origins_file(label: str) -> Path:
    return user_cache_path("cellwarden") / "origins" / f"{label}.json"


def _origins_of(label: str) -> Origins | None:
    if label not in _origins and re.fullmatch("[0-9a-f]{8}", label):
        with suppress(OSError, ValueError):
            _origins[label] = json.loads(_origins_file(label).read_text())
    return _origins.get(label)


@functools.lru_cache(maxsize=256)
def compile_text(text: str, name: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "module.mpy")
        options = ["-march=armv7m", "-X", "heapsize=32M", "-s", name, "-o", str(output)]
        compiler = subprocess.run(
            [mpy_cross.mpy_cross, *options, "-"], input=text, capture_output=True, encoding="utf-8"
        )
        if compiler.returncode:
            raise TargetError(
                f"the firmware does not compile for the device\n{explain(compiler.stderr)}".strip()
            )
        return output.read_bytes()
