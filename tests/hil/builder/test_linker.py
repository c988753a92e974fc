"""Linked code must do what its sources do. Each case is run here as CPython would run it."""

import subprocess
import sys

import pytest

from cellwarden_hil.builder import linked_cache
from cellwarden_hil.builder.bundle import firmware_files
from cellwarden_hil.builder.linker import link
from cellwarden_hil.failures import TargetError

SOURCES = {
    "first": """
from cellwarden_fw.viper import const
LIMIT = const(-3)
table = [1, 2]
calls = 0
def helper(table, scale=2):
    global calls
    calls += 1
    return [item * scale for item in table]
def never_called():
    return "dead code"
class Counter:
    kind = 5
    twice = kind * 2
    def __init__(self, by_name):
        self.total_so_far = by_name
        self.found_by_string = 7
    def append(self, table):
        self.total_so_far += table
    def host_only(self):
        return "dead code"
    def adder(self, amount):
        def add(table, amount=amount):
            return lambda other: table + amount + other + self.twice
        return add
""",
    "second": """
import first
from first import LIMIT, Counter as Tally
table = "mine"
def helper(value):
    try:
        raise ValueError(value)
    except ValueError as table:
        return str(table)
def swapped(tally):
    a, b, kind, c = 1, 2, tally.kind, tally.twice
    a, b = b, a
    tally.kind, kind = a, tally.kind
    return a, b, c, kind, tally.kind
def results():
    tally, items = Tally(by_name=1), []
    for target in (tally, items):
        target.append(4)
    doubled = first.helper(first.table, scale=3)
    others = [table for table in first.table]
    found = getattr(tally, "found_by_string")
    return table, helper(2), doubled, others, first.calls, tally.total_so_far, items, found, (
        tally.adder(10)(1)(100), LIMIT**2, swapped(tally))
""",
    "main": "from second import results\nprint(results())",
}


def output_of(modules, folder):
    for name, text in modules.items():
        path = folder / f"{name.replace('.', '/')}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        (path.parent / "__init__.py").touch()
        path.write_text(text)
    return subprocess.run([sys.executable, "main.py"], cwd=folder, capture_output=True, check=True).stdout


def test_linking_changes_no_result(tmp_path):
    linked = {unit.name: unit.text for unit in link(SOURCES)}
    assert output_of(linked, tmp_path / "linked") == output_of(SOURCES, tmp_path / "plain") != b""


SHAPES = """
NAMES = ("side", "corners")
class Square:
    def __init__(self, side):
        self.side, self.corners = side, 4
        if not side:
            return
        self.corners += 0
    def area(self):
        return self.side**2
class Line:
    def __init__(self, length=2):
        self.length = length
    def halved(self):
        return Line(length=self.length / 2)
class Strip:
    def area(self):
        return 0
class Asked:
    def spelt(self):
        return 1
class Tested:
    def size(self):
        return 3
def results():
    square, numbers = Square(0), [0, 0, 0]
    for at in range(len(NAMES)):
        numbers[1 + at] = getattr(square, NAMES[at])
    return (numbers, Square(3).area(), Strip().area(), Line().halved().length, Asked().spelt(),
        hasattr(square, "spelt"), isinstance(square, Tested), Tested().size())
"""


def test_classes_share_a_type_and_a_table_of_names_is_written_out_with_no_change_of_result(tmp_path):
    sources = {"shapes": SHAPES, "main": "from shapes import results\nprint(results())"}
    linked = {unit.name: unit.text for unit in link(sources)}
    assert output_of(linked, tmp_path / "linked") == output_of(sources, tmp_path / "plain") != b""
    text = "".join(linked.values())
    assert text.count("class ") == 4 and "corners" not in text


def test_an_assignment_of_four_values_builds_no_tuple():
    (_, main) = link(
        {"main": "def f(o):\n    a, b, c, d = o.a, o.b, o.c, o.d\n    return a + b + c + d\nf(0)"}
    )
    assert "," not in main.text


def test_long_names_and_dead_code_are_gone():
    text = "".join(unit.text for unit in link(SOURCES))
    assert [word for word in ("total_so_far", "helper", "Counter", "dead code") if word in text] == []


@pytest.mark.parametrize(
    ("main", "complaint"),
    [("import first\nprint(first)", "as a value"), ("from first import typo\ntypo()", "not define typo")],
)
def test_what_cannot_be_linked_is_refused(main, complaint):
    with pytest.raises(TargetError, match=complaint):
        link(SOURCES | {"main": main})


def test_optional_modules_are_files_of_their_own_and_change_no_other():
    plain = firmware_files("pyboard_bq76952")
    with_display = firmware_files("pyboard_bq76952", ["cellwarden_fw.drivers.display"])
    assert with_display.pop("cellwarden_fw/drivers_display.mpy")
    assert with_display == plain


def test_a_later_process_finds_a_boards_linked_code_unless_it_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(linked_cache, "user_cache_path", lambda name: tmp_path)
    monkeypatch.setattr(linked_cache, "_programs", {})
    label, core = next(iter(linked_cache.linked(SOURCES, keep=True).items()))
    linked_cache._programs.clear()
    assert linked_cache.unit_labelled(label).text == core.text

    linked_cache._programs.clear()
    (kept,) = (tmp_path / "linked").iterdir()
    kept.write_bytes(kept.read_bytes().replace(b"mine", b"mind"))
    assert linked_cache.unit_labelled(label) is None
    assert linked_cache.linked(SOURCES, keep=True)[label] == core
