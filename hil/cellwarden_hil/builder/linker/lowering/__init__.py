"""Rewrites each `@kernel` and `@inline` function as viper code that the stock compiler accepts.

Helpers are written out where they are called, constants are folded, and viper's casts are put in.
Our own compiler, the plain-Python program and the benchmark's C all start from the result.
"""

import ast
from collections import defaultdict
from collections.abc import Iterable

from cellwarden_hil.builder.linker.lowering.casting import as_viper
from cellwarden_hil.builder.linker.lowering.expansion import expand
from cellwarden_hil.builder.linker.lowering.returns import load
from cellwarden_hil.builder.linker.lowering.signatures import Refusal, in_order, signature
from cellwarden_hil.builder.linker.stripping import INLINE, KERNEL, marker


def lower_kernels(trees: Iterable[ast.Module]) -> None:
    """In place. A function must have one name in all the trees, and statements their origins."""
    statements = [statement for tree in trees for statement in tree.body]
    functions = {item.name: item for item in statements if isinstance(item, ast.FunctionDef) and marker(item)}
    signatures = {name: signature(function) for name, function in functions.items()}
    kernels = [function for function in functions.values() if marker(function) in (KERNEL, INLINE)]
    for function in _called_once(statements, kernels):
        function.decorator_list = [load(INLINE)]
    bodies = [expand(function, functions) for function in kernels]
    for statement in statements:
        if statement not in kernels:
            _prepare_ordinary_code(statement, statement, functions)
    for function, body in zip(kernels, bodies, strict=True):
        function.body = body
        as_viper(function, signatures)
        vars(function)["lowered"] = True


def _called_once(statements: list[ast.stmt], kernels: list[ast.FunctionDef]) -> list[ast.FunctionDef]:
    """The kernels whose only user is another kernel, in which they take less room than on their own."""
    users: dict[str, list[ast.stmt]] = defaultdict(list)
    for statement in statements:
        for node in ast.walk(statement):
            if isinstance(node, ast.Name):
                users[node.id].append(statement)
    only_users = [
        (function, users[function.name][0]) for function in kernels if len(users[function.name]) == 1
    ]
    return [function for function, user in only_users if marker(user) == KERNEL and user is not function]


def _prepare_ordinary_code(node: ast.AST, statement: ast.stmt, functions: dict[str, ast.FunctionDef]) -> None:
    """Machine code takes no keywords, so its callers' are put in their places."""
    statement = node if isinstance(node, ast.stmt) else statement
    if marker(node) in (KERNEL, INLINE):
        raise Refusal(statement, "a kernel must be a function at the top of its module")
    match node:
        case ast.Call(ast.Name(name), _, [_, *_]) if name in functions:
            node.args, node.keywords = in_order(node, functions[name], statement), []
    for child in ast.iter_child_nodes(node):
        _prepare_ordinary_code(child, statement, functions)
