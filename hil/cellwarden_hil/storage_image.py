"""Read a copy of the pack's two flash sectors, with the firmware's own journal code."""

from array import array
from dataclasses import dataclass, field

from cellwarden_fw.sample import ABSENT, MAX_CELLS, MAX_THERMISTORS, STALE
from cellwarden_fw.store import counters as counter_names
from cellwarden_fw.store import history, records
from cellwarden_fw.store.journal import FORMAT, STATE, TRIP, Journal
from cellwarden_fw.store.ram_flash import RamFlash
from cellwarden_fw.store.store import Store

MAX_IMAGE_BYTES = 1 << 20

_COUNTERS = {
    name.lower(): index
    for name, index in vars(counter_names).items()
    if name.isupper() and name not in ("COUNT", "NODE_ID")
}


class ImageError(ValueError):
    """The bytes are not a storage image that this release can read."""


@dataclass(frozen=True)
class Row:
    """One raw sample. None: not measured."""

    time_s: float  # on the pack's lifetime clock, which runs while it has power
    current_ma: int | None
    pack_mv: int | None
    cell_mv: tuple[int | None, ...]
    temp_cdeg: tuple[int | None, ...]
    soc_pct: float
    state: int
    switches: int  # from bit 0: charge, discharge, precharge, heater


@dataclass(frozen=True)
class Trip:
    fault: int
    cell: int
    value: int
    limit: int
    power_up: int  # how many the pack had had
    rows: tuple[Row, ...]  # the seconds before; the last is the sample that tripped

    @property
    def time_s(self) -> float:
        return self.rows[-1].time_s


@dataclass
class Image:
    config: bytes | None
    erases: int  # over both sectors
    counters: dict[str, int] = field(default_factory=dict)
    trips: list[Trip] = field(default_factory=list)


def read_image(data: bytes) -> Image:
    if not 64 <= len(data) <= MAX_IMAGE_BYTES or len(data) % 8:
        raise ImageError("not a storage image: its size is not that of two flash sectors")
    words = array("i", data)
    flash = RamFlash(words, len(words) // 2)
    journal = Journal(flash)
    if journal.version != FORMAT:
        raise ImageError(f"storage format {journal.version} is from a newer release; this one reads {FORMAT}")
    if not journal.generation and data.strip(b"\xff"):
        raise ImageError("not a storage image: neither sector holds a journal")
    image = Image(Store(flash, None).load_config(), max(0, journal.generation - 1))
    try:
        for kind, at, count in journal.records():
            record = words[at : at + count]
            if kind in (STATE, TRIP):
                stored = record[records.HEAD_WORDS : records.HEAD_WORDS + record[records.COUNTERS]]
                image.counters = {name: stored[i] for name, i in _COUNTERS.items() if i < len(stored)}
            if kind == TRIP:
                image.trips += _trips(record, image)
    except (IndexError, KeyError, ValueError):
        raise ImageError("a record of the storage image contradicts its own lengths") from None
    return image


def _trips(record: "array[int]", image: Image) -> list[Trip]:
    series, counters, width, count = record[: records.HEAD_WORDS]
    first_trip = records.HEAD_WORDS + counters
    first_row = first_trip + records.TRIP_WORDS * count
    packed = [record[at : at + width] for at in range(first_row, len(record), width)]
    power_up = image.counters["power_ups"]
    # Both clocks start on a whole second at power-up, so the row's milliseconds refine the counter's seconds.
    clock_ms = packed[-1][history.ROW_CLOCK_MS]
    now_ms = image.counters["uptime_s"] * 1000 + clock_ms % 1000
    rows = [
        _row(row, series, now_ms - (clock_ms - row[history.ROW_CLOCK_MS]) % history.CLOCK_WRAP_MS)
        for row in packed
    ]
    if image.trips and image.trips[-1].power_up == power_up:
        # The firmware writes no row twice, so a trip soon after another borrows that one's rows.
        since_s = rows[-1].time_s - 10
        rows = [row for row in image.trips[-1].rows if since_s <= row.time_s < rows[0].time_s] + rows
    entries = [
        record[at : at + records.TRIP_WORDS] for at in range(first_trip, first_row, records.TRIP_WORDS)
    ]
    return [
        Trip(
            _bits(word, 0, records.CELL_SHIFT),
            word >> records.CELL_SHIFT,
            value,
            limit,
            power_up,
            tuple(rows),
        )
        for word, value, limit in entries
    ]


def _bits(word: int, start: int, end: int) -> int:
    return (word & (1 << end) - 1) >> start


def _row(words: "array[int]", series: int, time_ms: int) -> Row:
    summary, current_ma, pack_mv = (
        words[history.ROW_SUMMARY],
        words[history.ROW_CURRENT_MA],
        words[history.ROW_PACK_MV],
    )
    measured = not summary >> history.FLAGS_SHIFT & STALE

    def pairs(at: int, count: int, bias: int) -> tuple[int | None, ...]:
        halves = (words[at + i // 2] >> history.PAIR_BITS * (i % 2) & history.PAIR_MASK for i in range(count))
        return tuple(half - bias if half and measured else None for half in halves)

    return Row(
        time_s=time_ms / 1000,
        current_ma=current_ma if measured and current_ma != ABSENT else None,
        pack_mv=pack_mv if measured and pack_mv != ABSENT else None,
        cell_mv=pairs(history.ROW_CELLS, min(series, MAX_CELLS), 0),
        temp_cdeg=pairs(history.ROW_TEMPERATURES, MAX_THERMISTORS, history.TEMP_BIAS_CDEG),
        soc_pct=_bits(summary, 0, history.STATE_SHIFT) / 100,
        state=_bits(summary, history.STATE_SHIFT, history.SWITCHES_SHIFT),
        switches=_bits(summary, history.SWITCHES_SHIFT, history.FLAGS_SHIFT),
    )
