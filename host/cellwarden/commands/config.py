"""Read, compare and write a board's settings, calibrate it, and set an autopilot up for it.

A write restarts the board, which opens its switches for a few seconds. Writes are refused in flight.
"""

import argparse
import shutil
from pathlib import Path

from cellwarden.autopilot import SCRIPT, parameter_file
from cellwarden.commands.number_options import number
from cellwarden.device import calibration, settings
from cellwarden.device.ports import add_port_argument, running_firmware
from cellwarden.errors import InputError
from cellwarden.output.staging import output_file
from cellwarden.pack import load_pack, pack_toml, read_pack
from cellwarden_fw.config import Config
from cellwarden_hil.autopilots.ardupilot import ACTIONS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    parsers = {}
    for name, text in (
        ("show", "print the board's settings as a pack file"),
        ("diff", "list what a pack file would change; status 1 if anything"),
        ("write", "store a pack file's settings, keeping the board's calibration"),
        ("calibrate", "correct the sensors by what your own meters show"),
        ("autopilot", "print ArduPilot's or PX4's parameters for a pack, with the failsafes on"),
        ("script", "write out the Lua script that shows the time left in ArduPilot, and can order a return"),
    ):
        parsers[name] = actions.add_parser(name, help=text, description=text, allow_abbrev=False)
    for name in ("show", "diff", "write", "calibrate"):
        add_port_argument(parsers[name])
    for name in ("diff", "write"):
        parsers[name].add_argument("pack", type=Path, metavar="PACK.toml")
    add = parsers["calibrate"].add_argument
    add(
        "--current-a",
        type=number(-500, 500),
        metavar="A",
        help="charge positive; 0 sets the offset, else the gain",
    )
    add("--cells-v", type=number(1, 5), nargs="+", metavar="V", help="each cell, from the negative end")
    add("--pack-v", type=number(1, 80), metavar="V", help="across all the cells")
    add("--temp-c", type=number(-40, 85), metavar="C", help="of a pack that has rested for hours")
    add = parsers["autopilot"].add_argument
    add("--pack", type=Path, required=True, metavar="PACK.toml")
    add("--autopilot", choices=("ardupilot", "px4"), help="default: ardupilot, or px4 for a MAVLink pack")
    add("--vehicle", choices=tuple(ACTIONS), default="copter", help="for ArduPilot (default: copter)")
    add(
        "--flight-min",
        type=number(1, 1440),
        metavar="MINUTES",
        help="how long a full pack flies your aircraft (default: a cautious guess from the pack's size)",
    )
    parsers["script"].add_argument(
        "--out", default=SCRIPT.name, metavar="PATH", help=f"a file or a folder (default: {SCRIPT.name})"
    )


def run(args: argparse.Namespace) -> int:
    actions = {
        "show": _show,
        "diff": _diff,
        "write": _write,
        "calibrate": _calibrate,
        "autopilot": _autopilot,
        "script": _script,
    }
    return actions[args.action](args)


def _show(args: argparse.Namespace) -> int:
    with running_firmware(args.port) as target:
        print(pack_toml(settings.stored_config(target)), end="")
    return 0


def _diff(args: argparse.Namespace) -> int:
    read_pack(args.pack)  # a bad file is named before the board is looked for
    with running_firmware(args.port) as target:
        stored = settings.stored_config(target)
    lines = settings.differences(stored, settings.config_for_board(args.pack, stored))
    print("\n".join(lines) or f"The board has the settings of {args.pack}.")
    return 1 if lines else 0


def _write(args: argparse.Namespace) -> int:
    read_pack(args.pack)
    with running_firmware(args.port) as target:
        stored = settings.config_if_any(target)
    config = settings.config_for_board(args.pack, stored)
    settings.warn_of_chip_limits(config)
    if set(settings.optional_modules(config)) - set(settings.optional_modules(stored)):
        raise InputError(
            f"{args.pack}: its display or estimator needs more files on the board; "
            "use `cellwarden flash --pack` this once"
        )
    return _store(args.port, stored, config)


def _calibrate(args: argparse.Namespace) -> int:
    true = calibration.Reference(args.current_a, args.cells_v, args.pack_v, args.temp_c)
    if true == calibration.Reference():
        raise InputError("calibrate needs one of --current-a, --cells-v, --pack-v and --temp-c")
    with running_firmware(args.port) as target:
        stored = settings.stored_config(target)
        corrected = calibration.measure(stored, target.watch(), true)
    return _store(args.port, stored, corrected)


def _autopilot(args: argparse.Namespace) -> int:
    config = load_pack(args.pack)
    flight_s = args.flight_min and 60 * args.flight_min
    if not config.dronecan and (args.autopilot == "ardupilot" or not config.mavlink):
        raise InputError(
            f"{args.pack}: bus.dronecan is false; ArduPilot needs it, and PX4 needs it or bus.mavlink"
        )
    if args.autopilot == "px4" or not config.dronecan:
        print(parameter_file.px4_file(config, flight_s), end="")
    else:
        print(parameter_file.ardupilot_file(config, flight_s, args.vehicle), end="")
    return 0


def _script(args: argparse.Namespace) -> int:
    is_folder = args.out.endswith("/") or (args.out and Path(args.out).expanduser().is_dir())
    path = Path(args.out, SCRIPT.name) if is_folder else args.out
    with output_file(path, [SCRIPT]) as staged:
        shutil.copyfile(SCRIPT, staged)
    print(f"Wrote {path}. It goes in APM/scripts on the autopilot's card, and needs bus.plain_can = true.")
    return 0


def _store(port: str | None, stored: Config | None, config: Config) -> int:
    if stored and stored.to_blob() == config.to_blob():
        print("The board has these settings already.")
        return 0
    settings.store(port, config)
    for line in settings.differences(stored, config) if stored else ():
        print(line)
    print("Stored and read back. The board has restarted with these settings.")
    return 0
