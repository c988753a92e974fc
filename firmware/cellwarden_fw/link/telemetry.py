"""What the device reports of each tick. The host decodes by these same tables.

Each table has the attribute names of the sample, of the status and of its gauge. A record is the time, the
numbers, then the arrays: those two tables are the link's version, and never change. The extras follow, after
a byte that counts them, so that a release may add to their end and any host can still read a record.
"""

from array import array

from cellwarden_fw.link.packing import pack
from cellwarden_fw.protect.faults import COUNT
from cellwarden_fw.sample import MAX_THERMISTORS, Sample
from cellwarden_fw.status import Status
from cellwarden_fw.viper import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# fmt: off
SAMPLE_NUMBERS = ("dt_ms", "current_ma", "pack_mv", "load_mv", "flags")
STATUS_NUMBERS = (
    "current_ma", "pack_mv", "low_mv", "high_mv", "coldest_cdeg", "hottest_cdeg", "uptime_s",
    "stepped", "state", "flying",
    "charge_on", "discharge_on", "precharge_on", "bleed_mask", "heater_on", "fan_on",
    "buzzer_on", "leds", "charge_limit_ma", "charge_limit_mv", "full",
    "warnings", "faults", "latched", "new_faults", "alarm", "low_time", "verdict",
)
GAUGE_NUMBERS = (
    "soc_ppm", "soc_sigma_ppm", "voltage_pred_uv", "voltage_uv", "current_ma", "capacity_mah",
    "rated_mah", "resistance_uohm", "polarisation_uohm", "offset_ma", "sob_ppb", "time_left_s",
    "time_left_low_s", "energy_left_mwh", "current_2s_ma", "current_30s_ma", "weak_cell", "failed",
)
NUMBERS = (SAMPLE_NUMBERS, STATUS_NUMBERS, GAUGE_NUMBERS)
ARRAYS = (
    ("cell_uv", "temp_cdeg"),
    ("cell_uv", "temp_cdeg", "fault_value", "fault_limit", "fault_cell"),
    ("cell_soc_ppm", "cell_sigma_ppm", "cell_capacity_mah", "cell_resistance_uohm"),
)
# fmt: on
STATUS_EXTRAS = ("flight", "power", "sleep_s", "stale")
GAUGE_EXTRAS = ("capacity_sigma_mah", "contradicted", "usable_mah")
EXTRAS = STATUS_EXTRAS + GAUGE_EXTRAS
EXTRA_COUNT = const(len(EXTRAS))

_SAMPLE_AT = const(1)  # after the time
_STATUS_AT = const(_SAMPLE_AT + len(SAMPLE_NUMBERS))
_GAUGE_AT = const(_STATUS_AT + len(STATUS_NUMBERS))
_NUMBER_COUNT = const(_GAUGE_AT + len(GAUGE_NUMBERS))
_GAUGE_EXTRAS_AT = const(len(STATUS_EXTRAS))

CLOCK_MASK = const(0x3FFFFFFF)
MAX_RECORD_WORDS = const(256)
MAX_RECORD_BYTES = const(1320)


def array_length(name: str, series: int) -> int:
    return series if name.startswith("cell") else MAX_THERMISTORS if name.startswith("temp") else COUNT


class Recorder:
    def __init__(self, status: Status, series: int, with_extras: bool = True) -> None:
        self.status = status
        self.series = series
        self.time_ms = 0
        self._numbers = array("i", bytes(4 * _NUMBER_COUNT))
        self._extras = array("i", [0] * EXTRA_COUNT) if with_extras else None
        self._arrays: list[Any] = []
        self._lengths = bytearray()
        for part, owner in enumerate((Sample(), status, status.gauge)):
            for name in ARRAYS[part]:
                self._arrays.append(getattr(owner, name))
                self._lengths.append(array_length(name, series))

    def tick(self, dt_ms: int) -> None:
        time_ms = self.time_ms - CLOCK_MASK - 1 + dt_ms  # in this order the sum stays a small int
        self.time_ms = time_ms & CLOCK_MASK

    def pack(self, out: "Any", at: int, sample: Sample, before: "Any") -> int:
        """Pack a record at out[at:]: against `before`, the last one's words, or by itself if that is None."""
        numbers, arrays, lengths = self._numbers, self._arrays, self._lengths
        arrays[0], arrays[1] = sample.cell_uv, sample.temp_cdeg  # the others are always the same ones
        self._read_numbers(sample)
        base = 0
        count = _NUMBER_COUNT
        if before is None:
            before, base = numbers, -MAX_RECORD_WORDS
        at = pack(out, at, numbers, 0, count, before, base)
        for index in range(len(arrays)):
            base += count
            count = lengths[index]
            at = pack(out, at, arrays[index], 0, count, before, base)
        if self._extras:
            out[at] = EXTRA_COUNT
            at = pack(out, at + 1, self.extras(), 0, EXTRA_COUNT, before, base + count)
        return at

    def _read_numbers(self, sample: Sample) -> None:
        numbers, status, gauge = self._numbers, self.status, self.status.gauge
        numbers[0] = self.time_ms
        for at in range(len(SAMPLE_NUMBERS)):
            numbers[_SAMPLE_AT + at] = getattr(sample, SAMPLE_NUMBERS[at])
        for at in range(len(STATUS_NUMBERS)):
            numbers[_STATUS_AT + at] = getattr(status, STATUS_NUMBERS[at])
        for at in range(len(GAUGE_NUMBERS)):
            numbers[_GAUGE_AT + at] = getattr(gauge, GAUGE_NUMBERS[at])

    def extras(self) -> "Any":
        extras: Any = self._extras
        status, gauge = self.status, self.status.gauge
        for at in range(len(STATUS_EXTRAS)):
            extras[at] = getattr(status, STATUS_EXTRAS[at])
        for at in range(len(GAUGE_EXTRAS)):
            extras[_GAUGE_EXTRAS_AT + at] = getattr(gauge, GAUGE_EXTRAS[at])
        return extras
