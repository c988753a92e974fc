"""Lists the bytecode that is on a Pyboard's heap in flight, by module and by function."""

import ast
import re
from collections import Counter

from cellwarden_hil.builder.bundle import board_sources, compile_text
from cellwarden_hil.builder.linker import Unit, link
from cellwarden_hil.builder.linker.overlays import GROUND, SETTING_UP, TABLES
from cellwarden_hil.builder.linker.program import CORE
from cellwarden_hil.standins.rig import BOARD


def _is_resident(unit: Unit) -> bool:
    split_from_core = not unit.modules and not unit.name.startswith((SETTING_UP, GROUND, TABLES))
    return unit.name == CORE or split_from_core


def resident_code() -> dict[str, Counter[str]]:
    """File -> function or table -> its bytes when compiled alone, less the names that all share."""
    sizes: dict[str, Counter[str]] = {}
    for unit in link(board_sources(BOARD)):
        for top in ast.parse(unit.text).body if _is_resident(unit) else ():
            for node in top.body if isinstance(top, ast.ClassDef) else [top]:
                line = node.body[0].lineno if isinstance(node, ast.FunctionDef) else node.lineno
                place = re.match(
                    r'File "(.*)", line (\d+), in (.*)', unit.origins["lines"].get(str(line), "")
                )
                if place and isinstance(node, ast.FunctionDef | ast.Assign):
                    name = place[3] if isinstance(node, ast.FunctionDef) else f"line {place[2]}"
                    text = ast.unparse(node)
                    size = len(compile_text(f"{text}\n{text}", "")) - len(compile_text(text, ""))
                    size = size if isinstance(node, ast.FunctionDef) else len(compile_text(text, ""))
                    sizes.setdefault(place[1], Counter())[name + "*" * (unit.name == CORE)] += size
    return sizes


if __name__ == "__main__":
    print("Bytes of code that are loaded in flight. * marks what set-up can reach too.")
    for file, functions in sorted(resident_code().items()):
        listed = ", ".join(f"{name} {size}" for name, size in functions.most_common())
        print(f"{functions.total():6} {file.removeprefix('cellwarden_fw/')}: {listed}")
