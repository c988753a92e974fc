"""Write the files that `flash` installs, and the same program as plain Python.

boot.py, main.py and cellwarden_fw/ are for a board's /flash. manifest.py and plain/ are for freezing the
firmware into a MicroPython image of your own, with the stock compiler. Neither holds any settings:
store those with `cellwarden config write`.
"""

import argparse
from pathlib import Path

from cellwarden.device import settings
from cellwarden.device.install import add_board_argument, chosen_board
from cellwarden.errors import InputError
from cellwarden.output.staging import output_folder, warn_of_leftovers
from cellwarden_hil.builder import plain
from cellwarden_hil.builder.bundle import board_sources, firmware_files
from cellwarden_hil.builder.linker.constants import PACKAGE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="DIR", help="the folder to write")
    parser.add_argument(
        "--pack", type=Path, metavar="PACK.toml", help="add the display and the estimator that it asks for"
    )
    add_board_argument(parser)


def run(args: argparse.Namespace) -> int:
    board = chosen_board(args)
    modules = settings.optional_modules(settings.config_for_board(args.pack, None) if args.pack else None)
    out = Path(args.out).expanduser()
    if (out / PACKAGE / "__init__.py").exists():
        raise InputError(f"{args.out} holds the firmware's source; choose another --out")
    with output_folder(args.out, [args.pack, *board.glob("*.py")]) as folder:
        linked = firmware_files(board, modules)
        sources = plain.plain_files(board_sources(board), modules)
        for path, content in (linked | {path: text.encode() for path, text in sources.items()}).items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_bytes(content)
    found = (path.relative_to(out).as_posix() for path in sorted(out.glob(f"{PACKAGE}/*.mpy")))
    warn_of_leftovers(out, [path for path in found if path not in linked])
    print(f"For /flash: {len(linked)} files, {sum(map(len, linked.values())):,} bytes, in {out}")
    print(f"For freezing: {out / plain.MANIFEST}")
    return 0
