"""Retake the pictures in docs/images. Needs playwright, and chromium on PATH.

python tools/screenshots.py DATA/flights/amovfly_y_nopayload.csv
"""

import argparse
import io
import itertools
import shutil
import tempfile
import threading
import time
from collections.abc import Generator
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

import cellwarden
from cellwarden.logbooks import Options, keep_logbook
from cellwarden.logbooks.season import DEMO, fly_season
from cellwarden.monitor.feed import Feed
from cellwarden.monitor.recorder import Recorder
from cellwarden.monitor.server import Dashboard
from cellwarden.monitor.sources import simulated_flights
from cellwarden.simulation.fitted_cell import simulated_cell
from cellwarden_hil.targets import Telemetry

IMAGES = Path(__file__).parents[1] / "docs" / "images"
WIDTH = 1080
FLOWN_TICKS = 6000
PATIENCE_MS = 600_000


def save(page: Page, name: str, down_to: str) -> None:
    """The top of the page as far as an element, in 128 colours to keep the repository small."""
    box = page.locator(down_to).bounding_box()
    assert box
    shot = page.screenshot(
        full_page=True, clip={"x": 0, "y": 0, "width": WIDTH, "height": box["y"] + box["height"] + 11}
    )
    picture = Image.open(io.BytesIO(shot)).convert("RGB")
    picture.quantize(128, Image.Quantize.MAXCOVERAGE, kmeans=1).save(IMAGES / name, optimize=True)


def take_report(page: Page, log: Path, scratch: Path) -> None:
    cellwarden.replay(log).save(scratch / "run")
    page.goto((scratch / "run/report.html").as_uri())
    save(page, "report.png", "figure >> nth=0")


def take_logbook(page: Page, scratch: Path) -> None:
    for career in DEMO:
        fly_season(career, scratch / "season")
    keep_logbook([scratch / "season"], Options(simulated_cell()), scratch / "logbook")
    page.goto((scratch / "logbook/report.html").as_uri())
    save(page, "logbook.png", "figure >> nth=0")


def take_monitor(page: Page, scratch: Path) -> None:
    flown = threading.Event()

    def ten_minutes_in() -> Generator[Telemetry, None, None]:
        for tick, telemetry in zip(itertools.count(), simulated_flights(6, speed=100)):
            yield telemetry
            if tick > FLOWN_TICKS:
                flown.set()
                time.sleep(0.1)

    with Feed("Simulated 6S flight", ten_minutes_in, Recorder(scratch)) as feed, Dashboard(feed) as dashboard:
        threading.Thread(target=dashboard.serve_forever, daemon=True).start()
        flown.wait(PATIENCE_MS / 1000)
        page.goto(dashboard.url)
        page.get_by_text("Live", exact=True).wait_for(timeout=PATIENCE_MS)
        save(page, "monitor.png", "main")
        dashboard.shutdown()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path, help="a flight log that has the aircraft's own percentage")
    log = parser.parse_args().log
    IMAGES.mkdir(exist_ok=True)
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-lcd-text"]
        )
        page = browser.new_page(viewport={"width": WIDTH, "height": 800})
        take_report(page, log, Path(scratch))
        take_logbook(page, Path(scratch))
        take_monitor(page, Path(scratch))


if __name__ == "__main__":
    main()
