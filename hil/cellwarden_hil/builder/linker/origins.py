"""Where each line of linked code came from, so that the device's tracebacks can name the real source."""

import ast
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import TypedDict

from cellwarden_hil.builder.linker.stripping import unparse


class Origins(TypedDict):
    lines: dict[str, str]  # line number, as text -> 'File "...", line ..., in ...'
    attributes: dict[str, str]  # a line number, a space and a short name -> the long names


def mark_origins(node: ast.AST, file: str, function: str = "<module>") -> None:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.stmt):
            vars(child)["origin"] = f'File "{file}", line {child.lineno}, in {function}'
        if not isinstance(child, ast.expr):
            mark_origins(child, file, child.name if isinstance(child, ast.FunctionDef) else function)


def unparse_with_origins(tree: ast.Module) -> tuple[str, Origins]:
    # Without blank lines, the table of line numbers that each function carries is shorter.
    lines = unparse(tree).split("\n")
    text = "".join(f"{line}\n" for line in lines if line)
    origins = Origins(lines={}, attributes={})
    for old, new in zip(_statements(tree), _statements(ast.parse(text)), strict=True):
        if "origin" in vars(old):
            origins["lines"][str(new.lineno)] = vars(old)["origin"]
        parts = (part for part in ast.iter_child_nodes(old) if not isinstance(part, ast.stmt))
        long_names = defaultdict(set)
        for node in (node for part in parts for node in ast.walk(part)):
            if isinstance(node, ast.Attribute) and "long_name" in vars(node):
                long_names[node.attr].add(vars(node)["long_name"])
        for short, names in long_names.items():
            origins["attributes"][f"{new.lineno} {short}"] = "' or '".join(sorted(names))
    return text, origins


def by_function(origins: Origins) -> Origins:
    """With only the lines at which the code of another function begins, and no line numbers of the source."""
    coarse, start, firsts = Origins(lines={}, attributes={}), "", {}
    for line in sorted(origins["lines"], key=int):
        place = re.sub(r", line \d+", "", origins["lines"][line])
        if place != coarse["lines"].get(start):
            start, coarse["lines"][line] = line, place
        firsts[line] = start
    for key, names in origins["attributes"].items():
        line, short = key.split()
        known = coarse["attributes"].setdefault(f"{firsts.get(line)} {short}", names)
        if names not in known:
            coarse["attributes"][f"{firsts.get(line)} {short}"] += f"' or '{names}"
    return coarse


def _statements(tree: ast.Module) -> Iterator[ast.stmt]:
    return (node for node in ast.walk(tree) if isinstance(node, ast.stmt))


def translate(traceback: str, origins_of: Callable[[str], Origins | None]) -> str:
    """A traceback from linked code, in terms of the sources. `origins_of` takes the file name in a line."""
    attributes: dict[str, str] = {}

    def place(frame: re.Match[str]) -> str:
        origins = origins_of(frame[1])
        for key, name in origins["attributes"].items() if origins else ():
            line, short = key.split()
            attributes.update({short: name} if line == frame[2] else {})
        return origins["lines"].get(frame[2], frame[0]) if origins else frame[0]

    text = re.sub(r'File "([^"]+)", line (\d+)(?:, in \S+)?', place, traceback)
    return re.sub(r"(?<=attribute ')\w+", lambda name: attributes.get(name[0], name[0]), text)
