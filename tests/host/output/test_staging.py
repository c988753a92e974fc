import os
import shutil
import threading

import pytest

from cellwarden.errors import InputError
from cellwarden.output.staging import output_file, output_folder


def contents(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_text() for p in folder.rglob("*")}


def test_a_failure_leaves_nothing_not_even_parent_folders(tmp_path):
    with pytest.raises(KeyboardInterrupt), output_folder(tmp_path / "a" / "b") as folder:
        (folder / "trace.csv").write_text("half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {}


def test_success_replaces_our_files_and_keeps_the_others(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "trace.csv").write_text("old")
    (tmp_path / "trace.csv").chmod(0o600)
    with output_folder(tmp_path) as folder:
        (folder / "trace.csv").write_text("new")
        (folder / "sub").mkdir()
        (folder / "sub" / "page").write_text("page")
    assert contents(tmp_path) == {"notes.txt": "mine", "trace.csv": "new", "sub": False, "sub/page": "page"}
    assert (tmp_path / "trace.csv").stat().st_mode & 0o777 == 0o600


def test_a_failed_move_puts_the_earlier_results_back(tmp_path, monkeypatch):
    (tmp_path / "a").write_text("old")
    move = shutil.move

    def move_until_full(source, destination):
        if destination.name == "c":
            raise OSError("disk full")
        move(source, destination)

    monkeypatch.setattr(shutil, "move", move_until_full)
    with pytest.raises(OSError, match="disk full"), output_folder(tmp_path) as folder:
        for name in "abc":
            (folder / name).write_text("new")
    assert contents(tmp_path) == {"a": "old"}


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_not_overwritten_under_another_name(tmp_path, link):
    log = tmp_path / "log.csv"
    log.write_text("data")
    link(log, tmp_path / "trace.csv")
    with (
        pytest.raises(InputError, match="is an input"),
        output_folder(tmp_path, [log, None, "lg-hg2"]) as folder,
    ):
        (folder / "trace.csv").write_text("new")
    assert log.read_text() == "data"


def test_an_input_is_not_overwritten_by_way_of_a_folder_yet_to_be_made(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("data")
    with pytest.raises(InputError, match="is an input"), output_file(tmp_path / "new/../log.csv", [log]):
        pytest.fail("the work began")


@pytest.mark.parametrize(
    ("out", "cause"),
    [("file/x", "is not a folder"), ("folder", "is a folder"), ("new/", "names a folder"), ("", "empty")],
)
def test_a_bad_destination_is_refused_before_the_work(tmp_path, monkeypatch, out, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text("mine")
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match=cause), output_file(out):
        pytest.fail("the work began")


def test_a_link_keeps_pointing_at_the_new_file(tmp_path):
    (tmp_path / "real").write_text("old")
    (tmp_path / "link").symlink_to("real")
    with output_file(tmp_path / "link") as path:
        path.write_text("new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "new"


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    heard = []
    reader = threading.Thread(target=lambda: heard.append(pipe.read_text()), daemon=True)
    reader.start()
    with output_file(pipe) as path:
        path.write_text("rows")
    reader.join(60)
    assert heard == ["rows"]
    assert pipe.is_fifo()
