"""The part of viper that can be compiled here, reduced to fewer forms: 32-bit integers and pointers."""

import ast
import copy
from collections.abc import Collection
from dataclasses import dataclass

MAX_ARGUMENTS = 12

_ITEM_SIZES = {"ptr8": 0, "ptr16": 1, "ptr32": 2}  # as powers of two


class Unsupported(Exception):
    """The function is left to MicroPython's own compiler."""


class Item(ast.expr):
    """pointer[index], of 2^size bytes."""

    _fields = __match_args__ = ("pointer", "index", "size")

    def __init__(self, pointer: ast.expr, index: ast.expr, size: int) -> None:
        self.pointer, self.index, self.size = pointer, index, size


@dataclass
class Kernel:
    parameters: list[str]
    body: list[ast.stmt]
    returns: str  # "int", "bool" or "object", which here is always None


def is_viper(statement: ast.stmt) -> bool:
    return [ast.unparse(node) for node in getattr(statement, "decorator_list", ())] == ["micropython.viper"]


def reduce_kernel(function: ast.FunctionDef, kernels: Collection[str]) -> Kernel:
    given = function.args
    if given.defaults or given.vararg or given.kwonlyargs or given.kwarg or len(given.args) > MAX_ARGUMENTS:
        raise Unsupported(f"it may have {MAX_ARGUMENTS} parameters at most, all plain")
    types = {item.arg: ast.unparse(item.annotation) if item.annotation else "object" for item in given.args}
    returns = ast.unparse(function.returns) if function.returns else "object"
    if not {*types.values()} <= {"int", "object", *_ITEM_SIZES} or returns not in ("int", "bool", "object"):
        raise Unsupported
    body = _Reducer(types, kernels, returns).visit(ast.Module(copy.deepcopy(function.body), [])).body
    statements = ast.Module(body, [])
    callees = {node.func for node in ast.walk(statements) if isinstance(node, ast.Call)}
    names = [node for node in ast.walk(statements) if isinstance(node, ast.Name) and node not in callees]
    if {node.id for node in names} - types.keys() - {n.id for n in names if isinstance(n.ctx, ast.Store)}:
        raise Unsupported  # it reads a global
    return Kernel([item.arg for item in given.args], body, returns)


class _Reducer(ast.NodeTransformer):
    """Folds constants, drops casts, and rewrites `+=`, `a < b < c` and a `range`."""

    def __init__(self, types: dict[str, str], kernels: Collection[str], returns: str) -> None:
        self.types, self.kernels, self.returns = dict(types), kernels, returns

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if self.types.get(node.id) == "object":
            raise Unsupported  # here an object is only its buffer's address
        return node

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        if not isinstance(node.value, int) or not -(2**31) <= node.value < 2**31:
            raise Unsupported
        return ast.Constant(int(node.value))

    def visit_BinOp(self, node: ast.BinOp | ast.UnaryOp) -> ast.AST:
        if any(isinstance(part, ast.Name) for part in ast.walk(node)):
            return self.generic_visit(node)
        return self.visit_Constant(ast.Constant(eval(ast.unparse(node), {"__builtins__": {}})))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        return self.visit_BinOp(node)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        if any(isinstance(part, ast.Call) for middle in node.comparators[:-1] for part in ast.walk(middle)):
            raise Unsupported
        pairs = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
        tests: list[ast.expr] = [ast.Compare(left, [operator], [right]) for left, operator, right in pairs]
        return ast.BoolOp(ast.And(), tests) if tests[1:] else tests[0]

    def visit_Call(self, node: ast.Call) -> ast.AST:
        name = ast.unparse(node.func)
        if node.keywords or name not in ("int", *_ITEM_SIZES, *self.kernels):
            raise Unsupported
        node.args = [item if isinstance(item, ast.Name) else self.visit(item) for item in node.args]
        return node if name in self.kernels else node.args[0]

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        pointer = node.value
        kind = (
            ast.unparse(pointer.func)
            if isinstance(pointer, ast.Call)
            else self.types.get(ast.unparse(pointer))
        )
        if kind not in _ITEM_SIZES:
            raise Unsupported
        return Item(self.visit(pointer), self.visit(node.slice), _ITEM_SIZES[kind])

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        if isinstance(node.value, ast.Call) and (cast := ast.unparse(node.value.func)) in _ITEM_SIZES:
            for target in node.targets:
                if self.types.setdefault(ast.unparse(target), cast) != cast:
                    raise Unsupported
        return self.generic_visit(node)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if any(isinstance(part, ast.Call) for part in ast.walk(node.target)):
            raise Unsupported
        return self.visit(
            ast.Assign([node.target], ast.BinOp(copy.deepcopy(node.target), node.op, node.value))
        )

    def visit_Return(self, node: ast.Return) -> ast.AST:
        if (node.value is None) != (self.returns == "object"):
            raise Unsupported
        return self.generic_visit(node)

    def visit_For(self, node: ast.For) -> ast.AST:
        """What it counts through becomes (start, stop, constant step)."""
        match node:
            case ast.For(ast.Name(), ast.Call(ast.Name("range"), [_, *_] as limits), _, []):
                start, stop, *steps = limits if limits[1:] else [ast.Constant(0), *limits]
                node.iter = ast.Tuple([start, stop, *(steps or [ast.Constant(1)])], ast.Load())
                self.generic_visit(node)
                if isinstance(node.iter.elts[-1], ast.Constant):
                    return node
        raise Unsupported
