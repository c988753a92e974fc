"""The part of viper that can be compiled here, reduced to fewer forms: 32-bit integers and pointers."""

import ast
import copy
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

MAX_ARGUMENTS = 12

_ITEM_SIZES = {"ptr8": 0, "ptr16": 1, "ptr32": 2}  # as powers of two
_LOOP_WEIGHT = 4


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
    variables: list[str]  # the most used first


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
    uses = Counter(dict.fromkeys(types, 0))
    for statement in body:
        _count_uses(statement, 1, uses)
    stores = (node for statement in body for node in ast.walk(statement) if isinstance(node, ast.Name))
    if uses.keys() - types.keys() - {node.id for node in stores if isinstance(node.ctx, ast.Store)}:
        raise Unsupported  # it reads a global
    return Kernel([item.arg for item in given.args], body, returns, [n for n, _ in uses.most_common()])


def _count_uses(node: ast.AST, weight: int, uses: Counter[str]) -> None:
    if isinstance(node, ast.Name):
        uses[node.id] += weight
    for child in node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node):
        _count_uses(child, weight * _LOOP_WEIGHT if isinstance(node, ast.While) else weight, uses)


class _Reducer(ast.NodeTransformer):
    """Folds constants, drops casts, and rewrites `for`, `+=` and `a < b < c`."""

    def __init__(self, types: dict[str, str], kernels: Collection[str], returns: str) -> None:
        self.types, self.kernels, self.returns = dict(types), kernels, returns
        self.loops = 0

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
        return ast.BoolOp(
            ast.And(), [ast.Compare(left, [operator], [right]) for left, operator, right in pairs]
        )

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

    def visit_For(self, node: ast.For) -> list[ast.stmt]:
        match node:
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), [_, *_] as limits), body, []):
                start, stop, *steps = limits if limits[1:] else [ast.Constant(0), *limits]
                step = self.visit(steps[0]) if steps else ast.Constant(1)
            case _:
                raise Unsupported
        if not isinstance(step, ast.Constant) or not isinstance(step.value, int):
            raise Unsupported
        self.loops += 1
        counter, end = f"_counter{self.loops}", f"_end{self.loops}"
        test = f"{counter} {'<' if step.value > 0 else '>'} {end}"
        text = f"{counter} = 0\n{end} = 0\nwhile {test}: {name} = {counter}; {counter} += {step.value}"
        first, second, loop = ast.parse(text).body
        vars(first)["value"], vars(second)["value"] = start, stop
        vars(loop)["body"] += body
        return [self.visit(statement) for statement in (first, second, loop)]
