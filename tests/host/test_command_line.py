import os
import signal
import subprocess
import sys

import pytest

from cellwarden.commands import COMMANDS, main, replay
from cellwarden.errors import InputError
from cellwarden_hil.failures import TargetError

REPLAY = ["replay", "log.csv", "--out", "run"]


def test_help_lists_every_command_and_loads_no_heavy_library():
    program = (
        "import sys, cellwarden.commands; cellwarden.commands.main(['--help']);"
        "sys.exit(', '.join({'numpy', 'pandas', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    described = {words[0] for line in done.stdout.splitlines() if len(words := line.split()) > 3}
    assert described >= set(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help(name, capsys):
    assert main([name, "--help"]) == 0
    assert capsys.readouterr().out.startswith(f"usage: cellwarden {name}")


def test_version(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out.startswith("cellwarden 0.")


@pytest.mark.parametrize(
    ("argv", "cause"),
    [
        (["repaly"], "did you mean replay?"),
        (["--wat"], "--wat"),
        (["replay", "log.csv"], "required: --out"),
        ([*REPLAY, "--initial", "70"], "unrecognized"),
        ([*REPLAY, "--parallel", "1.5"], "not a whole number from 1 to 400"),
    ],
)
def test_a_bad_argument_is_one_line(argv, cause, capsys):
    assert main(argv) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def fail_with(monkeypatch, error):
    def run(args):
        raise error

    monkeypatch.setattr(replay, "run", run)


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (InputError("bad\ncell \x1b[2J"), 2, "cellwarden: error: bad cell \\x1b[2J\n"),
        (OSError(28, "No space left", "run"), 2, "cellwarden: error: run: No space left\n"),
        (TargetError("qemu crashed:\n  File x"), 2, "cellwarden: error: qemu crashed:\n  File x\n"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_errors_become_words_and_a_status(monkeypatch, capsys, error, status, words):
    fail_with(monkeypatch, error)
    assert main(REPLAY) == status
    assert capsys.readouterr().err == words


def test_a_bug_is_not_passed_off_as_bad_input(monkeypatch):
    fail_with(monkeypatch, KeyError("ours"))
    with pytest.raises(KeyError):
        main(REPLAY)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_termination_unwinds_like_ctrl_c(monkeypatch, number):
    monkeypatch.setattr(replay, "run", lambda args: signal.raise_signal(number))
    before = signal.signal(number, signal.SIG_DFL)
    status = main(REPLAY)
    assert (status, signal.signal(number, before)) == (130, signal.SIG_DFL)


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "cellwarden"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.stderr == b""
