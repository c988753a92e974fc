"""Read a pack's stored trips and counters into CSV and a report.

Writes trips.csv (reason, cell, value and limit), blackbox.csv (the seconds before each trip, which
`cellwarden replay` reads), report.html and, from a board, storage.bin: a copy to keep or to read again.
"""

import argparse
from pathlib import Path

from cellwarden.commands.number_options import whole_number
from cellwarden.errors import InputError
from cellwarden.output.staging import output_folder
from cellwarden_fw.wording import describe_trip
from cellwarden_hil.storage_image import MAX_IMAGE_BYTES, ImageError, read_image

_PRINTED = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="PORT|IMAGE", help="a board's serial port, or a saved storage.bin")
    parser.add_argument("--trip", type=whole_number(1, 100_000), metavar="N", help="only this trip")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="folder to write to")


def run(args: argparse.Namespace) -> int:
    from cellwarden.blackbox.calibration import calibrated_trips
    from cellwarden.blackbox.page import blackbox_page
    from cellwarden.blackbox.tables import sample_table, trip_table
    from cellwarden.output.tables import write_csv

    saved = _saved_image(args.source)
    with output_folder(
        args.out, inputs=[saved], names=["trips.csv", "blackbox.csv", "report.html"]
    ) as folder:
        if saved:
            with saved.open("rb") as file:
                data = file.read(MAX_IMAGE_BYTES + 1)
        else:
            data = _download(args.source)
            (folder / "storage.bin").write_bytes(data)
        try:
            image = read_image(data)
        except ImageError as error:
            raise InputError(f"{args.source}: {error}") from None
        trips = dict(enumerate(calibrated_trips(image), 1))
        if args.trip:
            if args.trip not in trips:
                raise InputError(f"{args.source}: there is no trip {args.trip}; {len(trips)} are stored")
            trips = {args.trip: trips[args.trip]}
        write_csv(trip_table(trips), folder / "trips.csv", decimals={"time_s": 3})
        write_csv(sample_table(trips), folder / "blackbox.csv", decimals={"time_s": 3})
        blackbox_page(image, trips, args.source).write(folder / "report.html")
    print(f"Trips stored: {len(image.trips)}")
    for number, trip in list(trips.items())[-_PRINTED:]:
        print(f"{number:4}  {describe_trip(trip.fault, trip.cell, trip.value, trip.limit)}")
    print(f"Wrote trips.csv, blackbox.csv and report.html in {args.out}")
    return 0


def _saved_image(source: str) -> Path | None:
    """The file that `source` means, or None for a port."""
    path = Path(source)
    if path.is_dir():
        path /= "storage.bin"
        if not path.is_file():
            raise InputError(f"{source}: this folder holds no storage.bin")
    if path.is_file():
        return path
    if path.exists() or "://" in source or source.upper().startswith("COM") and source[3:].isdigit():
        return None
    raise InputError(f"{source}: no such file or serial port")


def _download(port: str) -> bytes:
    from cellwarden_hil.targets import open_target

    with open_target(port) as target:
        return target.read_storage()
