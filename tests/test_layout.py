import ast
from graphlib import TopologicalSorter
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


def modules():
    """Every module of the project, by name."""
    found = {}
    for folder, top in (("firmware", 1), ("hil", 1), ("host", 1), ("tools", 0)):
        for path in (ROOT / folder).rglob("*.py"):
            parts = path.relative_to(ROOT).with_suffix("").parts[top:]
            found[".".join(parts).removesuffix(".__init__")] = path
    return found | {path.stem: path for path in (ROOT / "boards" / "pyboard_bq76952").glob("*.py")}


def imported_anywhere(path, known):
    """At the top, inside a function or for the type checker alone."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in known)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: a relative import would escape this test"
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                yield from [name for name in (submodule, node.module) if name in known][:1]


def test_no_module_imports_itself_by_any_path():
    known = modules()
    graph = {name: set(imported_anywhere(path, known)) for name, path in known.items()}
    assert graph["cellwarden_fw.link.server"] >= {"cellwarden_fw.link.bench", "cellwarden_fw.link.protocol"}
    TopologicalSorter(graph).prepare()  # raises CycleError, which lists the circle


def test_only_what_runs_a_bms_imports_it():
    known = modules()
    users = {name for name, path in known.items() if "cellwarden_fw.bms" in imported_anywhere(path, known)}
    assert {name for name in users if name.startswith("cellwarden_fw")} == {
        "cellwarden_fw.loop",
        "cellwarden_fw.pack_loop",
        "cellwarden_fw.link.bench",
    }


@pytest.mark.parametrize("stage", ["clock.py", "flight.py", "sense", "protect", "control", "store"])
def test_a_stage_writes_only_its_own_fields(stage):
    place = ROOT / "firmware" / "cellwarden_fw" / stage
    written = [
        (path.name, ast.unparse(node))
        for path in ([place] if place.is_file() else place.glob("*.py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    ]
    assert written
    assert [(file, field) for file, field in written if field.rpartition(".")[0] != "self"] == []
