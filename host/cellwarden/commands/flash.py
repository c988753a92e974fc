"""Install the firmware on a Pyboard, keeping its settings.

Checks the board's MicroPython, writes the files that differ, verifies them and restarts the board.
The configuration, the learned state and the black box stay. Refused in flight. If it is cut short,
run it again.
"""

import argparse
from contextlib import suppress
from pathlib import Path

from cellwarden.device import settings
from cellwarden.device.fitness import MicroPython, check_pyboard
from cellwarden.device.install import add_board_argument, chosen_board, install
from cellwarden.device.ports import add_port_argument, restarted_firmware, running_firmware
from cellwarden.device.repl import raw_repl, stop_firmware
from cellwarden_fw.config import Config, ConfigError
from cellwarden_hil.builder.bundle import firmware_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    parser.add_argument("--pack", type=Path, metavar="PACK.toml", help="also store this pack file's settings")
    add_board_argument(parser)


def run(args: argparse.Namespace) -> int:
    board = chosen_board(args)
    config = settings.config_for_board(args.pack, None) if args.pack else None
    if config:
        settings.warn_of_chip_limits(config)
    firmware_files(board)  # what will not compile fails while the board runs

    blob = stop_firmware(args.port)
    if config is None and blob:
        with suppress(ConfigError):
            config = Config.from_blob(blob)
    modules = settings.optional_modules(config)
    stored = _flash(args, modules)
    if not args.pack and settings.optional_modules(stored) != modules:
        # The firmware was not running before, so only now could its configuration be read.
        stop_firmware(args.port)
        _flash(args, settings.optional_modules(stored))

    if args.pack:
        config = settings.config_for_board(args.pack, stored)
        settings.store(args.port, config)
        print(f"The firmware is running with the settings of {args.pack}.")
    elif stored:
        with running_firmware(args.port) as target:
            settings.check_in_use(target)
        print("The firmware is running with the settings that it had.")
    else:
        print("The firmware is running, with its switches open. Next: cellwarden config write PACK.toml")
    return 0


def _flash(args: argparse.Namespace, modules: list[str]) -> Config | None:
    """Gives the configuration that the board has after its restart."""
    files = firmware_files(chosen_board(args), modules)
    with raw_repl(args.port) as transport:
        micropython = MicroPython.of(transport)
        micropython.check_loads(files)
        if not args.board:
            check_pyboard(transport, micropython)
        print(f"Found {micropython} at {transport.device_name}")
        written = install(transport, files)
    print(f"Verified {len(files)} files, {sum(map(len, files.values()))} bytes; {written} had to be written.")
    with restarted_firmware(args.port) as target:
        return settings.config_if_any(target)
