"""Writes out a loop that reads attributes from a table of their names:

    for at in range(len(NAMES)):
        numbers[at] = getattr(status, NAMES[at])

A `getattr` costs the device several times what `status.name` does, and keeps the long name on its heap.
"""

import ast
import copy

from cellwarden_hil.builder.linker.constants import HostModule


class Unroller(ast.NodeTransformer):
    def __init__(self, module: HostModule) -> None:
        self._module = module

    def visit_For(self, node: ast.For) -> ast.AST | list[ast.stmt]:
        match node:
            case ast.For(
                ast.Name(index),
                ast.Call(ast.Name("range"), [ast.Call(ast.Name("len"), [ast.Name(table)])]),
                [ast.Assign([target], ast.Call(ast.Name("getattr"), [ast.Name() as owner, name]))],
                [],
            ) if table.isupper() and ast.unparse(name) == f"{table}[{index}]":
                return [
                    ast.copy_location(
                        ast.Assign(
                            [_with(target, index, at)], ast.Attribute(copy.copy(owner), text, ast.Load())
                        ),
                        node.body[0],
                    )
                    for at, text in enumerate(eval(table, self._module))
                ]
        return self.generic_visit(node)


def _with(target: ast.expr, index: str, value: int) -> ast.expr:
    class Setter(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return ast.Constant(value) if node.id == index else node

    return Setter().visit(copy.deepcopy(target))
