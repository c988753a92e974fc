import pytest

from tools import refreshing


@pytest.fixture
def bench(tmp_path, monkeypatch):
    def run(*words):
        monkeypatch.setattr("sys.argv", ["bench", *words])
        parts = {
            "soc": (lambda data: [{"text": (data / "log").read_text()}], lambda rows: {"a": rows[0]["text"]}),
            "costs": (lambda data: [{}], lambda rows: {"b": "counted"}),
        }
        refreshing.run_parts("page", None, parts)
        return page.read_text()

    page = tmp_path / "docs/page.md"
    page.parent.mkdir()
    page.write_text("<!-- a -->\nold\n<!-- end -->\n<!-- b -->\n<!-- end -->\n")
    (tmp_path / "README.md").touch()
    monkeypatch.setattr(refreshing, "ROOT", tmp_path)
    monkeypatch.setenv("CELLWARDEN_DATA", str(tmp_path / "data"))
    return run


def test_without_the_public_data_the_rest_is_measured_and_the_sources_are_named(bench, capsys):
    page = bench()
    said = capsys.readouterr().out
    assert "old" in page and "counted" in page
    assert "Skipped soc:" in said and "lg_18650hg2/" in said and "doi:10.17632/cp3473x7xv" in said


def test_with_it_nothing_is_skipped(bench, tmp_path, capsys):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/log").write_text("measured")
    assert "measured" in bench() and "Skipped" not in capsys.readouterr().out


def test_a_folder_that_was_asked_for_must_be_there(bench, tmp_path):
    with pytest.raises(SystemExit, match="2"):
        bench("--data", str(tmp_path / "typo"))
