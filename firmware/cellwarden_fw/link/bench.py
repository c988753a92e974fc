"""Bench mode: a Bms fed by the host. It has storage and buses of its own, all in RAM, and no switches."""

from array import array

from cellwarden_fw.bms import Bms
from cellwarden_fw.config import Config
from cellwarden_fw.link import protocol
from cellwarden_fw.link.bus_tap import BusTap
from cellwarden_fw.link.exchange import Exchange
from cellwarden_fw.link.packing import unpack
from cellwarden_fw.link.telemetry import EXTRA_COUNT, MAX_RECORD_BYTES, MAX_RECORD_WORDS, Recorder
from cellwarden_fw.overlay import SettingUp, drop_ground_code
from cellwarden_fw.sample import MAX_CELLS, MAX_THERMISTORS, Sample
from cellwarden_fw.store.ram_flash import PowerCut, RamFlash
from cellwarden_fw.store.store import Store
from cellwarden_fw.viper import const
from cellwarden_fw.wire.wire import Wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The bench's memory is the reply, the backup RAM, then two flash sectors.
REPLY_BYTES = const(4096)
FLASH_START = const(8192)
BUS_BYTES_PER_STEP = const(1024)

_BACKUP_WORDS = const(1024)
_LAST_RECORD_START = const(REPLY_BYTES - BUS_BYTES_PER_STEP - MAX_RECORD_BYTES - protocol.REPLY_SPARE_BYTES)
_WORDS_PER_KB = const(256)
_SAMPLE_NUMBERS = const(5)


def _as_words(view: "Any") -> "Any":
    """CPython needs the cast. MicroPython has none, and its viper code reads any buffer as words."""
    return view.cast("i") if hasattr(view, "cast") else view


def _stored_config(store: Store) -> "Config | None":
    """In a frame of its own, so that the blob is let go: the gauge needs its room."""
    blob = store.load_config()
    return Config.from_blob(blob) if blob else None


class Bench:
    def __init__(self, exchange: Exchange, memory: "Any") -> None:
        view = memoryview(memory)
        self.exchange = exchange
        exchange.reply = view[:REPLY_BYTES]
        self.backup = RamFlash(_as_words(view[REPLY_BYTES:FLASH_START]), _BACKUP_WORDS)
        self.flash = RamFlash(_as_words(view[FLASH_START:]), (len(view) - FLASH_START) // 8)
        self.tap = BusTap(exchange.reply)
        self.bms: Any = None
        self.wire: Any = None
        self.recorder: Any = None

    def serve(self, kind: int, request: bytearray, at: int, end: int) -> int:
        try:
            return self._carry_out(kind, request, at, end)
        except PowerCut:
            self.recorder = None
            return protocol.POWER_WAS_CUT

    def _carry_out(self, kind: int, request: bytearray, at: int, end: int) -> int:
        first, second, _ = self.exchange.arguments
        if kind == protocol.SAMPLES:
            self.restart_if_asked()
            return self._take_samples(request, at, end, first)
        if kind == protocol.SAVE_CONFIG:
            with SettingUp():
                return self.exchange.save_upload()
        if kind == protocol.ERASE:
            self._power_down()
            self.flash.erase(0)
            self.flash.erase(1)
            self.tap = BusTap(self.exchange.reply)
            return self.exchange.answer(self.flash.sector_words // _WORDS_PER_KB)
        if kind == protocol.LOAD_FLASH and 0 <= first <= first + second <= 2 * self.flash.sector_words:
            unpack(request, at, end, self.flash.words, first, second)
        elif kind == protocol.POWER_UP:
            self._power_down()
            with SettingUp():
                return self._power_up(first, second)
        elif kind == protocol.CUT_POWER:
            self.flash.cut_after_bytes = first
        elif kind == protocol.CAN_FRAME and end - at <= 8:
            self.tap.incoming.append((first, request[at:end]))
        elif kind == protocol.SERIAL_BYTES:
            self.tap.serial.incoming.extend(request[at:end])
        elif kind == protocol.CAN_UP:
            self.tap.up = first
        else:
            return protocol.MALFORMED
        return protocol.OK

    def _power_down(self) -> None:
        self.bms = self.wire = self.recorder = self.exchange.store = None
        self.flash.cut_after_bytes = -1
        drop_ground_code()

    def _power_up(self, options: int, soc_guess_ppm: int) -> int:
        if options & protocol.LOSE_BACKUP:
            self.backup.erase(0)
        self._options = options & ~protocol.SAVE_UPLOAD
        if refusal := self._start_pack(options, soc_guess_ppm):
            return refusal
        self.sample = Sample()
        self._sample_numbers = array("i", [0] * _SAMPLE_NUMBERS)
        self._sent = array("i", bytes(4 * MAX_RECORD_WORDS))
        self.exchange.answer(self.bms.config.series)
        return self.exchange.answer(EXTRA_COUNT) if options & protocol.WITH_EXTRAS else protocol.OK

    def restart_if_asked(self) -> None:
        """As a board does for a ground station. Call it between batches of samples."""
        if self.wire and self.wire.restart_wanted:
            self._power_down()
            with SettingUp():
                self._start_pack(self._options, -1)

    def _start_pack(self, options: int, soc_guess_ppm: int) -> int:
        store = self.exchange.store = Store(self.flash, self.backup.words)
        if options & protocol.SAVE_UPLOAD and (status := self.exchange.save_upload()):
            return status
        config = _stored_config(store)
        if not config:
            return protocol.NO_CONFIG
        bms = Bms(config)
        config.cell_model = b""  # the gauge has its own copy
        if options & protocol.WITH_STORE:
            bms.keep_in(store)
        if soc_guess_ppm >= 0:
            bms.gauge.guess(soc_guess_ppm)
        if options & protocol.WITH_BUSES:
            all_on = bool(options & protocol.ALL_PROTOCOLS)
            self.wire = Wire(bms.status, config, store, self.tap, self.tap.serial, b"bench-target", all_on)
            bms.outputs.append(self.wire)
        self.bms = bms
        self.recorder = Recorder(bms.status, config.series, bool(options & protocol.WITH_EXTRAS))
        return protocol.OK

    def step(self, at: int) -> None:
        """Run `sample`. Bus traffic goes to the reply from `at` on."""
        recorder, sample, flash = self.recorder, self.sample, self.flash
        self.tap.at = at
        self.tap.end = at + BUS_BYTES_PER_STEP
        armed = flash.cut_after_bytes >= 0
        if self.wire:
            sample.flags |= self.wire.heard
        self.bms.step(sample)
        # Bms.step lets no exception out, so the flash has to be asked.
        if armed and flash.cut_after_bytes < 0:
            self.recorder = None
            raise PowerCut
        recorder.tick(sample.dt_ms)

    def _take_samples(self, request: bytearray, at: int, end: int, count: int) -> int:
        """Run samples while the reply has room. The host sends the others again."""
        if not self.recorder:
            return protocol.NO_CONFIG
        exchange, sample, numbers = self.exchange, self.sample, self._sample_numbers
        while count > 0 and exchange.reply_size <= _LAST_RECORD_START:
            count -= 1
            at = unpack(request, at, end, numbers, 0, _SAMPLE_NUMBERS)
            at = unpack(request, at, end, sample.temp_cdeg, 0, MAX_THERMISTORS)
            at = unpack(request, at, end, sample.cell_uv, 0, MAX_CELLS)
            if at > end:
                return protocol.MALFORMED
            sample.dt_ms, sample.current_ma, sample.pack_mv, sample.load_mv, sample.flags = numbers
            self.step(exchange.reply_size)
            exchange.reply[self.tap.at] = protocol.BUS_END
            exchange.reply_size = self.recorder.pack(exchange.reply, self.tap.at + 1, sample, self._sent)
        return protocol.OK
