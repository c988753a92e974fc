"""Runs one Python function inside the emulator, and brings back its result."""

import ast
import inspect
import symtable
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from cellwarden_hil.builder.bundle import device_files, explain
from cellwarden_hil.emulator.machine import Emulator
from cellwarden_hil.failures import TargetError
from cellwarden_hil.targets.serial_line import SerialLine

_RESULT = "\x1e"  # parts what the function printed from what it returned
_PROMPT = b"\n>>> "
_LAST_WORDS_S = 10


def run_on_device(
    function: Callable[..., Any],
    arguments: Mapping[str, Any] | None = None,
    *,
    modules: Mapping[str, str] | None = None,
    extra_modules: Iterable[str] | None = None,
    files: Mapping[str, bytes] | None = None,
    patience_s: float = 300,
    **emulator_options: Any,
) -> Any:
    """Call a module-level `function` on a fresh device. Arguments and result are literals.

    It takes along the statements of its own module that it needs, and the firmware that they import.
    `modules` are further sources by name, and `files` go into /flash as they are.
    """
    name = function.__module__.rpartition(".")[2].replace("__main__", "script")
    keywords = ", ".join(f"{key}={value!r}" for key, value in (arguments or {}).items())
    sources = {
        **(modules or {}),
        name: _with_what_it_needs(function),
        "main": f"from {name} import {function.__name__} as run\nprint({_RESULT!r} + repr(run({keywords})))",
    }
    everything = device_files(sources, extra_modules) | dict(files or {})
    with Emulator(everything, **emulator_options) as emulator:
        with SerialLine(emulator.port, emulator) as line:
            output = _read_to_prompt(line, patience_s)
            if not output.endswith(_PROMPT):
                line.halt()
                output += f"no result in {patience_s:g} s\n".encode() + _read_to_prompt(line, _LAST_WORDS_S)
    text = output.decode(errors="replace").replace("\r", "").rsplit("MicroPython v", 1)[0]
    printed, finished, result = text.rpartition(_RESULT)
    if not finished:
        raise TargetError(f"{function.__name__} failed on the device\n{explain(text).strip()}")
    print(printed, end="")
    return ast.literal_eval(result)


def _read_to_prompt(line: SerialLine, patience_s: float) -> bytes:
    output = b""
    deadline = time.monotonic() + patience_s
    while not output.endswith(_PROMPT) and time.monotonic() < deadline:
        output += line.read()
    return output


def _with_what_it_needs(function: Callable[..., Any]) -> str:
    """The source of the function's module, blank but for it and the statements it depends on."""
    module = inspect.getmodule(function)
    assert module is not None
    source = inspect.getsource(module)
    statements = ast.parse(source).body
    for statement in statements:
        if isinstance(statement, ast.FunctionDef) and statement.name == function.__name__:
            statement.decorator_list = []
    needed = {function.__name__}
    kept: list[ast.stmt] = []
    while more := [item for item in statements if item not in kept and needed & _names_bound(item)]:
        kept += more
        needed |= {name for item in more for name in _globals_used(item)}
    lines = source.split("\n")
    result = [""] * len(lines)
    for item in kept:
        first = min(node.lineno for node in (item, *getattr(item, "decorator_list", ()))) - 1
        result[first : item.end_lineno] = lines[first : item.end_lineno]
    return "\n".join(result)


def _globals_used(statement: ast.stmt) -> set[str]:
    text = "from __future__ import annotations\n" + ast.unparse(statement)
    names, scopes = set(), [symtable.symtable(text, "statement", "exec")]
    for scope in scopes:
        scopes += scope.get_children()
        names |= {
            item.get_name() for item in scope.get_symbols() if item.is_global() and item.is_referenced()
        }
    return names


def _names_bound(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {(alias.asname or alias.name).partition(".")[0] for alias in statement.names}
    stores = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return {node.id for node in stores if isinstance(node.ctx, ast.Store)}
