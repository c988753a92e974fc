"""Builds a kernel's expressions in their simplest form. Operands are already so."""

import ast
import operator
from collections.abc import Callable, Iterable

_OPERATIONS: dict[type, Callable[[int, int], int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
# The right operand with which each leaves its left one as it is.
_NEUTRAL: dict[type, int] = {ast.Mult: 1, ast.FloorDiv: 1, ast.BitAnd: -1}
_NEUTRAL |= dict.fromkeys((ast.LShift, ast.RShift, ast.BitOr, ast.BitXor), 0)
_COMMUTING = (ast.Mult, ast.BitAnd, ast.BitOr, ast.BitXor)
_LARGEST_MERGED = 2**29


def is_supported(operation: ast.AST) -> bool:
    return type(operation) in _OPERATIONS


def number(node: ast.expr) -> int | None:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, int) else None


def makes_calls(node: ast.AST) -> bool:
    return any(isinstance(part, ast.Call) for part in ast.walk(node))


def reads_memory(node: ast.AST) -> bool:
    return any(isinstance(part, ast.Subscript | ast.Call) for part in ast.walk(node))


def may_write_memory(nodes: Iterable[ast.AST]) -> bool:
    parts = (part for node in nodes for part in ast.walk(node))
    return any(
        isinstance(part, ast.Call) or isinstance(part, ast.Subscript) and isinstance(part.ctx, ast.Store)
        for part in parts
    )


def binary(left: ast.expr, operation: ast.operator, right: ast.expr) -> ast.expr:
    kind, first, second = type(operation), number(left), number(right)
    if first is not None and second is not None:
        return ast.Constant(_OPERATIONS[kind](first, second))
    if kind in (ast.Add, ast.Sub):
        return _sum(left, operation, right)
    if first is not None and kind in _COMMUTING:
        left, right, second = right, left, first
    if second is not None and second == _NEUTRAL.get(kind):
        return left
    if second == 0 and kind in (ast.Mult, ast.BitAnd) and not makes_calls(left):
        return right
    return ast.BinOp(left, operation, right)


def _sum(left: ast.expr, operation: ast.operator, right: ast.expr) -> ast.expr:
    """The constant terms are gathered at the end, where an address takes them for nothing."""
    (first, first_offset), (second, second_offset) = _terms(left), _terms(right)
    offset = _OPERATIONS[type(operation)](first_offset, second_offset)
    if abs(offset) > _LARGEST_MERGED:
        return ast.BinOp(left, operation, right)
    if first is None and second is not None and isinstance(operation, ast.Sub):
        return ast.BinOp(ast.Constant(offset), operation, second)
    rest = ast.BinOp(first, operation, second) if first and second else first or second
    assert rest is not None
    return ast.BinOp(rest, ast.Add(), ast.Constant(offset)) if offset else rest


def _terms(node: ast.expr) -> tuple[ast.expr | None, int]:
    match node:
        case ast.Constant(int(offset)):
            return None, offset
        case ast.BinOp(rest, ast.Add(), ast.Constant(int(offset))):
            return rest, offset
    return node, 0


def unary(operation: ast.unaryop, operand: ast.expr) -> ast.expr:
    if isinstance(operation, ast.UAdd):
        return operand
    if (value := number(operand)) is None:
        return ast.UnaryOp(operation, operand)
    return ast.Constant({ast.USub: -value, ast.Invert: ~value, ast.Not: int(not value)}[type(operation)])


def comparison(left: ast.expr, operation: ast.cmpop, right: ast.expr) -> ast.expr:
    first, second = number(left), number(right)
    if first is None or second is None:
        return ast.Compare(left, [operation], [right])
    return ast.Constant(int(_OPERATIONS[type(operation)](first, second)))
