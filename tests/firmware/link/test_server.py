"""A link in front of a board's own pack."""

import hashlib
import random
from array import array

import pytest

from cellwarden.cell import load_cell
from cellwarden.pack import build_config
from cellwarden_fw.bms import Bms
from cellwarden_fw.link import protocol, telemetry
from cellwarden_fw.link.packing import pack
from cellwarden_fw.link.server import BENCH, LINK_ONLY, LIVE, RESTART, STOP, Link
from cellwarden_fw.link.telemetry import Recorder
from cellwarden_fw.store.ram_flash import blank_flash
from cellwarden_fw.store.store import Store
from cellwarden_hil.checked import checked_arithmetic
from cellwarden_hil.simulator import Pack, PackSpec, fly
from cellwarden_hil.targets import Refused, Target, TargetError
from cellwarden_hil.targets.in_process import LinkPort, Loopback
from cellwarden_hil.targets.records import Layout
from cellwarden_hil.targets.session import encode_frame


class Board(Loopback):
    """While `ticking`, it runs a tick whenever the host waits for it."""

    def __init__(self, flown_s):
        self.config = build_config(load_cell("generic-lipo"), 6)
        self.bms = Bms(self.config)
        self.flash = blank_flash(4096)
        self.store = Store(self.flash, array("i", bytes(4096)))
        self.store.save_config(self.config.to_blob())
        self.bms.keep_in(self.store)
        super().__init__(
            Link(LinkPort(), Recorder(self.bms.status, self.config.series), self.store, bytearray(40 * 1024))
        )
        self.samples = fly(Pack(PackSpec(series=6)))
        self.ticking = False
        for _ in range(10 * flown_s):
            self.tick()

    def tick(self):
        self.sample = next(self.samples)
        self.bms.step(self.sample)
        self.link.publish(self.sample)

    def read(self):
        if self.ticking and not self.link.framer.port.to_host:
            self.tick()
        return super().read()


def test_a_flying_pack_refuses_every_change_and_still_answers_questions():
    board = Board(flown_s=10)
    target, blob = Target(board), board.config.to_blob()
    assert board.bms.status.flying
    for attempt in (lambda: target.start(blob), lambda: target.write_config(blob), target.stop_firmware):
        with pytest.raises(Refused, match="in flight"):
            attempt()
    assert board.link.mode == LIVE
    assert target.read_config() == blob


def test_samples_are_refused_outside_bench_mode():
    board = Board(flown_s=1)
    with pytest.raises(Refused, match="not in bench mode"):
        Target(board).step(board.sample)


def test_a_bench_run_touches_neither_the_boards_bms_nor_its_storage():
    board = Board(flown_s=1)
    before = bytes(board.flash.words), bytes(board.store.backup), repr(vars(board.bms.status))
    target = Target(board)
    target.start(board.config.replace(series=3).to_blob())
    for sample in fly(Pack(PackSpec(series=3)), seconds=10):
        last = target.step(sample)
    assert last.flying and board.link.mode == BENCH
    assert before == (bytes(board.flash.words), bytes(board.store.backup), repr(vars(board.bms.status)))
    target.leave_bench()
    assert board.link.mode == RESTART


def test_on_the_ground_a_new_configuration_is_stored_and_the_firmware_can_be_stopped():
    board = Board(flown_s=1)
    blob = board.config.replace(name="renamed").to_blob()
    with pytest.raises(Refused, match="must be stopped"):
        Target(board).write_config(blob)
    Target(board).stop_firmware(keep_link=True)
    assert board.link.mode == LINK_ONLY
    board.link = Link(LinkPort(), None, board.store)
    with pytest.raises(Refused, match="not a configuration"):
        Target(board).write_config(b"")
    assert board.link.mode == LIVE
    Target(board).write_config(blob)
    assert (board.store.load_config(), board.link.mode) == (blob, RESTART)
    Target(board).stop_firmware()
    assert board.link.mode == STOP


def test_a_watcher_gets_every_tick_across_the_clocks_wrap_and_the_stream_ends_without_it():
    board = Board(flown_s=0)
    board.link._recorder.time_ms = 2**30 - 3000
    board.ticking = True
    times_ms = []
    with checked_arithmetic():
        for _, tick in zip(range(120), Target(board).watch(), strict=False):
            assert (tick.raw_current_ma, tick.soc_ppm) == (board.sample.current_ma, board.bms.gauge.soc_ppm)
            assert tick.cell_uv == board.bms.status.cell_uv[:6].tolist()
            times_ms.append(tick.time_ms)
    assert times_ms == list(range(times_ms[0], times_ms[0] + 12_000, 100)) and times_ms[-1] > 2**30
    board.ticking = False
    for _ in range(protocol.WATCH_TICKS):
        board.tick()
    board.read()
    board.tick()
    assert board.read() == b""


def test_noise_and_senseless_requests_change_nothing_in_flight():
    board, rng = Board(flown_s=10), random.Random(2)
    stored = bytes(board.flash.words)
    for sequence in range(1, 1500):
        header = bytes([protocol.VERSION, rng.randrange(0x41, 0x5B), sequence & 255])
        board.write(
            rng.randbytes(rng.randrange(40)) + encode_frame(header + rng.randbytes(rng.randrange(20)))
        )
    assert board.read() and board.link.mode == LIVE and bytes(board.flash.words) == stored


def test_a_device_of_another_version_is_named():
    board = Board(flown_s=0)
    board.write = lambda frame: board.link.framer.port.to_host.extend(encode_frame(b"2\xc8 \0\0"))
    with pytest.raises(TargetError, match="speaks version 2 of the link"):
        Target(board).read_storage()


def test_the_largest_record_fits_its_buffers():
    words = Layout(16).words
    groups = words // 8 + 1 + sum(map(len, telemetry.ARRAYS))
    assert words <= telemetry.MAX_RECORD_WORDS and 5 * words + groups <= telemetry.MAX_RECORD_BYTES


def test_the_record_of_version_1_is_frozen():
    places = {name: place for name, place in Layout(2).places.items() if name not in telemetry.EXTRAS}
    layout = repr(places).encode()
    assert (protocol.VERSION, hashlib.sha256(layout).hexdigest()[:12]) == (ord("1"), "64edf99f0697")


@pytest.mark.parametrize("sent", [2, len(telemetry.EXTRAS) + 3])
def test_a_host_reads_the_extras_of_an_older_or_newer_board(sent):
    words, data = array("i", range(1, sent + 1)), bytearray(200)
    data[0] = sent
    end = pack(data, 1, words, 0, sent, words, -1)
    layout = Layout(3)
    record = layout.blank()
    assert layout.unpack_extras(bytes(data[:end]), 0, record) == end
    found = [record[layout.places[name]] for name in telemetry.EXTRAS]
    assert found == (list(words) + [0] * len(found))[: len(found)]
