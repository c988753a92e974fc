"""The files that go on a device: a board's scripts, and the firmware they reach, linked and compiled."""

import functools
import subprocess
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import mpy_cross

from cellwarden_hil.boards import board_folder
from cellwarden_hil.builder.line_tables import thinned
from cellwarden_hil.builder.linked_cache import linked, unit_labelled
from cellwarden_hil.builder.linker import Unit
from cellwarden_hil.builder.linker.kernels import embed
from cellwarden_hil.builder.linker.lowering import lower_kernels
from cellwarden_hil.builder.linker.origins import Origins, by_function, mark_origins, translate
from cellwarden_hil.builder.linker.program import SCRIPTS, is_wanted
from cellwarden_hil.builder.linker.stripping import for_device, unparse
from cellwarden_hil.failures import TargetError

# A real board has no heap for every line's number, so its tracebacks name files and functions only.
_EMULATED = "qemu_f405"
_BY_FUNCTION = "f"  # ends the label of such a file


def board_sources(board: str | Path) -> dict[str, str]:
    folder = board if isinstance(board, Path) else board_folder(board)
    return {path.stem: path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.py"))}


def firmware_files(board: str | Path, extra_modules: Iterable[str] | None = ()) -> dict[str, bytes]:
    """Path on the device -> content, for a board folder or the name of one of ours.

    `extra_modules` names the optional modules that are wanted (other estimators, the display); None is all.
    """
    return _files(linked(board_sources(board), keep=True), extra_modules, exact_lines=board == _EMULATED)


def device_files(sources: Mapping[str, str], extra_modules: Iterable[str] | None = None) -> dict[str, bytes]:
    """The same for any top-level modules, given as name -> source."""
    return _files(linked(sources, keep=False), extra_modules, exact_lines=True)


def _files(
    units: Mapping[str, Unit], extra_modules: Iterable[str] | None, exact_lines: bool
) -> dict[str, bytes]:
    wanted = None if extra_modules is None else set(extra_modules)
    files = {}
    for label, unit in units.items():
        if unit.name in SCRIPTS:
            files[f"{unit.name}.py"] = unit.text.encode()
        elif all(is_wanted(name, wanted) for name in unit.modules[-1:]):  # the last is what imports the rest
            compiled = compile_text(unit.text, label if exact_lines else label + _BY_FUNCTION)
            if not exact_lines:
                compiled = thinned(compiled, [int(line) for line in by_function(unit.origins)["lines"]])
            path = unit.name.replace(".", "/") + ".mpy"
            files[path] = embed(compiled, unit.machine_code) if unit.machine_code else compiled
    return files


def compile_module(source: str, name: str) -> bytes:
    """One module by itself, its names unchanged. It may take only single constants from the firmware."""
    tree = for_device(source, name, {})
    mark_origins(tree, name)
    lower_kernels([tree])
    return compile_text(unparse(tree), name)


def explain(traceback: str) -> str:
    """A device's traceback with the files, lines and functions of the sources."""
    return translate(traceback, _origins_of)


def _origins_of(label: str) -> Origins | None:
    unit = unit_labelled(label.removesuffix(_BY_FUNCTION))
    if unit is None:
        return None
    return by_function(unit.origins) if label.endswith(_BY_FUNCTION) else unit.origins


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
