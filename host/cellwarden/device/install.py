"""Makes /flash hold the firmware, in an order that leaves a board safe to flash again at every point.

main.py goes first and comes back last, so a half-written firmware never starts. The configuration, the
learned state and the black box are not files, and are never touched.
"""

import argparse
import hashlib
import tempfile
from collections.abc import Mapping
from pathlib import Path, PurePosixPath

import platformdirs
from mpremote.transport_serial import SerialTransport

from cellwarden.errors import InputError
from cellwarden.output.progress import progress
from cellwarden_hil.boards import board_folder
from cellwarden_hil.targets import TargetError

_PYBOARD = "pyboard_bq76952"
_ROOT = "/flash/"
_MAIN = "main.py"
_OUR_PREFIX = "cellwarden_fw"
_FACTORY_FILES = ("README.txt", "pybcdc.inf")  # of no use without mass storage, and we need their room
_FOLDER = 0x4000
_ENTRIES_PER_CLUSTER = 6  # a long name takes two or three of a folder's 32-byte entries


def add_board_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", type=Path, metavar="FOLDER", help="a board folder of your own")


def chosen_board(args: argparse.Namespace) -> Path:
    if args.board and not (args.board / _MAIN).is_file():
        raise InputError(f"{args.board}: a board folder holds a {_MAIN}, and this has none")
    return args.board or board_folder(_PYBOARD)


def install(transport: SerialTransport, files: Mapping[str, bytes]) -> int:
    """Gives the number of files that had to be written."""
    sizes, folders = _survey(transport)
    wanted = {path: data for path, data in files.items() if not _holds(transport, sizes, path, data)}
    # A source file would be imported in place of the .mpy of the same name.
    in_the_way = {*_FACTORY_FILES, *(path.removesuffix(".mpy") + ".py" for path in files)}
    stale = [path for path in sizes if path not in files and (path in in_the_way or _is_ours(path))]
    if not wanted and not stale:
        return 0
    if _MAIN in files:
        wanted.pop(_MAIN, None)
        wanted[_MAIN] = files[_MAIN]
    doomed = [path for path in reversed(wanted) if path in sizes] + stale
    new_folders = sorted({str(up) for path in wanted for up in PurePosixPath(path).parents} - {".", *folders})
    _check_room(transport, wanted, [sizes[path] for path in doomed], new_folders)
    scripts = [path for path in doomed if path.endswith(".py") and not _is_ours(path)]
    _keep_copies(transport, [path for path in scripts if not _holds(transport, sizes, path, files.get(path))])

    for path in doomed:
        transport.fs_rmfile(_ROOT + path)
    for folder in new_folders:
        transport.fs_mkdir(_ROOT + folder)
    with progress("Flashing", sum(map(len, wanted.values())), unit="bytes") as advance:
        for path, data in wanted.items():
            transport.fs_writefile(_ROOT + path, data, chunk_size=512)
            if not _holds(transport, {path: len(data)}, path, data):
                raise TargetError(f"{transport.device_name}: {path} was damaged on its way; run this again")
            advance(len(data))
    return len(wanted)


def _is_ours(path: str) -> bool:
    return path.startswith(_OUR_PREFIX)


def _survey(transport: SerialTransport) -> tuple[dict[str, int], list[str]]:
    """The size of each file, and the folders."""
    sizes, folders = {}, [""]
    for folder in folders:
        for entry in transport.fs_listdir((_ROOT + folder).rstrip("/")):
            path = f"{folder}/{entry.name}".lstrip("/")
            if entry.st_mode & _FOLDER:
                folders.append(path)
            else:
                sizes[path] = entry.st_size
    return sizes, folders


def _holds(transport: SerialTransport, sizes: Mapping[str, int], path: str, data: bytes | None) -> bool:
    if data is None or sizes.get(path) != len(data):
        return False
    return bool(transport.fs_hashfile(_ROOT + path, "sha256") == hashlib.sha256(data).digest())


def _check_room(
    transport: SerialTransport, wanted: Mapping[str, bytes], freed_sizes: list[int], new_folders: list[str]
) -> None:
    transport.exec("import os")
    cluster, _, _, free = transport.eval(f"os.statvfs({_ROOT!r})[:4]")
    short = sum(-(-len(data) // cluster) for data in wanted.values()) - free
    short -= sum(-(-size // cluster) for size in freed_sizes)
    for folder in new_folders:
        short += 1 + sum(str(PurePosixPath(path).parent) == folder for path in wanted) // _ENTRIES_PER_CLUSTER
    if short > 0:
        raise InputError(
            f"{transport.device_name}: /flash lacks {short * cluster} bytes; remove your own files, "
            "or options from the pack file. Nothing was changed"
        )


def _keep_copies(transport: SerialTransport, paths: list[str]) -> None:
    """The user's own scripts are about to be replaced."""
    if not paths:
        return
    keep = platformdirs.user_data_path("cellwarden", ensure_exists=True)
    folder = Path(tempfile.mkdtemp(prefix="replaced-", dir=keep))
    for path in paths:
        (folder / PurePosixPath(path).name).write_bytes(transport.fs_readfile(_ROOT + path))
    print(f"Kept the board's own {', '.join(paths)} in {folder}")
