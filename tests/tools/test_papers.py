import math

import pytest

from cellwarden.comparison.device_cost import read_instructions
from cellwarden.methods import choose
from tools.doc_tables import refresh, table
from tools.papers import claims, costs
from tools.papers.tuning import search


@pytest.mark.usefixtures("qemu")  # for its skip where there is no emulator
@pytest.mark.parametrize(
    "method", [choose("rp-akf", "f-mils"), choose("rp-ukf", "ffrls"), choose("vcr")], ids=str
)
def test_the_costs_that_compare_shows_are_current_and_nothing_is_allocated(method):
    instructions, allocated = costs.count(method)
    assert read_instructions()[method.label] == pytest.approx(instructions, rel=0.1), "run tools.papers"
    assert allocated == 0


def test_every_firmware_method_has_a_cost():
    assert list(read_instructions()) == [method.label for method in costs.firmware_methods()]


def test_the_search_finds_a_minimum():
    found = search(lambda s: 1 + math.log(s["a"] / 50) ** 2 + math.log(s["b"] / 0.02) ** 2, {"a": 1, "b": 1})
    assert found == pytest.approx({"a": 50, "b": 0.02}, rel=0.3)


def test_a_claim_that_fails_is_marked():
    row = {
        "paper": "p",
        "what": "error",
        "claim": 2,
        **dict(zip(claims.COLUMNS, (math.nan, 1, 3), strict=True)),
    }
    assert claims.tabulate([row])["p"].endswith("| error | 2 |  | 1.00 | **3.00 (fails)** |")


def test_refreshing_rewrites_only_the_named_table(tmp_path):
    doc = tmp_path / "page.md"
    doc.write_text("a\n<!-- one -->\nold\n<!-- end -->\nb\n<!-- two -->\nkept\n<!-- end -->\n")
    before = doc.read_text()
    refresh(doc, {"one": table(["x", "y"], [["1", "2"]])})
    assert doc.read_text() == before.replace("old", "| x | y |\n| --- | --: |\n| 1 | 2 |")
    with pytest.raises(ValueError, match="three"):
        refresh(doc, {"three": ""})
