"""The files that go on a device: the modules that a board's scripts reach, compiled to .mpy."""

import ast
import functools
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import mpy_cross

from cellwarden_hil.boards import board_folder
from cellwarden_hil.emulator.inlining import PACKAGE, firmware_source, for_device, unparse_on_same_lines
from cellwarden_hil.failures import TargetError

_OPTIONAL = f"{PACKAGE}.estimate.optional"
_SCRIPTS = ("boot", "main")  # MicroPython runs these two only from source


def firmware_files(board: str | Path, extra_modules: Iterable[str] = ()) -> dict[str, bytes]:
    """Path on the device -> content, for a board folder or the name of one of ours.

    Optional estimators, and any module that is imported by a computed name, go in `extra_modules`.
    """
    folder = board if isinstance(board, Path) else board_folder(board)
    sources = {path.stem: path.read_text(encoding="utf-8") for path in sorted(folder.glob("*.py"))}
    return device_files(sources, extra_modules)


def bench_files() -> dict[str, bytes]:
    """The emulated board's files, with every optional estimator."""
    return firmware_files("qemu_f405", optional_modules())


def optional_modules() -> list[str]:
    package = firmware_source(_OPTIONAL)
    paths = sorted(package.parent.glob("*.py")) if package else []
    return [_OPTIONAL if path == package else f"{_OPTIONAL}.{path.stem}" for path in paths]


def device_files(sources: Mapping[str, str], extra_modules: Iterable[str] = ()) -> dict[str, bytes]:
    """The files for top-level modules given as name -> source, and for all the firmware that they import."""
    files: dict[str, bytes] = {}
    wanted = list(extra_modules)
    for name, source in sources.items():
        text, imports = _prepare(source)
        wanted += [module for module in imports if not module.startswith(_OPTIONAL)]
        if name in _SCRIPTS:
            files[f"{name}.py"] = text.encode()
        else:
            files[f"{name}.mpy"] = _compile(text, f"{name}.py")
    seen: set[str] = set()
    while wanted:
        module = wanted.pop()
        path = firmware_source(module)
        if module in seen or path is None:
            continue
        seen.add(module)
        text, imports = _prepare(path.read_text(encoding="utf-8"))
        optional = module.startswith(_OPTIONAL)
        wanted += [name for name in imports if optional or not name.startswith(_OPTIONAL)]
        wanted.append(module.rpartition(".")[0])
        stem = module.replace(".", "/") + ("/__init__" if path.stem == "__init__" else "")
        # A folder is a package without an __init__, and even an empty file takes a directory entry.
        if text.strip() or path.stem != "__init__":
            files[f"{stem}.mpy"] = _compile(text, f"{stem.partition('/')[2]}.py")
    return dict(sorted(files.items()))


def compile_module(source: str, name: str) -> bytes:
    return _compile(_prepare(source)[0], name)


@functools.cache
def _prepare(source: str) -> tuple[str, tuple[str, ...]]:
    tree = for_device(source)
    return unparse_on_same_lines(tree), tuple(_imports(tree))


def _imports(tree: ast.Module) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@functools.cache
def _compile(text: str, name: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "module.mpy")
        command = [mpy_cross.mpy_cross, "-march=armv7m", "-s", name, "-o", str(output), "-"]
        compiler = subprocess.run(command, input=text, capture_output=True, encoding="utf-8")
        if compiler.returncode:
            raise TargetError(f"{name} does not compile for the device:\n{compiler.stderr.strip()}")
        return output.read_bytes()
