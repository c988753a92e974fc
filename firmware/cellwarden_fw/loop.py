"""What any board does from start to restart: it manages its pack, and then or else serves the link alone.

docs/board.md lists what it needs from the board that it is given.
"""

from cellwarden_fw.bms import Bms
from cellwarden_fw.config import Config, ConfigError
from cellwarden_fw.link.server import BENCH, LIVE, Link
from cellwarden_fw.link.telemetry import Recorder
from cellwarden_fw.overlay import settle_heap
from cellwarden_fw.pack_loop import BLUE, STAND_BY, PackLoop
from cellwarden_fw.store.store import Store
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LAST_REPLY_MS = const(200)


class Loop:
    """Make it within `with SettingUp():`, and run it outside.

    `slept_s` is how long the board was shut down, if that is what it starts from.
    """

    def __init__(self, board: "Any", link_only: bool = False, slept_s: "int | None" = None) -> None:
        self._board = board
        self._pack: PackLoop | None = None
        store = Store(board.flash, board.backup)
        try:
            config = Config.from_blob(b"" if link_only else store.load_config() or b"")
            bms = Bms(config)
        except (ConfigError, ImportError):  # the second: an optional estimator has yet to be flashed
            self._link = Link(board.usb, None, store, board.bench_memory)
        else:
            config.cell_model = b""  # the gauge has its own copy
            self._link = Link(board.usb, Recorder(bms.status, config.series), store, board.bench_memory)
            self._pack = PackLoop(board, bms, store, self._link, slept_s)

    def run(self) -> int:
        """Until a restart is due. Gives the `Link.mode` that was asked for, or STAND_BY."""
        board, link = self._board, self._link
        if self._pack:
            self._pack.manage()
            self._pack = None  # bench mode needs its heap
        if link.mode == STAND_BY:
            return STAND_BY
        board.signal(BLUE)
        settle_heap()
        while link.mode == LIVE or link.mode == BENCH:
            board.feed_watchdog()
            board.usb.patient = link.mode == BENCH
            if not link.poll():
                board.clock.sleep_ms(1)
        board.clock.sleep_ms(_LAST_REPLY_MS)
        return link.mode
