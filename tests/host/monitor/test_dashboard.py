"""The real command, seen through a real browser."""

import os
import re
import select
import threading
import tty
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

import cellwarden
from cellwarden.simulation.configuring import configure
from cellwarden_hil.simulator import Pack, PackSpec
from cellwarden_hil.standins.rig import BoardRig

pytestmark = pytest.mark.filterwarnings("ignore:.*rough model")


@contextmanager
def cable(board_port, socket):
    """While this lasts, `socket` is a serial port that leads to the board. Then it vanishes, as USB does."""
    ours, theirs = os.openpty()
    board = os.open(board_port, os.O_RDWR | os.O_NOCTTY)
    for end in (theirs, board):
        tty.setraw(end)
    os.set_blocking(ours, False)
    socket.symlink_to(os.ttyname(theirs))
    pulled = threading.Event()

    def carry():
        while not pulled.is_set():
            for end in select.select([ours, board], [], [], 0.05)[0]:
                data = os.read(end, 4096)
                other = board if end == ours else ours
                if select.select([], [other], [], 0)[1]:
                    os.write(other, data)

    carrier = threading.Thread(target=carry, daemon=True)
    carrier.start()
    try:
        yield
    finally:
        pulled.set()
        carrier.join()
        socket.unlink()
        for end in (ours, theirs, board):
            os.close(end)


def test_a_simulated_flight_is_shown_recorded_and_replayed(page, monitor, tmp_path):
    url, stop = monitor("--simulate", "--series", 4, "--speed", 20, "--out", "<i>logs")
    page.goto(url)
    expect(page.locator("#verdict")).to_contain_text("In flight")
    expect(page.locator("#cells .volts")).to_have_text([re.compile(r"[34]\.\d{3} V")] * 4)
    expect(page.locator("#time-left")).to_contain_text("min")
    expect(page.locator("#temperatures")).to_contain_text("°C")
    expect(page.locator("#switches li", has_text="Discharge")).to_have_text("Dischargeon")
    assert page.locator("#soc-band").bounding_box()["width"] > 0

    page.get_by_role("button", name="Record").click()
    expect(page.locator("#recording")).to_contain_text(re.compile(r"<i>logs.*: [\d,]{3,} rows"))
    page.get_by_role("button", name="Stop recording").click()
    expect(page.locator("#recording")).to_contain_text("Saved")
    assert stop().startswith("Recorded <i>logs")
    expect(page.locator("#problem")).to_contain_text("The monitor does not answer")
    expect(page.locator("#verdict")).to_contain_text("No verdict")

    (log,) = (tmp_path / "<i>logs").iterdir()
    result = cellwarden.replay(log, "generic-lipo", capacity_ah=5)
    assert (result.summary["pack"]["series"], result.summary["trips"]) == (4, [])
    assert result.trace["current_a"].median() < -5


def test_a_board_is_followed_through_a_fault_and_an_unplugged_cable(page, monitor, tmp_path):
    spec, socket = PackSpec(series=6), tmp_path / "usb"
    with BoardRig(configure(spec, {}), Pack(spec)) as rig, rig.running() as port:
        with cable(port, socket):
            url, stop = monitor("--port", socket, "--record")
            page.goto(url)
            expect(page.locator("#verdict")).to_have_text("Go Ready to fly.")
            expect(page.locator("#cells li")).to_have_count(6)

        expect(page.locator("#link")).to_have_text("Stale")
        expect(page.locator("#verdict")).to_contain_text("No verdict")
        expect(page.locator(".stats")).to_have_css("opacity", "0.4")
        rig.pack.cells[2].soc -= 0.97

        with cable(port, socket):
            expect(page.locator("#verdict")).to_contain_text("No go")
            expect(page.locator("#faults")).to_contain_text("(cell 3")
            expect(page.locator("#link")).to_have_text("Live")
            stop()
    (path,) = tmp_path.glob("monitor-*.csv")
    log = cellwarden.read_log(path)
    assert log["cell_3_v"].iloc[0] > 4.1 and log["cell_3_v"].iloc[-1] < 3.7
