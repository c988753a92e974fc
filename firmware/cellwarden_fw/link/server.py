"""The device's end of the link: it answers one request at a time, and streams telemetry when asked.

The host repeats a request until it has the reply. A repeat gets the same reply again and nothing else.
Ticks, and every request that is allowed in flight, allocate nothing.
"""

from cellwarden_fw.flight import DOWN
from cellwarden_fw.link import protocol
from cellwarden_fw.link.exchange import Exchange
from cellwarden_fw.link.framing import Framer
from cellwarden_fw.link.packing import pack, unpack
from cellwarden_fw.link.telemetry import MAX_RECORD_BYTES, Recorder
from cellwarden_fw.overlay import SettingUp
from cellwarden_fw.sample import Sample
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Link.mode: what the board is to do
LIVE = const(0)
BENCH = const(1)  # open the switches, let go of its own Bms and store, and only poll
RESTART = const(2)
STOP = const(3)  # leave for the REPL
LINK_ONLY = const(4)  # restart without a Bms, whose heap a new configuration needs while it is checked

_SEQUENCE_MASK = const(0xFF)


class Link:
    """`bench_memory` is a bytearray of 40 KB or more outside the heap; without it there is no bench mode."""

    def __init__(
        self, port: "Any", recorder: "Recorder | None", store: "Any", bench_memory: "Any" = None
    ) -> None:
        self.mode = LIVE
        self.bench: Any = None
        self.framer = Framer(port, protocol.MAX_REQUEST_BYTES)
        self.exchange = Exchange(bytearray(MAX_RECORD_BYTES + protocol.REPLY_SPARE_BYTES), store)
        self._bench_memory = bench_memory
        self._recorder = recorder
        self._sequence = self._watch_ticks = 0

    def publish(self, sample: Sample) -> None:
        """Call after each of the board's own ticks."""
        recorder, exchange = self._recorder, self.exchange
        if recorder:
            recorder.tick(sample.dt_ms)
            if self._watch_ticks:
                self._watch_ticks -= 1
                exchange.reply[protocol.REPLY_DATA] = recorder.series
                exchange.reply_size = recorder.pack(exchange.reply, protocol.REPLY_DATA + 1, sample, None)
                self._send(protocol.WATCH, protocol.OK)
                exchange.reply_size = 0

    def poll(self) -> bool:
        """Serve at most one request. Returns whether more bytes may be waiting."""
        framer = self.framer
        size = framer.receive()
        if size >= protocol.HEADER_BYTES:
            self._take(framer.frame, size)
        return framer.end > 0

    def _take(self, request: bytearray, size: int) -> None:
        exchange, kind, sequence = self.exchange, request[protocol.KIND_AT], request[protocol.SEQUENCE_AT]
        if kind & protocol.REPLY:
            return
        self._watch_ticks = 0
        if kind == protocol.HELLO or request[protocol.VERSION_AT] != protocol.VERSION:
            self._sequence = sequence
            exchange.reply_size = protocol.REPLY_DATA
            self._send(protocol.HELLO, exchange.answer(self._recorder.series if self._recorder else 0))
        elif kind == protocol.WATCH:
            self._watch_ticks = protocol.WATCH_TICKS
        elif sequence == (self._sequence + 1) & _SEQUENCE_MASK:
            self._sequence = sequence
            exchange.reply_size = protocol.REPLY_DATA
            arguments = exchange.arguments
            arguments[0] = arguments[1] = arguments[2] = 0
            at = unpack(request, protocol.HEADER_BYTES, size, arguments, 0, protocol.ARGUMENTS)
            self._send(kind, self._serve(kind, request, at, size) if at <= size else protocol.MALFORMED)
        elif sequence == self._sequence and exchange.reply_size:
            self.framer.send(exchange.reply, exchange.reply_size)

    def _send(self, kind: int, status: int) -> None:
        reply = self.exchange.reply
        reply[protocol.VERSION_AT] = protocol.VERSION
        reply[protocol.KIND_AT] = kind | protocol.REPLY
        reply[protocol.SEQUENCE_AT] = self._sequence
        reply[protocol.STATUS_AT] = status
        self.framer.send(reply, self.exchange.reply_size)

    def _serve(self, kind: int, request: bytearray, at: int, end: int) -> int:
        exchange = self.exchange
        argument = exchange.arguments[0]
        if kind == protocol.READ_FLASH:
            return self._read_flash(argument)
        if self._recorder and self._recorder.status.flight != DOWN:
            return protocol.IN_FLIGHT
        if kind == protocol.UPLOAD:
            return (
                protocol.PACK_RUNNING if self._recorder else exchange.add_to_upload(argument, request[at:end])
            )
        if kind == protocol.SAVE_CONFIG and self.mode != BENCH:
            with SettingUp():
                status = exchange.save_upload()
            if status == protocol.OK and self.mode == LIVE:
                self.mode = RESTART
            return status
        if kind == protocol.STOP_FIRMWARE:
            self.mode = LINK_ONLY if argument else STOP
        elif kind == protocol.BEGIN_BENCH:
            if not self._bench_memory:
                return protocol.NO_BENCH_MEMORY
            self.mode = BENCH
            self._recorder = exchange.store = None
        elif self.mode != BENCH:
            return protocol.NOT_ON_BENCH
        elif kind == protocol.END_BENCH:
            self.mode = RESTART
        else:
            if not self.bench:
                # Loaded only now, when the board has freed the heap of its own Bms.
                from cellwarden_fw.link.bench import Bench

                self.bench = Bench(exchange, self._bench_memory)
            return self.bench.serve(kind, request, at, end)
        return protocol.OK

    def _read_flash(self, offset: int) -> int:
        exchange = self.exchange
        if not exchange.store:
            return protocol.NO_STORAGE
        flash, count = exchange.store.journal.flash, protocol.WORDS_PER_READ
        if 0 <= offset <= 2 * flash.sector_words - count:
            words = flash.words
            exchange.reply_size = pack(exchange.reply, protocol.REPLY_DATA, words, offset, count, words, -1)
        return protocol.OK
