"""A simulated pilot's season: dated flight logs of packs that wear, with the truth behind each."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from math import pi, sin
from pathlib import Path

import pandas as pd

from cellwarden.output.tables import write_csv
from cellwarden_hil.simulator import Pack, PackSpec, Sensors
from cellwarden_hil.simulator.loads import drone, hover_watts

_OPENING = datetime(2025, 3, 15, 10)
_LENGTH = timedelta(days=220)
_SPRING_C, _SUMMER_C = 10, 30
_ON_THE_PAD_S, _AFTER_LANDING_S = 5, 20


@dataclass(frozen=True)
class Career:
    """How one pack is flown, and how it has worn by the season's last flight."""

    name: str
    cycles: float  # of which only a few are logged
    flights: int = 6
    depth: float = 0.7
    series: int = 4
    c_rate: float = 4.2  # of a hover
    weak_cell_loss: float = 0.0  # the share more than the others that the third cell loses
    extra_resistance: float = 0.0  # the share by which it grows beyond what the cycles explain
    seed: int = 0


DEMO = (
    Career("alpha", cycles=50, seed=100),
    Career("bravo", cycles=100, weak_cell_loss=0.12, seed=200),
    Career("charlie", cycles=520, seed=300),
)


def fly_season(career: Career, folder: Path) -> dict[Path, float]:
    """Write each log in the pack's own subfolder. Returns the Ah that its smallest cell held in each."""
    (folder / career.name).mkdir(parents=True, exist_ok=True)
    held_ah = {}
    for flight in range(career.flights):
        share = flight / max(career.flights - 1, 1)
        pack = _worn_pack(career, share)
        log = _fly(pack, career, career.seed + flight)
        start = pd.Timestamp(_OPENING + share * _LENGTH).round("min")
        log.insert(0, "time", (start + pd.to_timedelta(log.index, "s")).strftime("%Y-%m-%d %H:%M:%S"))
        path = folder / career.name / f"flight-{flight + 1:03}.csv"
        write_csv(log, path)
        held_ah[path] = min(cell.capacity_ah for cell in pack.cells)
    return held_ah


def _worn_pack(career: Career, share: float) -> Pack:
    ambient_c = _SPRING_C + (_SUMMER_C - _SPRING_C) * sin(pi * share)
    pack = Pack(PackSpec(career.series, ambient_c=ambient_c, cycles=share * career.cycles, seed=career.seed))
    pack.cells[min(2, career.series - 1)].capacity_ah *= 1 - share * career.weak_cell_loss
    for cell in pack.cells:
        cell.resistance_scale *= 1 + share * career.extra_resistance
    return pack


def _fly(pack: Pack, career: Career, seed: int) -> pd.DataFrame:
    """A row a second, as the sensors saw it."""
    sensors, rows = Sensors(pack), []

    def log_a_second() -> None:
        pack.step(1)
        sample = sensors.read(1000)
        cells_v = [uv / 1e6 for uv in sample.cell_uv[: career.series]]
        rows.append([sample.current_ma / 1000, sample.pack_mv / 1000, sample.temp_cdeg[0] / 100, *cells_v])

    for _ in range(_ON_THE_PAD_S):
        log_a_second()
    pack.plug(drone(hover_watts(career.series, pack.spec.size, career.c_rate), seed))
    while pack.soc > 1 - career.depth:
        log_a_second()
    pack.plug(None)
    for _ in range(_AFTER_LANDING_S):
        log_a_second()
    cells = [f"cell_{number + 1}_v" for number in range(career.series)]
    return pd.DataFrame(rows, columns=["current_a", "voltage_v", "temp_c", *cells])
