"""Takes out of a source file what only CPython needs, and puts constants' values in place of their names.

MicroPython does the second for a module's own constants only. An imported one would cost a name in
flash, a dictionary entry on the heap and a look-up each time it is used.
"""

import ast
import functools
from collections.abc import Mapping
from pathlib import Path

import cellwarden_fw

PACKAGE = "cellwarden_fw"

_SHIM = f"{PACKAGE}.viper"
_SOURCE_ROOT = Path(cellwarden_fw.__file__).resolve().parents[1]


def firmware_source(module: str) -> Path | None:
    """The file of a firmware module or package, if `module` names one."""
    stem = _SOURCE_ROOT.joinpath(*module.split("."))
    paths = (stem.with_suffix(".py"), stem / "__init__.py") if module.split(".")[0] == PACKAGE else ()
    return next((path for path in paths if path.is_file()), None)


def for_device(source: str, neighbours: Mapping[str, str]) -> ast.Module:
    """`neighbours` are the sources, by name, of the modules outside the firmware that it may import."""
    tree = ast.parse(source)
    _Stripper().visit(tree)
    _Inliner(tree, neighbours).visit(tree)
    for node in ast.walk(tree):
        if getattr(node, "body", None) == [] and not isinstance(node, ast.Module):
            node.body = [ast.copy_location(ast.Pass(), node)]  # type: ignore[attr-defined]
    return ast.fix_missing_locations(tree)


def unparse(tree: ast.Module) -> str:
    """As ast.unparse, but `a, b = x, y` stays bare: in brackets, MicroPython would build the tuple."""
    for node in ast.walk(tree):
        match node:
            case ast.Assign(targets=[ast.Tuple()], value=ast.Tuple(elts=[_, _, *_])):
                node.value = ast.Name(ast.unparse(node.value)[1:-1])
    return ast.unparse(ast.fix_missing_locations(tree))


def _constant_name(node: ast.AST) -> str | None:
    match node:
        case ast.Assign(targets=[ast.Name(name)], value=ast.Call(func=ast.Name("const"))):
            return name
    return None


@functools.cache
def _firmware_constants(module: str) -> dict[str, int]:
    path = firmware_source(module)
    return _Inliner(ast.parse(path.read_text(encoding="utf-8")), {}).values if path else {}


class _Stripper(ast.NodeTransformer):
    """Removes docstrings, annotations outside viper code, and what is there for the type checker."""

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        taken = {"TYPE_CHECKING": node.orelse, "not TYPE_CHECKING": node.body}
        return taken.get(ast.unparse(node.test), node)

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if ast.unparse(node.targets[0]) == "TYPE_CHECKING" else node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return ast.copy_location(ast.Assign([node.target], node.value), node) if node.value else None

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        return None if node.module == _SHIM else node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if "micropython.viper" not in map(ast.unparse, node.decorator_list):
            node.returns = None
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
        return self.generic_visit(node)


class _Inliner(ast.NodeTransformer):
    def __init__(self, tree: ast.Module, neighbours: Mapping[str, str]) -> None:
        self._neighbours = neighbours
        self.values: dict[str, int] = {}
        self._modules: dict[str, dict[str, int]] = {}
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module != _SHIM:
                for alias in node.names:
                    self._learn_import(node.module or "", alias)
        for statement in tree.body:
            if name := _constant_name(statement):
                assert isinstance(statement, ast.Assign)
                expression = ast.unparse(self.visit(statement.value))
                self.values[name] = eval(expression, {"__builtins__": {}, "const": lambda value: value})

    def _learn_import(self, module: str, alias: ast.alias) -> None:
        name = alias.asname or alias.name
        if firmware_source(f"{module}.{alias.name}"):
            self._modules[name] = _firmware_constants(f"{module}.{alias.name}")
        elif alias.name.isupper():
            source = self._neighbours.get(module)
            constants = _Inliner(ast.parse(source), {}).values if source else _firmware_constants(module)
            if alias.name in constants:
                self.values[name] = constants[alias.name]

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if _constant_name(node) in self.values else self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        node.names = [alias for alias in node.names if (alias.asname or alias.name) not in self.values]
        return node if node.names else None

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return _literal(self.values[node.id]) if node.id in self.values else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        constants = self._modules.get(ast.unparse(node.value), {})
        return _literal(constants[node.attr]) if node.attr in constants else self.generic_visit(node)


def _literal(value: int) -> ast.expr:
    return ast.parse(repr(value), mode="eval").body
