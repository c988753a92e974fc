import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
HARDWARE = {"machine", "pyb", "stm", "emulator"}


def imported_at_run_time(node):
    if isinstance(node, ast.Import):
        return {alias.name.partition(".")[0] for alias in node.names}
    if isinstance(node, ast.ImportFrom) and node.module:
        return {node.module.partition(".")[0]}
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return set()
    return {name for child in ast.iter_child_nodes(node) for name in imported_at_run_time(child)}


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("firmware", {"cellwarden", "cellwarden_hil", "tools", "typing", *HARDWARE}),
        ("boards", {"cellwarden", "cellwarden_hil", "tools", "typing"}),
        ("hil", {"cellwarden", "tools"}),
        ("host", {"tools"}),
    ],
)
def test_imports_point_only_towards_the_firmware(folder, forbidden):
    paths = list((ROOT / folder).rglob("*.py"))
    found = {path: imported_at_run_time(ast.parse(path.read_text(encoding="utf-8"))) for path in paths}
    assert paths
    assert {path: names & forbidden for path, names in found.items() if names & forbidden} == {}
