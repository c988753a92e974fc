"""Works out on the host what a source's `const(...)` lines and type aliases stand for.

A board's module cannot be imported here, so only the statements that a value depends on are run.
"""

import __future__

import ast
import functools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import cellwarden_fw
from cellwarden_hil.builder.linker import scopes

PACKAGE = "cellwarden_fw"
SHIM = f"{PACKAGE}.viper"
POINTERS = ("ptr8", "ptr16", "ptr32")

_SOURCE_ROOT = Path(cellwarden_fw.__file__).resolve().parents[1]


def firmware_source(module: str) -> Path | None:
    """The file of a firmware module or package, if `module` names one."""
    stem = _SOURCE_ROOT.joinpath(*module.split("."))
    paths = (stem.with_suffix(".py"), stem / "__init__.py") if module.split(".")[0] == PACKAGE else ()
    return next((path for path in paths if path.is_file()), None)


def constant_name(node: ast.AST) -> str | None:
    match node:
        case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"))):
            return name
        case ast.AnnAssign(ast.Name(name), _, ast.Call(ast.Name("const"))):
            return name
    return None


class HostModule(dict[str, Any]):
    """A module's globals, each worked out when it is first asked for. A pointer type is its own name."""

    def __init__(self, source: str, neighbours: Mapping[str, str]) -> None:
        """`neighbours` are the sources, by name, of the modules outside the firmware that it may import."""
        super().__init__({name: name for name in POINTERS}, const=lambda value: value, __name__="constants")
        self._neighbours = neighbours
        tree = ast.parse(source)
        self._statements = {
            name: item for item in _top_level(tree.body) for name in scopes.bound_names([item])
        }
        self._imports = {
            alias.asname or alias.name.partition(".")[0]: (node, alias)
            for node in ast.walk(tree)
            if isinstance(node, ast.Import | ast.ImportFrom)
            for alias in node.names
        }

    def is_constant(self, name: str) -> bool:
        if name in self._statements:
            return constant_name(self._statements[name]) is not None
        home, original = self._origin(name)
        return home is not None and original is not None and home.is_constant(original)

    def module_named(self, name: str) -> "HostModule | None":
        home, original = self._origin(name)
        return home if original is None else None

    def _origin(self, name: str) -> "tuple[HostModule | None, str | None]":
        """The module of ours that a name is imported from, and its name there: None for the module itself."""
        if name not in self._imports:
            return None, None
        node, alias = self._imports[name]
        if isinstance(node, ast.Import):
            return self._ours(alias.name), None
        submodule = self._ours(f"{node.module}.{alias.name}")
        return (self._ours(node.module or ""), alias.name) if submodule is None else (submodule, None)

    def _ours(self, module: str) -> "HostModule | None":
        if module in self._neighbours:
            return _neighbour(module, tuple(self._neighbours.items()))
        return _firmware_module(module)

    def __missing__(self, name: str) -> Any:
        home, original = self._origin(name)
        if name in self._statements:
            self._run(self._statements[name])
        elif home is not None:
            self[name] = _Attributes(home) if original is None else home[original]
        elif name in self._imports:
            self._run(self._imports[name][0])
        if name not in self:
            raise KeyError(name)
        return self[name]

    def _run(self, statement: ast.stmt) -> None:
        flags = __future__.annotations.compiler_flag
        exec(compile(ast.Module([statement], []), "constants", "exec", flags), self)


class _Attributes:
    def __init__(self, module: HostModule) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return self._module[name]


def _top_level(statements: list[ast.stmt]) -> Iterator[ast.stmt]:
    for statement in statements:
        if isinstance(statement, ast.If):
            yield from _top_level([*statement.body, *statement.orelse])
        else:
            yield statement


@functools.cache
def _firmware_module(module: str) -> HostModule | None:
    path = firmware_source(module)
    return HostModule(path.read_text(encoding="utf-8"), {}) if path else None


@functools.lru_cache(maxsize=32)
def _neighbour(module: str, neighbours: tuple[tuple[str, str], ...]) -> HostModule:
    sources = dict(neighbours)
    return HostModule(sources[module], sources)
