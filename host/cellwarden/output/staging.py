"""All-or-nothing output: write beside the destination, and move into place only after success."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from cellwarden.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def output_file(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` if the block succeeds. None of `inputs` is overwritten."""
    destination = _named(path)
    if os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"{path} names a folder; give a file name")
    if destination.exists() and not destination.is_file() and not destination.is_dir():
        # /dev/stdout or a pipe is written to, never replaced.
        with tempfile.TemporaryDirectory() as scratch:
            staged = Path(scratch, destination.name)
            yield staged
            with staged.open("rb") as source, destination.open("wb") as stream:
                shutil.copyfileobj(source, stream)
        return
    with output_folder(destination.parent, inputs, [destination.name]) as folder:
        yield folder / destination.name


@contextmanager
def output_folder(
    path: PathLike, inputs: Iterable[PathLike | None] = (), names: Iterable[str] = ()
) -> Iterator[Path]:
    """Yield an empty scratch folder whose files move into `path` if the block succeeds.

    Files of the same name are replaced and all others are left alone. None of `inputs` is overwritten.
    `names` are files that the block will write: a clash with them is refused before the work, not after it.
    """
    folder = _named(path)
    kept = [Path(given) for given in inputs if given is not None and os.path.exists(given)]
    base = _nearest_folder(folder)
    for name in names:
        _check_replaceable(folder / name, kept)
    try:
        scratch = Path(tempfile.mkdtemp(prefix=".cellwarden-", dir=base))
    except OSError as error:
        raise InputError(f"cannot write in {base}: {error.strerror}") from error
    try:
        staged = scratch / "new"
        staged.mkdir()
        yield staged
        moves = {file: folder / file.relative_to(staged) for file in staged.rglob("*") if file.is_file()}
        for destination in moves.values():
            _check_replaceable(destination, kept)
        _move_all(moves, scratch)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def warn_of_leftovers(path: PathLike, names: Iterable[str]) -> None:
    """Say which of `names` lie beside new results. They may be the user's own, so they are not removed."""
    if found := [name for name in names if (_named(path) / name).exists()]:
        print(f"warning: {path}: not from this run, and left alone: {', '.join(found)}", file=sys.stderr)


def _named(path: PathLike) -> Path:
    if not os.fspath(path):
        raise InputError("the output's name is empty")
    named = Path(os.path.expanduser(path))
    # "new/../log.csv" does not exist until "new" is made, and would slip past the checks.
    return named.resolve() if ".." in named.parts and not named.exists() else named


def _nearest_folder(folder: Path) -> Path:
    existing = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
    if not existing.is_dir():
        raise InputError(f"{existing} is not a folder, so the output cannot go in it")
    return existing


def _check_replaceable(destination: Path, inputs: list[Path]) -> None:
    _nearest_folder(destination.parent)
    if not destination.exists():
        return
    if not destination.is_file():
        kind = "a folder" if destination.is_dir() else "not an ordinary file"
        raise InputError(f"{destination} is {kind}, so the output cannot take its name")
    if any(destination.samefile(given) for given in inputs):
        raise InputError(f"{destination} is an input and would be overwritten; choose another --out")
    if not os.access(destination, os.W_OK):
        raise InputError(f"{destination} is read-only; choose another --out")


def _move_all(moves: dict[Path, Path], scratch: Path) -> None:
    """Move every file, or put back what was there."""
    with ExitStack() as undo:
        for index, (staged, destination) in enumerate(sorted(moves.items())):
            for parent in reversed(destination.parents):
                if not parent.exists():
                    parent.mkdir()
                    undo.callback(parent.rmdir)
            destination = destination.resolve()  # a link keeps pointing at the new file
            if destination.exists():
                previous = scratch / str(index)
                _keep_copy(destination, previous)
                shutil.copymode(destination, staged)
                undo.callback(shutil.move, previous, destination)
            else:
                undo.callback(destination.unlink, missing_ok=True)
            shutil.move(staged, destination)
        undo.pop_all()


def _keep_copy(file: Path, copy: Path) -> None:
    try:
        os.link(file, copy)
    except OSError:  # memory cards and network shares have no hard links
        shutil.copy2(file, copy)
