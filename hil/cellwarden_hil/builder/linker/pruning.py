"""Drops the functions, classes, methods and tables that nothing on the device can reach."""

import ast

from cellwarden_hil.builder.linker import scopes
from cellwarden_hil.builder.linker.constants import PACKAGE
from cellwarden_hil.builder.linker.naming import OUTSIDE_NAMES, words_in
from cellwarden_hil.builder.linker.program import LOAD_FEATURE, Program


def prune(program: Program) -> None:
    reached: set[str] = {*OUTSIDE_NAMES, LOAD_FEATURE}  # globals, attribute names and the words of strings
    waiting: list[tuple[set[str], ast.stmt]] = []  # a statement is live once any of its names is reached
    for module, tree in program.trees.items():
        for statement in tree.body:
            names = set() if module in program.scripts else _only_defines(statement)
            if module.startswith(PACKAGE) and not any(program.bindings(statement)):
                names |= _only_serves_constants(statement)
            waiting.append((names, statement))
    while live := [statement for names, statement in waiting if not names or names & reached]:
        waiting = [(names, statement) for names, statement in waiting if names and not names & reached]
        for statement in live:
            parts: list[ast.AST] = [statement]
            if isinstance(statement, ast.ClassDef):
                methods = [item for item in statement.body if _is_plain_method(item)]
                waiting += [(scopes.bound_names([method]), method) for method in methods]
                parts = [item for item in ast.iter_child_nodes(statement) if item not in methods]
            for node in (node for part in parts for node in ast.walk(part)):
                reached.update(words_in(node))
                if isinstance(node, ast.Name):
                    reached.add(node.id)
                elif isinstance(node, ast.Attribute):
                    reached.add(node.attr)
    dead = {statement for _, statement in waiting}
    for tree in program.trees.values():
        tree.body = [statement for statement in tree.body if statement not in dead]
        for statement in tree.body:
            if isinstance(statement, ast.ClassDef):
                statement.body = [item for item in statement.body if item not in dead] or [ast.Pass()]


def _is_plain_method(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.FunctionDef) and not statement.name.startswith("__")


def _only_defines(statement: ast.stmt) -> set[str]:
    """The names that a statement binds, if it does nothing else."""
    if isinstance(statement, ast.Assign):
        simple = all(isinstance(target, ast.Name) for target in statement.targets)
        harmless = simple and not any(isinstance(node, ast.Call) for node in ast.walk(statement.value))
    else:
        harmless = isinstance(statement, ast.FunctionDef | ast.ClassDef)
    return scopes.bound_names([statement]) if harmless else set()


def _only_serves_constants(statement: ast.stmt) -> set[str]:
    """The names of an import such as `math`, or of a figure in capitals: folding may leave them unused."""
    match statement:
        case ast.Import(aliases) | ast.ImportFrom(_, aliases):
            return {alias.asname or alias.name.partition(".")[0] for alias in aliases}
        case ast.Assign([ast.Name(name)]) if name.partition(":")[2].isupper():
            return {name}
    return set()
