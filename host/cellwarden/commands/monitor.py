"""Watch a board or a simulated flight, live in the browser.

The page is served to this computer alone. Its Record button writes a log that
`cellwarden replay` reads. Ctrl-C stops the monitor.

  cellwarden monitor --simulate --speed 10
  cellwarden monitor --port /dev/ttyACM0 --record --out logs
"""

import argparse
import os
import threading
import webbrowser
from contextlib import suppress
from functools import partial
from pathlib import Path

from cellwarden.commands.number_options import number, whole_number
from cellwarden.device.ports import add_port_argument, running_firmware
from cellwarden.errors import InputError
from cellwarden.monitor import sources
from cellwarden.monitor.feed import Feed, Source
from cellwarden.monitor.recorder import Recorder
from cellwarden.monitor.server import Dashboard
from cellwarden.output.staging import output_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    add = parser.add_argument
    add("--simulate", action="store_true", help="fly a simulated pack in place of a board")
    add("--series", type=whole_number(1, 16), metavar="N", help="the simulated pack's cells; default: 6")
    add("--speed", type=number(0.1, 100), metavar="X", help="simulate X times faster than the clock")
    add("--record", action="store_true", help="record from the start")
    add("--out", default=".", metavar="DIR", help="the folder for recordings; default: this one")
    add("--http-port", type=whole_number(0, 65535), default=0, metavar="N", help="default: any free port")
    add("--no-browser", action="store_true", help="print the page's address without opening it")


def run(args: argparse.Namespace) -> int:
    name, source = _simulation(args) if args.simulate else _board(args)
    recorder = Recorder(Path(os.path.expanduser(args.out)))
    if args.record or args.out != ".":
        with output_folder(args.out):  # a folder that cannot be written should fail before the flight
            pass
    if args.record:
        recorder.start()
    feed = Feed(name, source, recorder)
    with suppress(KeyboardInterrupt), Dashboard(feed, args.http_port) as dashboard, feed:
        print(f"{name}: open {dashboard.url} (Ctrl-C stops)", flush=True)
        if not args.no_browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=[dashboard.url], daemon=True).start()
        dashboard.serve_forever()
    for path in recorder.saved:
        print(f"Recorded {path}")
    return 0


def _simulation(args: argparse.Namespace) -> tuple[str, Source]:
    if args.port is not None:
        raise InputError("give --port or --simulate, not both")
    series, speed = args.series or 6, args.speed or 1
    pace = f" at {speed:g} times real speed" if speed != 1 else ""
    return f"Simulated {series}S flight{pace}", partial(sources.simulated_flights, series, speed)


def _board(args: argparse.Namespace) -> tuple[str, Source]:
    if args.series or args.speed:
        raise InputError("--series and --speed go with --simulate")
    try:
        # A mistyped port is an error now; one that goes later is waited for.
        with running_firmware(args.port) as target:
            return f"Board on {target.name}", partial(sources.board, args.port)
    except InputError as error:
        raise InputError(f"{error}; --simulate needs no board") from error
