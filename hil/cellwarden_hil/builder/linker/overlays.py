"""Moves what only `with SettingUp():` blocks reach, and what they cannot reach, out of the core.

When in doubt, code stays in the core, where it is always there. Classes stay too: a method that moves is
set on its class when its file is loaded. cellwarden_fw/overlay.py is the device's side of this.
"""

import ast

from cellwarden_hil.builder.linker import scopes
from cellwarden_hil.builder.linker.call_graph import CallGraph, Piece
from cellwarden_hil.builder.linker.constants import PACKAGE
from cellwarden_hil.builder.linker.program import CORE, symbols_in

RUNNING = f"{PACKAGE}.running"
SETTING_UP = f"{PACKAGE}.setting_up"

_SWITCH = f"{PACKAGE}.overlay:_LINKED"
_METHOD = f"{PACKAGE}.overlay:method"


def split_core(trees: dict[str, ast.Module]) -> None:
    graph = CallGraph(trees)
    pieces = graph.pieces
    if not any(piece.needs_in_blocks for piece in pieces):
        return
    anytime = [key for piece in pieces for key in piece.hands_on]
    unnamed = [piece for piece in pieces if not piece.keys]
    # Special methods, and what a module does when imported. The scripts alone start outside every block.
    anytime += [key for piece in unnamed if piece.unit.startswith(PACKAGE) for key in piece.needs]
    running = graph.reach(anytime + [key for piece in unnamed for key in piece.needs])
    setting_up = graph.reach(anytime + [key for piece in pieces for key in piece.needs_in_blocks])

    # Whatever may be on the call stack during a swap stays, and so does every global that the core names.
    staying = {piece for piece in pieces if piece.needs_in_blocks}
    while callers := {p for p in pieces if p not in staying and any(p.needs & s.keys for s in staying)}:
        staying |= callers
    staying |= running & setting_up | {piece for piece in pieces if not _can_move(piece, graph)}
    fresh = staying
    while fresh:
        named = {piece for user in fresh for key in symbols_in(user.statement) for piece in graph.by_key[key]}
        fresh = {piece for piece in named - staying if piece.owner is None}
        staying |= fresh

    core = trees[CORE]
    imports: list[ast.stmt] = [item for item in core.body if isinstance(item, ast.Import | ast.ImportFrom)]
    moved = [piece for piece in pieces if piece not in staying]
    trees[RUNNING] = _overlay([piece for piece in moved if piece in running], imports)
    trees[SETTING_UP] = _overlay([piece for piece in moved if piece in setting_up], imports)
    _take_out(core, {piece.statement for piece in moved})


def _can_move(piece: Piece, graph: CallGraph) -> bool:
    statement = piece.statement
    if piece.unit != CORE or not piece.keys or any(isinstance(n, ast.Global) for n in ast.walk(statement)):
        return False
    if any(isinstance(node, scopes.Function) and node is not statement for node in ast.walk(statement)):
        return False  # a closure that outlived its file would keep all of that file's constants loaded
    # The device finds what to unload by its globals, which native code does not show.
    plain = all(ast.unparse(node) == "staticmethod" for node in getattr(statement, "decorator_list", ()))
    return plain and not (piece.owner and piece.owner.name in graph.in_a_family)


def _overlay(pieces: list[Piece], imports: list[ast.stmt]) -> ast.Module:
    body: list[ast.stmt] = []
    for piece in pieces:
        body.append(piece.statement)
        if piece.owner and isinstance(piece.statement, ast.FunctionDef):
            target = ast.Attribute(ast.Name(piece.owner.name, ast.Load()), piece.statement.name, ast.Store())
            body.append(ast.Assign([target], ast.Name(_METHOD, ast.Load())))
            piece.statement.name = _METHOD
    tree = ast.Module(body, [])
    names = {getattr(node, field) for node, field, scope in scopes.variables(tree) if scope is None}
    lazy = {alias.name for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) for alias in node.names}
    from_core = sorted(symbols_in(tree) - scopes.bound_names([*body]) - lazy)
    needed = [item for item in imports if any((a.asname or a.name) in names for a in vars(item)["names"])]
    body[:0] = [*needed, *(ast.ImportFrom(CORE, [ast.alias(symbol)], 0) for symbol in from_core)]
    return tree


def _take_out(core: ast.Module, moved: set[ast.stmt]) -> None:
    core.body = [statement for statement in core.body if statement not in moved]
    for statement in core.body:
        if isinstance(statement, ast.ClassDef):
            statement.body = [item for item in statement.body if item not in moved] or [ast.Pass()]
        elif isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == _SWITCH:
            statement.value = ast.Constant(True)
    core.body.append(ast.parse(f"__import__({RUNNING!r})").body[0])
