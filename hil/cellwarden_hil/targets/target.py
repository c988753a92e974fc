"""Everything a host can ask of the firmware, in terms of the link's requests."""

from array import array
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Literal

from cellwarden_fw.link import protocol
from cellwarden_fw.link.packing import pack, unpack
from cellwarden_fw.link.telemetry import CLOCK_MASK
from cellwarden_fw.sample import Sample
from cellwarden_fw.store.ram_flash import RamFlash
from cellwarden_fw.store.store import Store
from cellwarden_hil.failures import PowerCut, Refused, TargetError
from cellwarden_hil.targets.records import BusTraffic, Columns, Layout, Telemetry
from cellwarden_hil.targets.samples import ROW_WORDS, Samples, first_row, pack_rows, row_of
from cellwarden_hil.targets.session import MAX_DATA_BYTES, Line, Session

_BLOCK_ROWS = 1000
_BATCH_ROWS = 24
_BATCH_MS = 86_400_000  # the gauge walks through a gap, and many long ones at once would look like a hang
_WORDS_PER_LOAD = 32
_STREAM_GAP_S = 0.5
_REFUSALS = {
    protocol.IN_FLIGHT: "refused, because the pack may be in flight; unplug its load, or press its button",
    protocol.NOT_ON_BENCH: "the device is not in bench mode",
    protocol.NO_CONFIG: "the device has no configuration",
    protocol.BAD_CONFIG: "the device refused the configuration: ",
    protocol.NO_STORAGE: "the device has no storage, or cannot write to it",
    protocol.NO_BENCH_MEMORY: "this board has no memory for bench mode",
    protocol.PACK_RUNNING: "the firmware must be stopped before its configuration is replaced",
    protocol.MALFORMED: "the device could not make sense of a request",
}


class Target:
    def __init__(self, line: Line) -> None:
        self.name = line.name
        self.session = Session(line)
        self._on_bench = self._has_extras = False
        self._options = 0
        self._time_ms = 0
        self._traffic = BusTraffic()
        self._expect(series=1)

    def start(
        self,
        config_blob: bytes,
        *,
        initial_soc_ppm: int | None = None,
        buses: bool | Literal["configured"] = False,
        storage: bytes | None = None,
        store: bool = True,
    ) -> None:
        """Enter bench mode and power up a new Bms, on blank storage or on an earlier `read_storage()`.

        `buses=True` switches every protocol on. With `store=False` the Bms keeps no state or black box.
        """
        self._begin_bench(storage)
        self._upload(config_blob)
        self._options = (
            (protocol.WITH_STORE if store else 0)
            | (protocol.WITH_BUSES if buses else 0)
            | (protocol.ALL_PROTOCOLS if buses is True else 0)
        )
        self._time_ms = 0
        self._traffic = BusTraffic()
        guess_ppm = -1 if initial_soc_ppm is None else initial_soc_ppm
        self._power_up(protocol.LOSE_BACKUP | protocol.SAVE_UPLOAD, guess_ppm)

    def reset(self, power_loss: bool = False) -> None:
        """A new Bms on the same storage. A power loss also wipes the backup RAM."""
        self._power_up(protocol.LOSE_BACKUP if power_loss else 0, -1)

    def cut_power_after(self, byte_count: int) -> None:
        """Tear the flash write that goes past this many more bytes. That step raises PowerCut."""
        self._ask(protocol.CUT_POWER, byte_count)

    def step(self, sample: Sample) -> Telemetry:
        record, times_ms = self._run_timed([row_of(sample)])
        return Telemetry(self._layout, record, times_ms[0])

    def replay(self, samples: Samples) -> Iterator[Columns]:
        """Run the samples and yield their telemetry in blocks, a row for each."""
        for block in samples.blocks(_BLOCK_ROWS):
            words = array("i", block.tobytes())
            rows = [words[at : at + ROW_WORDS] for at in range(0, len(words), ROW_WORDS)]
            yield self._layout.columns(*self._run_timed(rows))

    def take_bus(self) -> BusTraffic:
        """What was sent since the last call. Times count from `start`, through resets."""
        traffic, self._traffic = self._traffic, BusTraffic()
        return traffic

    def send_can(self, can_id: int, extended: bool, data: bytes) -> None:
        if extended:  # a board's filters let no other frame in
            self._ask(protocol.CAN_FRAME, can_id, data=bytes(data))

    def send_serial(self, data: bytes) -> None:
        """Bytes for the MAVLink port, which the next steps read."""
        for start in range(0, len(data), MAX_DATA_BYTES):
            self._ask(protocol.SERIAL_BYTES, data=bytes(data[start : start + MAX_DATA_BYTES]))

    def set_can_up(self, up: bool) -> None:
        self._ask(protocol.CAN_UP, int(up))

    def leave_bench(self) -> None:
        """Restart a board into its own work. One that cannot be reached stays safe, its switches open."""
        if self._on_bench and self.session.in_step:
            self._on_bench = False
            with suppress(TargetError):
                self._ask(protocol.END_BENCH)

    def read_storage(self) -> bytes:
        words = array("i")
        while data := self._ask(protocol.READ_FLASH, len(words)):
            start = len(words)
            words.frombytes(bytes(4 * protocol.WORDS_PER_READ))
            unpack(data, 0, len(data), words, start, protocol.WORDS_PER_READ)
        return words.tobytes()

    def read_config(self) -> bytes:
        words = array("i", self.read_storage())
        blob = Store(RamFlash(words, len(words) // 2), None).load_config()
        if blob is None:
            raise self._refusal(protocol.NO_CONFIG)
        return blob

    def write_config(self, blob: bytes) -> None:
        """A board restarts with it, and must have no Bms running. The bench takes it up at a reset."""
        self._upload(blob)
        self._ask(protocol.SAVE_CONFIG)
        if not self._on_bench:
            self.session.forget_sequence()

    def stop_firmware(self, keep_link: bool = False) -> None:
        """Have a board leave for the REPL, or restart with its link and no Bms."""
        self._ask(protocol.STOP_FIRMWARE, int(keep_link))
        self.session.forget_sequence()

    def watch(self) -> Iterator[Telemetry]:
        """A board's own ticks. Each record stands alone, so a lost one is only a gap in `time_ms`."""
        if not self.session.greet():
            raise Refused(f"{self.name}: the device is not running a pack of its own; is it configured?")
        layout, time_ms, silent_s = self._layout, None, 0.0
        while silent_s < self.session.line.patience_s:
            self.session.ask_for_stream()
            for _ in range(protocol.WATCH_TICKS // 4):
                data = self.session.streamed(_STREAM_GAP_S)
                if data is None:
                    silent_s += _STREAM_GAP_S
                    break
                silent_s = 0
                layout = layout if layout.series == data[0] else Layout(data[0])
                record = layout.blank()
                if (at := layout.unpack(data, 1, record)) < len(data):
                    layout.unpack_extras(data, at, record)
                passed_ms = (record[0] - (time_ms or 0)) & CLOCK_MASK
                if time_ms is not None and passed_ms > CLOCK_MASK // 2:
                    raise TargetError(f"{self.name}: the device restarted")
                time_ms = (time_ms or 0) + passed_ms
                yield Telemetry(layout, record, time_ms)
        raise self.session.silence()

    def _ask(self, kind: int, *arguments: int, data: bytes = b"") -> bytes:
        status, reply = self.session.request(kind, *arguments, data=data)
        if status == protocol.POWER_WAS_CUT:
            raise PowerCut
        if status != protocol.OK:
            raise self._refusal(status, reply if status == protocol.BAD_CONFIG else b"")
        return reply

    def _refusal(self, status: int, reason: bytes = b"") -> Refused:
        text = _REFUSALS.get(status, f"refused with status {status}") + reason.decode(errors="replace")
        return Refused(f"{self.name}: {text}")

    def _upload(self, blob: bytes) -> None:
        for offset in range(0, max(len(blob), 1), MAX_DATA_BYTES):
            self._ask(protocol.UPLOAD, offset, data=blob[offset : offset + MAX_DATA_BYTES])

    def _begin_bench(self, storage: bytes | None) -> None:
        self._ask(protocol.BEGIN_BENCH)
        self._on_bench = True
        flash_bytes = 2 * 1024 * self._ask(protocol.ERASE)[0]
        if storage is not None:
            if len(storage) != flash_bytes:
                raise Refused(f"{self.name}: its bench has {flash_bytes} bytes of flash, not {len(storage)}")
            self._load_flash(array("i", storage))

    def _load_flash(self, words: "array[int]") -> None:
        out = bytearray(MAX_DATA_BYTES)
        for start in range(0, len(words), _WORDS_PER_LOAD):
            size = pack(out, 0, words, start, _WORDS_PER_LOAD, array("i", [-1] * _WORDS_PER_LOAD), 0)
            if any(out[:size]):
                self._ask(protocol.LOAD_FLASH, start, _WORDS_PER_LOAD, data=bytes(out[:size]))

    def _power_up(self, options: int, soc_guess_ppm: int) -> None:
        reply = self._ask(protocol.POWER_UP, self._options | options | protocol.WITH_EXTRAS, soc_guess_ppm)
        self._expect(series=reply[0])
        self._has_extras = len(reply) > 1

    def _expect(self, series: int) -> None:
        self._layout = Layout(series)
        self._record = self._layout.blank()
        self._last_row = first_row()

    def _run_timed(self, rows: Sequence["array[int]"]) -> tuple["array[int]", list[int]]:
        times_ms = list(accumulate((row[0] for row in rows), initial=self._time_ms))[1:]
        self._time_ms = times_ms[-1]
        return self._run(rows, times_ms), times_ms

    def _run(self, rows: Sequence["array[int]"], times_ms: list[int]) -> "array[int]":
        """The rows' records, back to back."""
        records = array("i")
        done = 0
        while done < len(rows):
            batch = rows[done : done + _BATCH_ROWS]
            if sum(row[0] for row in batch) > _BATCH_MS:
                batch = batch[:1]
            count, data = pack_rows(batch, self._last_row, MAX_DATA_BYTES)
            reply = self._ask(protocol.SAMPLES, count, data=data)
            at = 0
            while at < len(reply):
                at = self._traffic.take_from(reply, at, times_ms[done])
                at = self._layout.unpack(reply, at, self._record)
                if self._has_extras:
                    at = self._layout.unpack_extras(reply, at, self._record)
                records += self._record
                done += 1
            self._last_row = rows[done - 1]
        return records
