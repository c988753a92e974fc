"""The `cellwarden` command line: one module a command, imported only when it is the one that runs.

A command module has a docstring whose first line is its help, `add_arguments(parser)` and `run(args) -> int`.
"""

import argparse
import ast
import difflib
import importlib
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NoReturn

from cellwarden.errors import InputError
from cellwarden.output.terminal import one_line
from cellwarden.version import VERSION
from cellwarden_hil.failures import TargetError

COMMANDS = (
    "demo",
    "fit",
    "replay",
    "logbook",
    "convert",
    "compare",
    "simulate",
    "build",
    "flash",
    "config",
    "monitor",
    "blackbox",
)

_BAD_INPUT = 2
# What a shell reports for a process that SIGINT or SIGPIPE ended.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


class _Parser(argparse.ArgumentParser):
    """Reports a bad argument in one line, and takes no abbreviation that a later option could break."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"allow_abbrev": False, **options})

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A degree sign or a file's name must not crash a run on a terminal that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _termination_as_interrupt():
            status = _dispatch(list(sys.argv[1:] if argv is None else argv))
            sys.stdout.flush()
            return status
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes stdout once more as it exits, and would complain about the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except Exception as error:
        cause = _cause(error)
        if cause is None:
            raise
        print(f"cellwarden: error: {cause}", file=sys.stderr)
        return _BAD_INPUT


def _dispatch(argv: list[str]) -> int:
    try:
        if not argv or argv[0].startswith("-"):
            overview = _overview()
            overview.parse_args(argv[:1])
            overview.print_help()
            return 0
        name = argv[0]
        if name not in COMMANDS:
            close = difflib.get_close_matches(name, COMMANDS, n=1)
            hint = f"did you mean {close[0]}?" if close else f"the commands are {', '.join(COMMANDS)}"
            raise InputError(f"there is no command {name!r}; {hint}")
        command = importlib.import_module(f"{__name__}.{name}")
        parser = _Parser(
            prog=f"cellwarden {name}",
            description=command.__doc__,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        command.add_arguments(parser)
        args = parser.parse_args(argv[1:])
    except SystemExit:  # argparse has printed the help or the version
        return 0
    return command.run(args)


def _overview() -> _Parser:
    listing = "\n".join(f"  {name:<10}{_first_line(name)}" for name in COMMANDS)
    parser = _Parser(
        prog="cellwarden",
        usage="cellwarden COMMAND [options]",
        description=f"Battery-management firmware for drones, and its tools.\n\ncommands:\n{listing}",
        epilog="Start with `cellwarden demo`. Each command has its own --help.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"cellwarden {VERSION}")
    return parser


def _first_line(name: str) -> str:
    """A command's help, read from its source: importing all of them would take seconds."""
    source = Path(__file__).with_name(f"{name}.py")
    docstring = ast.get_docstring(ast.parse(source.read_bytes()))
    return (docstring or "").partition("\n")[0]


def _cause(error: Exception) -> str | None:
    """The words for an error that the user can mend; None for a bug, which keeps its traceback."""
    if isinstance(error, InputError):
        return one_line(str(error))
    if isinstance(error, TargetError):  # the cause, then the device's own traceback if it crashed
        return "\n".join(one_line(line) for line in str(error).splitlines())
    if isinstance(error, OSError):
        named = error.filename is not None and error.strerror
        return one_line(f"{error.filename}: {error.strerror}" if named else str(error))
    return None


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Let `kill` and a closed terminal unwind like Ctrl-C, leaving no emulator and no half-written file."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGTERM", "SIGHUP"):
                number = getattr(signal, name, None)  # Windows has no SIGHUP
                if number and signal.getsignal(number) == signal.SIG_DFL:  # under nohup it stays ignored
                    signal.signal(number, signal.default_int_handler)
                    restore.callback(signal.signal, number, signal.SIG_DFL)
        yield
