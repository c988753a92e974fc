"""Which pieces of a program may need which others, judged by names alone."""

import ast
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from cellwarden_hil.builder.linker import scopes
from cellwarden_hil.builder.linker.constants import PACKAGE
from cellwarden_hil.builder.linker.naming import words_in
from cellwarden_hil.failures import TargetError

_BLOCK = f"{PACKAGE}.overlay:SettingUp"
_GROUND_GUARD = f"{PACKAGE}.overlay:ground_code"


@dataclass(eq=False)
class Piece:
    """A function, a method or a constant table, with the keys that others reach it by; or, with no keys,
    any other statement. A key is `module:name`, `.method` or `module:Class.method`."""

    statement: ast.stmt
    unit: str
    owner: ast.ClassDef | None
    keys: set[str]
    needs: set[str] = field(default_factory=set)
    needs_in_blocks: set[str] = field(default_factory=set)  # inside `with SettingUp():`
    needs_on_ground: dict[str, set[str]] = field(default_factory=dict)  # under `if ground_code(work, ...):`
    hands_on: set[str] = field(default_factory=set)  # as values, which anybody may call at any time

    @property
    def module(self) -> str:
        return (self.owner.name if self.owner else min(self.keys)).partition(":")[0]

    @property
    def all_needs(self) -> set[str]:
        return self.needs.union(*self.needs_on_ground.values())


class CallGraph:
    def __init__(self, trees: Mapping[str, ast.Module]) -> None:
        nodes = [node for tree in trees.values() for node in ast.walk(tree)]
        classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
        self._rebound = {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
        self._functions = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        self._classes = {owner.name for owner in classes}
        self.in_a_family = {ast.unparse(base) for owner in classes for base in owner.bases}
        self.in_a_family |= {owner.name for owner in classes if owner.bases}
        self.ground_works = {work for node in nodes if (work := _ground_work(node))}
        self.pieces = [piece for unit, tree in trees.items() for piece in self._pieces(unit, tree)]
        self.by_key: dict[str, list[Piece]] = defaultdict(list)
        for piece in self.pieces:
            self._note(piece, piece.statement, piece.needs)
            for key in piece.keys:
                self.by_key[key].append(piece)

    def reach(self, keys: Iterable[str], ground_work_too: bool = False) -> set[Piece]:
        found: set[Piece] = set()
        waiting = list(keys)
        while waiting:
            for piece in set(self.by_key[waiting.pop()]) - found:
                found.add(piece)
                waiting += piece.all_needs if ground_work_too else piece.needs
        return found

    def _pieces(self, unit: str, tree: ast.Module) -> Iterator[Piece]:
        for top in tree.body:
            if not isinstance(top, ast.ClassDef):
                defines = isinstance(top, ast.FunctionDef) or _is_constant_table(top)
                yield Piece(top, unit, None, scopes.bound_names([top]) - self._rebound if defines else set())
                continue
            for item in top.body:
                name = item.name if isinstance(item, ast.FunctionDef) else "__"
                keys = {f".{name}", f"{top.name}.{name}"}
                if name == "__init__" and top.name not in self.in_a_family:
                    keys = {top.name}
                elif name.startswith("__") or not _is_called_by_name(item):
                    keys = set()
                yield Piece(item, unit, top, keys)

    def _note(self, piece: Piece, node: ast.AST, needs: set[str], called: bool = False) -> None:
        if isinstance(node, ast.With) and ast.unparse(node.items[0]) == f"{_BLOCK}()":
            needs = piece.needs_in_blocks
        elif isinstance(node, scopes.Function) and node is not piece.statement:
            needs = piece.hands_on
        if _ground_work(node):  # its name is no attribute's
            node = ast.Call(vars(node)["func"], vars(node)["args"][1:], vars(node)["keywords"])
        piece.hands_on.update(f".{word}" for word in words_in(node) if isinstance(node, ast.Constant))
        if key := self.key(piece, node):
            needs.add(key)
            if not called and (key in self._functions or key in self._classes or "." in key.split(":")[-1]):
                piece.hands_on.add(key)
        work, guarded = _guarded(node) if needs is piece.needs else ("", [])
        for statement in guarded:
            self._note(piece, statement, piece.needs_on_ground.setdefault(work, set()))
        for child in (child for child in ast.iter_child_nodes(node) if child not in guarded):
            # The class in `Class.method()` is not handed on, though it is not called either.
            is_callee = isinstance(node, ast.Call) and child is node.func or isinstance(node, ast.Attribute)
            self._note(piece, child, needs, is_callee)

    def key(self, piece: Piece, node: ast.AST) -> str | None:
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load) and ":" in node.id:
            return node.id
        if not isinstance(node, ast.Attribute) or not isinstance(node.ctx, ast.Load):
            return None
        on_self = (
            piece.owner and ast.unparse(node.value) == "self" and piece.owner.name not in self.in_a_family
        )
        return f"{piece.owner.name}.{node.attr}" if piece.owner and on_self else f".{node.attr}"


def _ground_work(node: ast.AST) -> str | None:
    """The kind of work that a call of `ground_code` names."""
    match node:
        case ast.Call(ast.Name(name), [ast.Constant(str(work)), *_]) if name == _GROUND_GUARD:
            return work
        case ast.Call(ast.Name(name)) if name == _GROUND_GUARD:
            raise TargetError(f"{ast.unparse(node)}: the name of the work must be a literal")
    return None


def _guarded(node: ast.AST) -> tuple[str, list[ast.stmt]]:
    """The work and the body of an `if` that cannot be entered unless `ground_code` has agreed."""
    if isinstance(node, ast.If):
        all_of = isinstance(node.test, ast.BoolOp) and isinstance(node.test.op, ast.And)
        for condition in vars(node.test)["values"] if all_of else [node.test]:
            if work := _ground_work(condition):
                return work, node.body
    return "", []


def _is_constant_table(statement: ast.stmt) -> bool:
    match statement:
        case ast.Assign(targets=[ast.Name(name)], value=value) if name.partition(":")[2].isupper():
            return not any(isinstance(node, ast.Call | ast.List | ast.Lambda) for node in ast.walk(value))
    return False


def _is_called_by_name(method: ast.stmt) -> bool:
    decorators = {ast.unparse(node) for node in getattr(method, "decorator_list", ())}
    return decorators <= {"staticmethod", "micropython.viper", "micropython.native"}
