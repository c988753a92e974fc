"""The device's end of the link: it answers one request at a time, and streams telemetry when asked.

The host repeats a request until it has the reply. A repeat gets the same reply again and nothing else.
Ticks, and every request that is allowed in flight, allocate nothing.
"""

from array import array

from cellwarden_fw.config import Config, ConfigError
from cellwarden_fw.link import protocol
from cellwarden_fw.link.framing import Framer
from cellwarden_fw.link.packing import pack, unpack
from cellwarden_fw.link.telemetry import MAX_RECORD_BYTES, Recorder
from cellwarden_fw.overlay import SettingUp
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from cellwarden_fw.bms import Bms
    from cellwarden_fw.sample import Sample

# Link.mode: what the board is to do
LIVE = const(0)
BENCH = const(1)  # open the switches, let go of its own Bms and store, and only poll
RESTART = const(2)
STOP = const(3)  # leave for the REPL
LINK_ONLY = const(4)  # restart without a Bms, whose heap a new configuration needs while it is checked

_PAYLOAD = const(4)  # where a reply's data starts
_MAX_UPLOAD_BYTES = const(8000)


class Link:
    """`bench_memory` is a bytearray of 40 KB or more outside the heap; without it there is no bench mode."""

    def __init__(self, port: "Any", bms: "Bms | None", store: "Any", bench_memory: "Any" = None) -> None:
        self.mode = LIVE
        self.store = store
        self.bench: Any = None
        self.reply: Any = bytearray(MAX_RECORD_BYTES + 8)
        self.reply_size = 0
        self.arguments = array("i", bytes(4 * protocol.ARGUMENTS))
        self.framer = Framer(port, protocol.MAX_REQUEST_BYTES)
        self._bench_memory = bench_memory
        self._recorder = Recorder(bms) if bms else None
        self.upload = bytearray()
        self._sequence = self._watch_ticks = 0

    def publish(self, sample: "Sample") -> None:
        """Call after each of the board's own ticks."""
        recorder = self._recorder
        if recorder:
            recorder.tick(sample.dt_ms)
            if self._watch_ticks:
                self._watch_ticks -= 1
                self.reply[_PAYLOAD] = recorder.series
                self.reply_size = recorder.pack(self.reply, _PAYLOAD + 1, sample, None)
                self._send(protocol.WATCH, protocol.OK)
                self.reply_size = 0

    def poll(self) -> bool:
        """Serve at most one request. Returns whether more bytes may be waiting."""
        framer = self.framer
        size = framer.receive()
        if size >= protocol.HEADER_BYTES:
            self._take(framer.frame, size)
        return framer.end > 0

    def _take(self, request: bytearray, size: int) -> None:
        kind, sequence = request[1], request[2]
        if kind & protocol.REPLY:
            return
        self._watch_ticks = 0
        if kind == protocol.HELLO or request[0] != protocol.VERSION:
            self._sequence = sequence
            self.reply[_PAYLOAD] = self._recorder.series if self._recorder else 0
            self.reply_size = _PAYLOAD + 1
            self._send(protocol.HELLO, protocol.OK)
        elif kind == protocol.WATCH:
            self._watch_ticks = protocol.WATCH_TICKS
        elif sequence == (self._sequence + 1) & 255:
            self._sequence = sequence
            self.reply_size = _PAYLOAD
            arguments = self.arguments
            arguments[0] = arguments[1] = arguments[2] = 0
            at = unpack(request, protocol.HEADER_BYTES, size, arguments, 0, protocol.ARGUMENTS)
            self._send(kind, self._serve(kind, request, at, size) if at <= size else protocol.MALFORMED)
        elif sequence == self._sequence and self.reply_size:
            self.framer.send(self.reply, self.reply_size)

    def _send(self, kind: int, status: int) -> None:
        reply = self.reply
        reply[0] = protocol.VERSION
        reply[1] = kind | protocol.REPLY
        reply[2] = self._sequence
        reply[3] = status
        self.framer.send(reply, self.reply_size)

    def _serve(self, kind: int, request: bytearray, at: int, end: int) -> int:
        offset = self.arguments[0]
        if kind == protocol.READ_FLASH:
            return self._read_flash(offset)
        if self._recorder and self._recorder.bms.flying:
            return protocol.IN_FLIGHT
        if kind == protocol.UPLOAD:
            if self._recorder:
                return protocol.PACK_RUNNING
            if offset == 0:
                self.upload = bytearray()
            if offset != len(self.upload) or offset > _MAX_UPLOAD_BYTES:
                return protocol.MALFORMED
            self.upload.extend(request[at:end])
        elif kind == protocol.SAVE_CONFIG and self.mode != BENCH:
            with SettingUp():
                return self.save_config()
        elif kind == protocol.STOP_FIRMWARE:
            self.mode = LINK_ONLY if offset else STOP
        elif kind == protocol.BEGIN_BENCH:
            if not self._bench_memory:
                return protocol.NO_BENCH_MEMORY
            self.mode = BENCH
            self._recorder = self.store = None
        elif self.mode != BENCH:
            return protocol.NOT_ON_BENCH
        elif kind == protocol.END_BENCH:
            self.mode = RESTART
        else:
            if not self.bench:
                # Loaded only now, when the board has freed the heap of its own Bms.
                from cellwarden_fw.link.bench import Bench

                self.bench = Bench(self, self._bench_memory)
            return self.bench.serve(kind, request, at, end)
        return protocol.OK

    def _read_flash(self, offset: int) -> int:
        if not self.store:
            return protocol.NO_STORAGE
        flash = self.store.journal.flash
        if 0 <= offset <= 2 * flash.sector_words - protocol.WORDS_PER_READ:
            words = flash.words
            self.reply_size = pack(self.reply, _PAYLOAD, words, offset, protocol.WORDS_PER_READ, words, -1)
        return protocol.OK

    def save_config(self) -> int:
        if not self.store:
            return protocol.NO_STORAGE
        blob, self.upload = bytes(self.upload), bytearray()
        try:
            Config.from_blob(blob)
        except ConfigError as error:
            reason = str(error).encode()[:200]
            self.reply_size = _PAYLOAD + len(reason)
            self.reply[_PAYLOAD : self.reply_size] = reason
            return protocol.BAD_CONFIG
        if not self.store.save_config(blob):
            return protocol.NO_STORAGE
        if self.mode == LIVE:
            self.mode = RESTART
        return protocol.OK
