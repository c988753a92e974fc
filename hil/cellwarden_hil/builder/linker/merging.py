"""Writes a function or method that has one caller into that caller.

Each function costs some fifty bytes of heap, and each call several hundred instructions. So the source can
name every step, and the device does not pay for it. Anything that is not plainly safe is left as a call.
"""

import ast
from collections import Counter
from collections.abc import Callable

from cellwarden_hil.builder.linker import scopes
from cellwarden_hil.builder.linker.call_graph import CallGraph, Piece
from cellwarden_hil.builder.linker.lowering.returns import always_returns, assign, without_returns
from cellwarden_hil.builder.linker.naming import OUTSIDE_NAMES

_IN_THE_WAY = (
    scopes.Scope,
    ast.Yield,
    ast.YieldFrom,
    ast.Try,
    ast.With,
    ast.Global,
    ast.Import,
    ast.ImportFrom,
)
_MOST_NODES = 1200  # about 800 bytes: a heap that is in pieces may have no room for a larger function
# The part of each that Python evaluates before all else.
_FIRST_PART = {ast.Expr: "value", ast.Assign: "value", ast.Return: "value", ast.If: "test", ast.IfExp: "test"}
_FIRST_PART |= {ast.UnaryOp: "operand", ast.BinOp: "left", ast.Compare: "left", ast.BoolOp: "values"}


def merge_single_calls(graph: CallGraph, may_merge: Callable[[Piece, Piece], bool]) -> set[Piece]:
    """Gives the pieces that are now part of their callers. `may_merge` takes a caller and its callee."""
    merger = _Merger(graph, may_merge)
    for piece in graph.pieces:
        merger.visit(piece)
    return merger.merged


class _Merger:
    def __init__(self, graph: CallGraph, may_merge: Callable[[Piece, Piece], bool]) -> None:
        self.merged: set[Piece] = set()
        self._graph, self._may_merge = graph, may_merge
        self._visited: set[Piece] = set()
        nodes = [(piece, node) for piece in graph.pieces for node in ast.walk(piece.statement)]
        self._sizes = Counter(piece for piece, _ in nodes)
        self._mentions = Counter(graph.key(piece, node) for piece, node in nodes)
        # What a name reaches may not be ours, or may be reached in some other way.
        self._doubtful = {f".{name}" for name in OUTSIDE_NAMES}
        self._doubtful |= {key for piece in graph.pieces for key in piece.hands_on}
        self._doubtful |= {
            f".{node.attr}"
            for _, node in nodes
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        }

    def visit(self, piece: Piece) -> None:
        if piece not in self._visited and isinstance(piece.statement, ast.FunctionDef):
            self._visited.add(piece)
            piece.statement.body = self._block(piece, piece.statement.body)

    def _block(self, caller: Piece, statements: list[ast.stmt]) -> list[ast.stmt]:
        block = []
        for statement in statements:
            if isinstance(statement, ast.If | ast.For | ast.While):
                statement.body = self._block(caller, statement.body)
                statement.orelse = self._block(caller, statement.orelse)
            block += self._statement(caller, statement)
        return block

    def _statement(self, caller: Piece, statement: ast.stmt) -> list[ast.stmt]:
        call = _first_call(statement)
        callee = call and self._only_callee(caller, call)
        if not call or not callee:
            return [statement]
        self.visit(callee)
        function = callee.statement
        assert isinstance(function, ast.FunctionDef)
        arguments = [vars(call.func)["value"], *call.args] if callee.owner else call.args
        unused = isinstance(statement, ast.Expr) and statement.value is call
        if call.keywords or not _fits(function, arguments, unused, caller.statement):
            return [statement]
        size = self._sizes[caller] + self._sizes[callee]
        if size > _MOST_NODES:
            return [statement]
        self._sizes[caller] = size
        self.merged.add(callee)
        setting, body = _bound(function, arguments)
        if isinstance(statement, ast.Return) and statement.value is call:
            block = setting + body
        else:
            body, value = without_returns(body, "_result")
            kept = [_replaced(statement, call, value)]
            block = setting + body + (kept if not unused or not isinstance(value, ast.Name) else [])
        for node in (node for part in block for node in ast.walk(part) if isinstance(node, ast.stmt)):
            vars(node).setdefault("origin", vars(statement).get("origin", vars(function)["origin"]))
            if isinstance(node, ast.If) and not node.body:
                node.test, node.body, node.orelse = (
                    ast.UnaryOp(ast.Not(), node.test),
                    node.orelse or [ast.Pass()],
                    [],
                )
        return block or [ast.Pass()]

    def _only_callee(self, caller: Piece, call: ast.Call) -> Piece | None:
        match self._graph.by_key[self._graph.key(caller, call.func) or ""]:
            case [Piece(ast.FunctionDef(name)) as callee] if (
                not name.startswith("__") and callee is not caller
            ):
                once = sum(self._mentions[key] for key in callee.keys) == 1
                if once and not callee.keys & self._doubtful and self._may_merge(caller, callee):
                    return callee
        return None


def _first_call(node: ast.AST) -> ast.Call | None:
    while type(node) in _FIRST_PART:
        part = getattr(node, _FIRST_PART[type(node)])
        node = part[0] if isinstance(part, list) else part
    return node if isinstance(node, ast.Call) else None


def _fits(
    function: ast.FunctionDef, arguments: list[ast.expr], result_is_unused: bool, caller: ast.stmt
) -> bool:
    assert isinstance(caller, ast.FunctionDef)
    inside = [node for statement in function.body for node in ast.walk(statement)]
    own = scopes.bound_names([*function.body, *scopes.parameters(function)])
    outer = {node.id for node in inside if isinstance(node, ast.Name)} - own
    returns = [node for node in inside if isinstance(node, ast.Return)]
    return (
        not function.decorator_list
        and len(arguments) == len(function.args.args) == len(scopes.parameters(function))
        and not any(isinstance(argument, ast.Starred) for argument in arguments)
        and not any(isinstance(node, _IN_THE_WAY) for node in inside)
        and not any(isinstance(node, ast.For | ast.While) and node.orelse for node in inside)
        and not outer & scopes.bound_names([*caller.body, *scopes.parameters(caller)])
        and (result_is_unused or always_returns(function.body) and all(node.value for node in returns))
    )


def _bound(function: ast.FunctionDef, arguments: list[ast.expr]) -> tuple[list[ast.stmt], list[ast.stmt]]:
    """The statements that set its parameters, and its body with variables that the caller does not have.

    One caller's callees never run at once, so they share these, which keeps its frame small.
    """
    stored = scopes.bound_names([*function.body])
    names = {name: f"_local{number}" for number, name in enumerate(sorted(stored))}
    setting = []
    for parameter, argument in zip(function.args.args, arguments, strict=True):
        if parameter.arg not in stored and isinstance(argument, ast.Name) and ":" not in argument.id:
            names[parameter.arg] = argument.id
        else:
            setting.append(assign(names.setdefault(parameter.arg, f"_local{len(names)}"), argument))
    for node in (node for statement in function.body for node in ast.walk(statement)):
        if isinstance(node, ast.Name):
            node.id = names.get(node.id, node.id)
    return setting, function.body


def _replaced(statement: ast.stmt, old: ast.expr, new: ast.expr) -> ast.stmt:
    class Replacer(ast.NodeTransformer):
        def visit_Call(self, node: ast.Call) -> ast.expr:
            return new if node is old else node

    return Replacer().visit(statement)
