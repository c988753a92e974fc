"""Read a copy of the pack's two flash sectors, with the firmware's own journal code."""

from array import array
from dataclasses import dataclass, field

from cellwarden_fw.sample import ABSENT, MAX_CELLS, MAX_THERMISTORS, STALE
from cellwarden_fw.store import counters as counter_names
from cellwarden_fw.store.history import CLOCK_WRAP_MS, FIXED_WORDS, TEMP_BIAS_CDEG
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
                stored = record[4 : 4 + record[1]]
                image.counters = {name: stored[i] for name, i in _COUNTERS.items() if i < len(stored)}
            if kind == TRIP:
                image.trips += _trips(record, image)
    except (IndexError, KeyError, ValueError):
        raise ImageError("a record of the storage image contradicts its own lengths") from None
    return image


def _trips(record: "array[int]", image: Image) -> list[Trip]:
    series, counters, width, count = record[:4]
    first_row = 4 + counters + 3 * count
    packed = [record[at : at + width] for at in range(first_row, len(record), width)]
    power_up = image.counters["power_ups"]
    # Both clocks start on a whole second at power-up, so the row's milliseconds refine the counter's seconds.
    now_ms = image.counters["uptime_s"] * 1000 + packed[-1][0] % 1000
    rows = [_row(row, series, now_ms - (packed[-1][0] - row[0]) % CLOCK_WRAP_MS) for row in packed]
    if image.trips and image.trips[-1].power_up == power_up:
        # The firmware writes no row twice, so a trip soon after another borrows that one's rows.
        since_s = rows[-1].time_s - 10
        rows = [row for row in image.trips[-1].rows if since_s <= row.time_s < rows[0].time_s] + rows
    entries = [record[at : at + 3] for at in range(4 + counters, first_row, 3)]
    return [
        Trip(word & 255, word >> 8, value, limit, power_up, tuple(rows)) for word, value, limit in entries
    ]


def _row(words: "array[int]", series: int, time_ms: int) -> Row:
    status = words[3]
    measured = not status >> 22 & STALE

    def pairs(at: int, count: int, bias: int) -> tuple[int | None, ...]:
        halves = (words[at + i // 2] >> 15 * (i % 2) & 0x7FFF for i in range(count))
        return tuple(half - bias if half and measured else None for half in halves)

    return Row(
        time_s=time_ms / 1000,
        current_ma=words[1] if measured and words[1] != ABSENT else None,
        pack_mv=words[2] if measured and words[2] != ABSENT else None,
        cell_mv=pairs(FIXED_WORDS, min(series, MAX_CELLS), 0),
        temp_cdeg=pairs(4, MAX_THERMISTORS, TEMP_BIAS_CDEG),
        soc_pct=(status & 0x3FFF) / 100,
        state=status >> 14 & 15,
        switches=status >> 18 & 15,
    )
