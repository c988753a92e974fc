"""Takes out of a source file what only CPython needs, and puts constants' values in place of their names.

MicroPython does the second for a module's own constants only. An imported one would cost a name in
flash, a dictionary entry on the heap and a look-up each time it is used.
"""

import ast
from collections.abc import Mapping

from cellwarden_hil.builder.linker.constants import POINTERS, SHIM, HostModule, constant_name
from cellwarden_hil.builder.linker.unrolling import Unroller
from cellwarden_hil.failures import TargetError

KERNEL, INLINE, VIPER = "kernel", "inline", "micropython.viper"


def marker(node: ast.AST) -> str | None:
    """KERNEL, INLINE or VIPER, for a function that is to be machine code."""
    decorators = [ast.unparse(item) for item in getattr(node, "decorator_list", ())]
    return next((name for name in (INLINE, KERNEL, VIPER) if name in decorators), None)


def for_device(source: str, file: str, neighbours: Mapping[str, str]) -> ast.Module:
    """`neighbours` are the sources, by name, of the modules outside the firmware that it may import."""
    tree = ast.parse(source)
    _Stripper().visit(tree)
    module = HostModule(source, neighbours)
    Unroller(module).visit(tree)
    _Folder(module, file).visit(tree)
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


def _one_by_one(node: ast.Assign) -> list[ast.stmt]:
    """`a, b = x, y` as two statements, where that means the same. For four, the device would allocate."""
    match node:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values):
            parts = [part for value in values[1:] for part in ast.walk(value)]
            independent = not set(map(_place, targets)) & {None, *map(_place, parts)}
            if independent and not any(isinstance(part, ast.Call) for part in parts):
                pairs = zip(targets, values, strict=True)
                return [ast.copy_location(ast.Assign([target], value), node) for target, value in pairs]
    return [node]


def _place(node: ast.AST) -> str | None:
    return f".{node.attr}" if isinstance(node, ast.Attribute) else getattr(node, "id", None)


class _Stripper(ast.NodeTransformer):
    """Removes docstrings, annotations outside kernels, and what is there for the type checker."""

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        taken = {"TYPE_CHECKING": node.orelse, "not TYPE_CHECKING": node.body}
        return taken.get(ast.unparse(node.test), node)

    def visit_Assign(self, node: ast.Assign) -> list[ast.stmt]:
        self.generic_visit(node)
        return [] if ast.unparse(node.targets[0]) == "TYPE_CHECKING" else _one_by_one(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return node.value and ast.copy_location(ast.Assign([node.target], self.visit(node.value)), node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        """A table's row that is split over lines as (a, b) + (c, d) is one constant again."""
        match self.generic_visit(node):
            case ast.BinOp(ast.Tuple(first), ast.Add(), ast.Tuple(second)):
                return ast.copy_location(ast.Tuple(first + second, ast.Load()), node)
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        return None if node.module == SHIM else node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if not marker(node):
            node.returns = None
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
        return self.generic_visit(node)


class _Folder(ast.NodeTransformer):
    """Puts values in place of constants, and types in place of their aliases."""

    def __init__(self, module: HostModule, file: str) -> None:
        self._module, self._file = module, file

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        name = constant_name(node)
        if name is None or not self._module.is_constant(name):
            return self.generic_visit(node)
        self._literal(node.targets[0])  # so that a mistake is reported where it is, even if unused
        return None

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        node.names = [item for item in node.names if not self._module.is_constant(item.asname or item.name)]
        return node if node.names else None

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id == "const":
            raise self._error(node, "const() belongs at the top of a module, as NAME = const(...)")
        return self._literal(node) if self._module.is_constant(node.id) else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        home = self._module.module_named(node.value.id) if isinstance(node.value, ast.Name) else None
        is_constant = home is not None and home.is_constant(node.attr)
        return self._literal(node) if is_constant else self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if marker(node) in (KERNEL, INLINE):
            node.returns = self._type(node, node.returns)
            for parameter in node.args.args:
                parameter.annotation = self._type(node, parameter.annotation)
        return self.generic_visit(node)

    def _type(self, function: ast.FunctionDef, annotation: ast.expr | None) -> ast.expr:
        if annotation is None:
            raise self._error(function, f"{function.name} needs a type for each parameter and its result")
        text = ast.unparse(annotation).strip("'")
        value = self._evaluate(function, text)
        if value not in (int, bool, None, *POINTERS):
            raise self._error(
                function, f"{function.name} has the type {text}, which is no integer or pointer"
            )
        return ast.Name(getattr(value, "__name__", str(value)), ast.Load())

    def _literal(self, node: ast.expr) -> ast.expr:
        value = self._evaluate(node, ast.unparse(node))
        if not isinstance(value, int):
            raise self._error(node, f"the constant {ast.unparse(node)} is {value!r}, which is not an integer")
        return ast.parse(repr(int(value)), mode="eval").body

    def _evaluate(self, node: ast.expr | ast.stmt, text: str) -> object:
        try:
            return eval(text, self._module)
        except Exception as error:
            raise self._error(node, f"{text} cannot be worked out: {error!r}") from error

    def _error(self, node: ast.expr | ast.stmt, cause: str) -> TargetError:
        return TargetError(f'File "{self._file}", line {node.lineno}: {cause}')
