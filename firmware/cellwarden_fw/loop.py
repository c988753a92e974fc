"""The 10 Hz loop of any board. docs/board.md lists what it needs from the board that it is given."""

from cellwarden_fw.bms import Bms
from cellwarden_fw.config import Config, ConfigError
from cellwarden_fw.link.server import BENCH, LIVE, Link
from cellwarden_fw.link.telemetry import Recorder
from cellwarden_fw.overlay import SettingUp, settle_heap
from cellwarden_fw.sample import BUTTON, Sample
from cellwarden_fw.status import Status
from cellwarden_fw.store.store import Store
from cellwarden_fw.viper import const
from cellwarden_fw.wire.wire import Wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# What `board.signal` is given: these, above the three bits of Status.leds.
_BLUE = const(8)
_BUZZER = const(16)
_HEATER = const(32)
_FAN = const(64)

_TICK_MS = const(100)
_LISTEN_TICKS = const(3)


class _Outputs:
    """First among `Bms.outputs`, so that neither storage nor a bus can delay a switch."""

    def __init__(self, board: "Any", front_end: "Any") -> None:
        self.board = board
        self.front_end = front_end

    def step(self, status: Status, sample: Sample) -> None:
        self.front_end.apply(status.charge_on, status.discharge_on | status.precharge_on, status.bleed_mask)
        self.board.signal(
            status.leds | status.buzzer_on * _BUZZER | status.heater_on * _HEATER | status.fan_on * _FAN
        )


def run(board: "Any", link_only: bool = False) -> int:
    """Run until the host asks for a restart, and give the `Link.mode` that it asked for."""
    link = _manage_pack(board, link_only)
    board.signal(_BLUE)
    settle_heap()
    while link.mode == LIVE or link.mode == BENCH:
        board.feed_watchdog()
        if link.mode == BENCH:
            board.let_usb_wait()
        if not link.poll():
            board.clock.sleep_ms(1)
    board.clock.sleep_ms(200)  # for the last reply to leave
    return link.mode


def _manage_pack(board: "Any", link_only: bool) -> Link:
    """Returns at once if no usable configuration is stored, and otherwise with the switches open."""
    with SettingUp():
        store = Store(board.flash, board.backup)
        try:
            config = Config.from_blob(b"" if link_only else store.load_config() or b"")
            bms = Bms(config)
        except (ConfigError, ImportError):  # the second: an optional estimator has yet to be flashed
            return Link(board.usb, None, store, board.bench_memory)
        config.cell_model = b""  # the gauge has its own copy
        front_end = board.open_front_end(config)
        bms.outputs.append(_Outputs(board, front_end))
        bms.keep_in(store)
        status = bms.status
        can, serial = board.open_can(config), board.open_serial(config)
        wire = Wire(status, config, store.counters, can, serial, board.unique_id)
        bms.outputs.append(wire)
        display = board.open_display(config)
        link = Link(board.usb, Recorder(status, config.series), store, board.bench_memory)
        sample = Sample()
    clock = board.clock

    # A front end that has only just been powered is not a faulty one.
    for _ in range(15):
        front_end.read(sample, status.flying)
        if not sample.flags:
            break
        clock.sleep_ms(_TICK_MS)
    board.shorten_watchdog()
    settle_heap()  # setting a front end up allocates

    listening = 0
    last_ms = due_ms = clock.ticks_ms()
    while link.mode == LIVE:
        now_ms = clock.ticks_ms()
        late_ms = clock.ticks_diff(now_ms, due_ms)
        if late_ms < 0:
            wire.pump()
            # USB is looked at once a tick, and in between only while a host is talking.
            if listening and link.poll():
                listening = _LISTEN_TICKS
            else:
                clock.sleep_ms(1)
            continue
        due_ms = clock.ticks_add(due_ms if late_ms < _TICK_MS // 2 else now_ms, _TICK_MS)
        board.feed_watchdog()
        front_end.read(sample, status.flying)
        sample.dt_ms = clock.ticks_diff(now_ms, last_ms)
        last_ms = now_ms
        if board.button():
            sample.flags |= BUTTON
        bms.step(sample)
        link.publish(sample)
        listening = _LISTEN_TICKS if link.poll() else max(listening - 1, 0)
        if display:
            display.step(status)
    front_end.open_switches()
    return link
