"""The firmware in this CPython process.

Every request goes through the firmware's real link except samples, which skip the packing and framing
for speed. A test holds the two ways equal.
"""

from array import array
from collections.abc import Sequence
from operator import attrgetter

from cellwarden_fw.link import protocol
from cellwarden_fw.link.bench import FLASH_START
from cellwarden_fw.link.server import Link
from cellwarden_fw.link.telemetry import ARRAYS, NUMBERS, array_length
from cellwarden_fw.store import ram_flash
from cellwarden_hil.failures import PowerCut
from cellwarden_hil.targets.samples import CELLS, TEMPERATURES
from cellwarden_hil.targets.target import Target

EMULATOR_BENCH_BYTES = 64 * 1024

_SAMPLE_NUMBERS, _STATUS_NUMBERS, _GAUGE_NUMBERS = (attrgetter(*names) for names in NUMBERS)


class LinkPort:
    """The device's end of a Loopback."""

    def __init__(self) -> None:
        self.to_device = bytearray()
        self.to_host = bytearray()

    def readinto(self, buffer: bytearray) -> int:
        count = min(len(buffer), len(self.to_device))
        buffer[:count] = self.to_device[:count]
        del self.to_device[:count]
        return count

    def write(self, buffer: bytes, count: int) -> None:
        self.to_host += buffer[:count]


class Loopback:
    """A line to a firmware Link in this process, which runs whenever it is written to."""

    name = "host"
    patience_s = 1.0

    def __init__(self, link: Link) -> None:
        self.link = link

    def read(self) -> bytes:
        port = self.link.framer.port
        data, port.to_host = bytes(port.to_host), bytearray()
        return data

    def write(self, data: bytes) -> None:
        self.link.framer.port.to_device += data
        while self.link.poll():
            pass

    def halt(self) -> bool:
        return False


def bench_link(memory_bytes: int = EMULATOR_BENCH_BYTES) -> Link:
    """A device like the emulated board: no pack of its own, only a bench."""
    return Link(LinkPort(), None, None, bytearray(memory_bytes))


class InProcessTarget(Target):
    def __init__(self) -> None:
        self._line = Loopback(bench_link())
        super().__init__(self._line)

    def _begin_bench(self, storage: bytes | None) -> None:
        # Memory is no object here, so the flash takes the size of whatever image it is given.
        self._line.link = bench_link(FLASH_START + len(storage) if storage else EMULATOR_BENCH_BYTES)
        self.session.forget_sequence()
        super()._begin_bench(storage)

    def _power_up(self, options: int, soc_guess_ppm: int) -> None:
        super()._power_up(options, soc_guess_ppm)
        bms = self._line.link.bench.bms
        # CPython indexes a list much faster than an array. A store or optional method would keep the array.
        if not (bms.store or bms.config.estimator or bms.config.identifier):
            gauge = bms.gauge
            gauge.state, gauge.model, gauge.outlook = (
                list(gauge.state),
                list(gauge.model),
                list(gauge.outlook),
            )

    def _run(self, rows: Sequence["array[int]"], times_ms: list[int]) -> "array[int]":
        bench = self._line.link.bench
        if not bench or not bench.recorder:
            raise self._refusal(protocol.NO_CONFIG if bench else protocol.NOT_ON_BENCH)
        bench.restart_if_asked()
        sample, recorder, tap = bench.sample, bench.recorder, bench.tap
        status, series = recorder.status, recorder.series
        gauge = status.gauge
        arrays = [
            (owner, name, array_length(name, series))
            for owner, names in zip((sample, status, gauge), ARRAYS, strict=True)
            for name in names
        ]
        records = array("i")
        for row, time_ms in zip(rows, times_ms, strict=True):
            sample.dt_ms, sample.current_ma, sample.pack_mv, sample.load_mv, sample.flags = row[:5]
            sample.temp_cdeg[:] = row[TEMPERATURES]
            sample.cell_uv[:] = row[CELLS]
            try:
                bench.step(0)
            except ram_flash.PowerCut:
                raise PowerCut from None
            if tap.at:
                self._traffic.take_from(bytes(tap.out[: tap.at]) + bytes([protocol.BUS_END]), 0, time_ms)
            records.fromlist(
                [recorder.time_ms, *_SAMPLE_NUMBERS(sample), *_STATUS_NUMBERS(status), *_GAUGE_NUMBERS(gauge)]
            )
            for owner, name, length in arrays:
                records += getattr(owner, name)[:length]
            records += recorder.extras()
        return records
