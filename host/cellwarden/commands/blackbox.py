"""Read a pack's stored trips and counters into CSV and a report.

Writes trips.csv (reason, cell, value and limit), blackbox.csv (the seconds before each trip, which
`cellwarden replay` reads), report.html and, from a board, storage.bin: a copy to keep or to read again.
"""

import argparse
from pathlib import Path

from cellwarden.commands.number_options import whole_number
from cellwarden.device.ports import add_port_argument, find_port, running_firmware
from cellwarden.errors import InputError
from cellwarden.output.staging import output_folder
from cellwarden_fw.wording import describe_trip
from cellwarden_hil.storage_image import MAX_IMAGE_BYTES, ImageError, read_image

_FILES = ("trips.csv", "blackbox.csv", "report.html")
_PRINTED = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "image",
        nargs="?",
        type=Path,
        metavar="IMAGE",
        help="a saved storage.bin or its folder (default: a board)",
    )
    add_port_argument(parser)
    parser.add_argument("--trip", type=whole_number(1, 100_000), metavar="N", help="only this trip")
    parser.add_argument("--out", required=True, metavar="DIR", help="folder to write to")


def run(args: argparse.Namespace) -> int:
    from cellwarden.blackbox.calibration import calibrated_trips
    from cellwarden.blackbox.page import blackbox_page
    from cellwarden.blackbox.tables import sample_table, trip_table
    from cellwarden.output.tables import write_csv

    if args.image and args.port:
        raise InputError("give an image or --port, not both")
    saved = args.image and _image_file(args.image)
    source = str(saved or find_port(args.port))
    with output_folder(args.out, [saved], _FILES) as folder:
        if saved:
            with saved.open("rb") as file:
                data = file.read(MAX_IMAGE_BYTES + 1)
        else:
            with running_firmware(source) as board:
                data = board.read_storage()
            (folder / "storage.bin").write_bytes(data)
        try:
            image = read_image(data)
        except ImageError as error:
            raise InputError(f"{source}: {error}") from None
        trips = dict(enumerate(calibrated_trips(image), 1))
        if args.trip:
            if args.trip not in trips:
                raise InputError(f"{source}: there is no trip {args.trip}; {len(trips)} are stored")
            trips = {args.trip: trips[args.trip]}
        write_csv(trip_table(trips), folder / "trips.csv", decimals={"time_s": 3})
        write_csv(sample_table(trips), folder / "blackbox.csv", decimals={"time_s": 3})
        blackbox_page(image, trips, source).write(folder / "report.html")
    print(f"Trips stored: {len(image.trips)}")
    for number, trip in list(trips.items())[-_PRINTED:]:
        print(f"{number:4}  {describe_trip(trip.fault, trip.cell, trip.value, trip.limit)}")
    print(f"Wrote trips.csv, blackbox.csv and report.html in {args.out}")
    return 0


def _image_file(path: Path) -> Path:
    if path.is_dir():
        path /= "storage.bin"
    if not path.is_file():
        raise InputError(
            f"{path}: " + ("not a file; name a board with --port" if path.exists() else "no such file")
        )
    return path
