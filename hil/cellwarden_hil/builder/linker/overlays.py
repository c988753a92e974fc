"""Moves code that is not always needed out of the core: for setting up, running, ground work and features.

When in doubt, code stays in the core, where it is always there. Classes stay too: a method that moves is
set on its class when its file is loaded. cellwarden_fw/overlay.py is the device's side of this.
"""

import ast
import copy
from collections.abc import Mapping

from cellwarden_hil.builder.linker import scopes
from cellwarden_hil.builder.linker.call_graph import CallGraph, Piece
from cellwarden_hil.builder.linker.constants import PACKAGE
from cellwarden_hil.builder.linker.merging import merge_single_calls
from cellwarden_hil.builder.linker.program import CORE, symbols_in

RUNNING = f"{PACKAGE}.running"
SETTING_UP = f"{PACKAGE}.setting_up"
GROUND = f"{PACKAGE}.ground_"
TABLES = f"{PACKAGE}.tables"

_WORTH_SHARING = 500  # letters of source: a smaller table is cheaper to copy into each file
_SWITCH = f"{PACKAGE}.overlay:_LINKED"
_METHOD = f"{PACKAGE}.overlay:method"


def split_core(trees: dict[str, ast.Module], features: Mapping[str, list[str]]) -> None:
    graph = CallGraph(trees)
    if not any(piece.needs_in_blocks for piece in graph.pieces):
        trees |= {name: ast.Module([], []) for name in features}
        return
    places = _places(graph, features)
    # Only where a flight runs it: a merged function's variables would keep set-up's garbage alive.
    in_flight = [{name} for name in (RUNNING, *features)]
    for piece in merge_single_calls(
        graph, lambda caller, callee: places[caller] == places[callee] in in_flight
    ):
        places[piece] = set()
    core = trees[CORE]
    imports: list[ast.stmt] = [item for item in core.body if isinstance(item, ast.Import | ast.ImportFrom)]
    shared = [piece for piece in graph.pieces if len(places[piece]) > 1 and _is_large_table(piece)]
    places |= {piece: {TABLES} for piece in shared}
    homes = {key: TABLES for piece in shared for key in piece.keys}
    grounds = [GROUND + work for work in sorted(graph.ground_works)]
    for name in (RUNNING, SETTING_UP, *features, *grounds, *[TABLES] * bool(shared)):
        trees[name] = _overlay([piece for piece in graph.pieces if name in places[piece]], imports, homes)
    _take_out(core, {piece.statement for piece in graph.pieces if CORE not in places[piece]})


def _places(graph: CallGraph, features: Mapping[str, list[str]]) -> dict[Piece, set[str]]:
    """The files that hold each piece. CORE stands for wherever it is now."""
    pieces = graph.pieces
    unnamed = [piece for piece in pieces if not piece.keys]
    # Special methods, and what a module does when imported. The scripts alone start outside every block.
    unasked = [key for piece in unnamed if piece.unit.startswith(PACKAGE) for key in piece.needs]
    anytime = unasked + [key for piece in pieces for key in piece.hands_on]
    running = graph.reach(anytime + [key for piece in unnamed for key in piece.needs])
    # Set-up has its own copy of any ground work that it does.
    in_blocks = [key for piece in pieces for key in piece.needs_in_blocks]
    reached = {SETTING_UP: graph.reach(anytime + in_blocks, ground_work_too=True)}
    for work in graph.ground_works:
        reached[GROUND + work] = graph.reach(k for p in pieces for k in p.needs_on_ground.get(work, ()))

    staying = _on_the_stack_in_a_swap(pieces) | graph.reach(unasked)
    feature_of = {module: name for name, modules in features.items() for module in modules}
    places: dict[Piece, set[str]] = {}
    for piece in pieces:
        if piece in staying or not _can_move(piece, graph):
            places[piece] = {CORE}
        elif piece in running:
            places[piece] = {CORE if piece in reached[SETTING_UP] else feature_of.get(piece.module, RUNNING)}
        else:
            places[piece] = {name for name, members in reached.items() if piece in members}

    # A method is found through its class, but a global only in its own file or in the core.
    waiting = list(pieces)
    while waiting:
        user = waiting.pop()
        for piece in (piece for key in symbols_in(user.statement) for piece in graph.by_key[key]):
            if piece.owner is None and CORE not in places[piece] and not places[user] <= places[piece]:
                places[piece] = {CORE}
                waiting.append(piece)
    return places


def _on_the_stack_in_a_swap(pieces: list[Piece]) -> set[Piece]:
    found: set[Piece] = set()
    callers = {piece for piece in pieces if piece.needs_in_blocks}
    while callers:
        found |= callers
        keys = {key for piece in callers for key in piece.keys}
        callers = {piece for piece in pieces if piece not in found and piece.all_needs & keys}
    return found


def _can_move(piece: Piece, graph: CallGraph) -> bool:
    statement = piece.statement
    if piece.unit != CORE or not piece.keys or any(isinstance(n, ast.Global) for n in ast.walk(statement)):
        return False
    if any(isinstance(node, scopes.Function) and node is not statement for node in ast.walk(statement)):
        return False  # a closure that outlived its file would keep all of that file's constants loaded
    # The device finds what to unload by its globals, which native code does not show.
    plain = all(ast.unparse(node) == "staticmethod" for node in getattr(statement, "decorator_list", ()))
    return plain and not (piece.owner and piece.owner.name in graph.in_a_family)


def _is_large_table(piece: Piece) -> bool:
    table = piece.statement
    return (
        isinstance(table, ast.Assign)
        and not symbols_in(table.value)
        and len(ast.unparse(table)) > _WORTH_SHARING
    )


def _overlay(pieces: list[Piece], imports: list[ast.stmt], homes: Mapping[str, str]) -> ast.Module:
    """`homes` gives the file of each global that is neither among the pieces nor in the core."""
    body: list[ast.stmt] = []
    for piece in pieces:
        statement = copy.deepcopy(piece.statement)
        body.append(statement)
        if piece.owner and isinstance(statement, ast.FunctionDef):
            target = ast.Attribute(ast.Name(piece.owner.name, ast.Load()), statement.name, ast.Store())
            body.append(ast.Assign([target], ast.Name(_METHOD, ast.Load())))
            statement.name = _METHOD
    tree = ast.Module(body, [])
    names = {getattr(node, field) for node, field, scope in scopes.variables(tree) if scope is None}
    lazy = {alias.name for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) for alias in node.names}
    foreign = sorted(symbols_in(tree) - scopes.bound_names([*body]) - lazy)
    for home in (TABLES, CORE):
        if aliases := [ast.alias(symbol) for symbol in foreign if homes.get(symbol, CORE) == home]:
            body.insert(0, ast.ImportFrom(home, aliases, 0))
    body[:0] = [item for item in imports if any((a.asname or a.name) in names for a in vars(item)["names"])]
    return tree


def _take_out(core: ast.Module, moved: set[ast.stmt]) -> None:
    core.body = [statement for statement in core.body if statement not in moved]
    for statement in core.body:
        if isinstance(statement, ast.ClassDef):
            statement.body = [item for item in statement.body if item not in moved]
        elif isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == _SWITCH:
            statement.value = ast.Constant(True)
    core.body += ast.parse(f"__import__({RUNNING!r})").body
