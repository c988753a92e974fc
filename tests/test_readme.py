"""The README's commands run as written, and the manual's links lead somewhere."""

import re
import shlex
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from cellwarden.commands import main
from cellwarden.logbooks.season import Career, fly_season
from cellwarden_hil.simulator import PackSpec, flight_log
from tools.refreshing import IN_README

ROOT = Path(__file__).parents[1]
BLOCKS = re.findall(r"```\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
COMMANDS = [shlex.split(line, comments=True) for block in BLOCKS for line in block.splitlines()]


def test_the_cellwarden_commands_run_in_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(flight_log(PackSpec(series=4), dt_ms=4000)).to_csv("flight.csv", index=False)
    fly_season(Career("red", cycles=100, flights=2), Path("my-logs"))
    commands = [words[1:] for words in COMMANDS if words[0] == "cellwarden"]
    assert len(commands) >= 4
    for words in commands:
        assert main(words) == 0, words
        out = Path(words[words.index("--out") + 1])
        assert (out if out.suffix else out / "report.html").stat().st_size > 1000


def test_the_make_commands_lead_to_the_demo_and_the_tests():
    """`make test` is what runs this, and test_install.py runs the demo, so here they are only resolved."""
    assert {words[0] for words in COMMANDS} == {"make", "cellwarden"}
    plans = [
        subprocess.run([*words, "--dry-run"], cwd=ROOT, capture_output=True, text=True, check=True).stdout
        for words in COMMANDS
        if words[0] == "make"
    ]
    assert "cellwarden demo --out build/demo" in plans[0] and "pytest" in plans[1]


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


@pytest.mark.parametrize("name", IN_README)
def test_the_headline_figures_are_the_benchmarks(name):
    readme, manual = (
        re.search(rf"<!-- {name} -->(.+?)<!-- end -->", path.read_text(encoding="utf-8"), re.DOTALL)[1]
        for path in (ROOT / "README.md", ROOT / "docs" / "accuracy.md")
    )
    assert readme == manual


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/*.md")), ids=lambda p: p.name)
def test_no_table_of_figures_is_empty(page):
    assert not re.search(r"-->\s*<!-- end -->", page.read_text(encoding="utf-8"))
