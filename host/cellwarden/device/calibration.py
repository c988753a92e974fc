"""Works out a board's sensor corrections from what the user's own meters show."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from statistics import fmean, pstdev
from typing import Any

from cellwarden.errors import InputError
from cellwarden_fw.config import Config, ConfigError
from cellwarden_fw.flight import DOWN
from cellwarden_fw.sample import ABSENT, STALE
from cellwarden_hil.targets import Refused, Telemetry

_TICKS = 30
_MOST_TICKS = 900
_LARGEST_OFFSET_UV = 100  # across the shunt; the chip's own is a few
_LEAST_GAIN_UV = 250  # 25 counts


@dataclass(frozen=True)
class Reference:
    """The true values; None for a sensor that is to be left alone. Charge current is positive."""

    current_a: float | None = None
    cells_v: Sequence[float] | None = None
    pack_v: float | None = None
    temp_c: float | None = None


def measure(config: Config, ticks: Iterator[Telemetry], true: Reference) -> Config:
    """Gives the corrected settings once the pack will take them: under a load it may be in the air."""
    corrected = calibrated(config, gather(ticks, true), true)
    if next(ticks).flight != DOWN:
        print("Measured. Now switch the load off, or press the pack's button.", file=sys.stderr)
        if not any(tick.flight == DOWN for tick in islice(ticks, _MOST_TICKS)):
            raise Refused("nothing was stored, because the load stayed on and the pack may be in flight")
    return corrected


def gather(ticks: Iterable[Telemetry], true: Reference) -> list[Telemetry]:
    """A few seconds of fresh readings. Bleeding shifts the cells' own, so those wait for its pauses."""
    kept = []
    for tick in islice(ticks, _MOST_TICKS):
        if tick.flying:
            raise Refused("refused, because the pack is in flight; a discharge above flight_a counts as that")
        if not (tick.flags & STALE or true.cells_v and tick.bleed_mask):
            kept.append(tick)
        if len(kept) == _TICKS:
            return kept
    raise InputError("no steady readings in 90 s: the BQ76952 does not answer, or cells are being balanced")


def calibrated(config: Config, ticks: Sequence[Telemetry], true: Reference) -> Config:
    changes: dict[str, Any] = {}
    if true.current_a is not None:
        changes |= _current(config, [tick.raw_current_ma for tick in ticks], true.current_a * 1000)
    if true.cells_v is not None:
        if len(true.cells_v) != config.series:
            raise InputError(
                f"--cells-v has {len(true.cells_v)} voltages, and the pack {config.series} cells"
            )
        changes["cell_offsets_uv"] = offsets = [0] * len(config.cell_offsets_uv)
        for cell, true_v in enumerate(true.cells_v):
            read_uv = _steady([tick.raw_cell_uv[cell] for tick in ticks], 3000, f"cell {cell + 1}")
            offsets[cell] = round(true_v * 1e6 - read_uv)
            _check_near(f"cell {cell + 1}", read_uv / 1e6, true_v, 0.1, "V")
    if true.pack_v is not None:
        read_mv = _steady([tick.raw_pack_mv for tick in ticks], 50, "the pack voltage")
        _check_near("the pack voltage", read_mv / 1000, true.pack_v, true.pack_v / 10, "V")
        changes["pack_gain_ppm"] = round(true.pack_v * 1e9 / read_mv)
    if true.temp_c is not None:
        changes["temp_offsets_cdeg"] = offsets = [0] * len(config.temp_offsets_cdeg)
        for sensor in range(config.thermistors):
            name = f"thermistor {sensor + 1}"
            read_cdeg = _steady([tick.raw_temp_cdeg[sensor] for tick in ticks], 50, name)
            _check_near(name, read_cdeg / 100, true.temp_c, 10, "°C")
            offsets[sensor] = round(true.temp_c * 100 - read_cdeg)
    try:
        return config.replace(**changes)
    except ConfigError as error:
        raise InputError(f"the correction is too large: {error}") from None


def _current(config: Config, readings_ma: list[int], true_ma: float) -> dict[str, int]:
    """No current gives the offset, and any other the gain."""
    ma_per_uv = 1000 / config.shunt_uohm
    read_ma = _steady(readings_ma, 20 * ma_per_uv + abs(true_ma) / 50, "the current")
    if not true_ma:
        if abs(read_ma) > _LARGEST_OFFSET_UV * ma_per_uv:
            raise InputError(f"the shunt reads {read_ma / 1000:.2f} A; unplug the load and the charger")
        return {"current_offset_ma": -round(read_ma)}
    if abs(true_ma) < _LEAST_GAIN_UV * ma_per_uv:
        raise InputError(
            f"--current-a: use 0, or at least {_LEAST_GAIN_UV * ma_per_uv / 1000:g} A either way"
        )
    read_ma += config.current_offset_ma
    if read_ma / true_ma < -0.5:
        raise InputError(
            f"the shunt reads {read_ma / 1000:.2f} A; charge is positive, so check the sign and SRP and SRN"
        )
    _check_near("the shunt", read_ma / 1000, true_ma / 1000, abs(true_ma) / 1000 / 6, "A")
    return {"current_gain_ppm": round(1e6 * true_ma / read_ma)}


def _steady(readings: list[int], most_spread: float, name: str) -> float:
    if ABSENT in readings:
        raise InputError(f"{name} is not being measured")
    if pstdev(readings) > most_spread:
        raise InputError(f"{name} is not steady; wait, and try again")
    return fmean(readings)


def _check_near(name: str, read: float, true: float, most: float, unit: str) -> None:
    if abs(read - true) > most:
        raise InputError(
            f"{name} reads {read:.3f} {unit}, too far from {true:g} {unit} to calibrate; "
            "check the wiring and the pack file"
        )
