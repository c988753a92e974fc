"""Where each line of linked code came from, so that the device's tracebacks can name the real source."""

import ast
import re
from collections.abc import Callable, Iterator, Mapping
from typing import TypedDict

from cellwarden_hil.builder.linker.stripping import unparse


class Origins(TypedDict):
    lines: dict[str, str]  # line number, as text -> 'File "...", line ..., in ...'
    attributes: dict[str, str]  # short name -> long name


def mark_origins(node: ast.AST, file: str, function: str = "<module>") -> None:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.stmt):
            vars(child)["origin"] = f'File "{file}", line {child.lineno}, in {function}'
        if not isinstance(child, ast.expr):
            mark_origins(child, file, child.name if isinstance(child, ast.FunctionDef) else function)


def unparse_with_origins(tree: ast.Module, attributes: Mapping[str, str]) -> tuple[str, Origins]:
    # Without blank lines, the table of line numbers that each function carries is shorter.
    lines = unparse(tree).split("\n")
    text = "".join(f"{line}\n" for line in lines if line)
    pairs = zip(_statements(tree), _statements(ast.parse(text)), strict=True)
    places = {str(new.lineno): vars(old)["origin"] for old, new in pairs if "origin" in vars(old)}
    return text, Origins(lines=places, attributes=dict(attributes))


def _statements(tree: ast.Module) -> Iterator[ast.stmt]:
    return (node for node in ast.walk(tree) if isinstance(node, ast.stmt))


def translate(traceback: str, origins_of: Callable[[str], Origins | None]) -> str:
    """A traceback from linked code, in terms of the sources. `origins_of` takes the file name in a line."""
    attributes: dict[str, str] = {}

    def place(frame: re.Match[str]) -> str:
        origins = origins_of(frame[1])
        attributes.update(origins["attributes"] if origins else {})
        return origins["lines"].get(frame[2], frame[0]) if origins else frame[0]

    text = re.sub(r'File "([^"]+)", line (\d+)(?:, in \S+)?', place, traceback)
    return re.sub(r"(?<=attribute ')\w+", lambda name: attributes.get(name[0], name[0]), text)
