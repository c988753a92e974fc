"""The public cells: who measured each, what it is fitted on and what its SOC is scored on."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from cellwarden.cell import Cell, load_cell
from cellwarden.comparison.disturbances import CASES, Trial
from cellwarden.comparison.running import plan_trials
from cellwarden.fitting import fit_cell
from cellwarden.logs import Log, read_log

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"
WARM_FROM_C = 10


@dataclass(frozen=True, eq=False)
class Dataset:
    name: str
    shipped_as: str
    folder: str
    capacity_ah: float
    credit: str
    bands: tuple[str, ...] = ("warm", "cold")
    fit_on: tuple[str, ...] = ("*_Mixed?", "*_HPPC", "*_C20")
    score_on: tuple[str, ...] = ("*_US06", "*_LA92")

    def logs(self, data: Path, patterns: Iterable[str]) -> list[Log]:
        folder = data / self.folder
        paths = [path for pattern in patterns for path in sorted(folder.glob(f"{pattern}.csv"))]
        if not paths:
            raise FileNotFoundError(f"{folder} holds none of {', '.join(patterns)}")
        return [read_log(path, series=1) for path in paths]

    def fit(self, data: Path, label_ah: float | None = None) -> Cell:
        return fit_cell(self.logs(data, self.fit_on), capacity_ah=label_ah or self.capacity_ah)

    def shipped(self) -> Cell:
        """What `fit` made of it: see tools/shipped_cells.py."""
        return load_cell(self.shipped_as)

    def trials(
        self, data: Path, cell: Cell, patterns: Iterable[str], cases: Iterable[str] = CASES
    ) -> list[Trial]:
        trials, warnings = plan_trials(self.logs(data, patterns), cell, cases=cases)
        if warnings:
            raise ValueError(f"the benchmark's logs must allow every case: {warnings}")
        return trials


TURNIGY = Dataset(
    "Turnigy LiPo",
    "turnigy-graphene",
    "turnigy_graphene_lipo",
    4.7,
    "Kollmeyer and Skells, McMaster University, doi:10.17632/4fx8cjprxm.1",
    fit_on=("*_HPPC",),
    score_on=("*_HWFET", "*_LA92"),
)
SAMSUNG = Dataset(
    "Samsung 30T",
    "samsung-30t",
    "samsung_21700_30t",
    3.0,
    "Kollmeyer and others, McMaster University, doi:10.17632/9xyvy2njj3.1",
)
MELASTA = Dataset(
    "Melasta LiHV",
    "melasta-lihv",
    "melasta_lihv",
    7.28,
    "SINTEF, published with the Battery Data Format (Apache-2.0)",
    bands=(),  # it has only steady discharges, which score energy left
    fit_on=("25C_C10", "25C_1C"),
    score_on=(),
)
LG = Dataset(
    "LG HG2",
    "lg-hg2",
    "lg_18650hg2",
    3.0,
    "Kollmeyer, Vidal, Naguib and Skells, McMaster University, doi:10.17632/cp3473x7xv",
)
PANASONIC = Dataset(
    "Panasonic",
    "panasonic-18650pf",
    "panasonic_18650pf",
    2.9,
    "P. Kollmeyer, University of Wisconsin-Madison, doi:10.17632/wykht8y7tg",
)
A123 = Dataset(
    "A123 LFP",
    "a123-lfp",
    "a123_lfp",
    2.06,
    "G. Plett's group, University of Colorado Colorado Springs (ESC toolbox data)",
    bands=("warm",),
    fit_on=("*_C30_*", "5C_DYN", "45C_DYN"),
    score_on=("25C_DYN",),
)
DATASETS = (TURNIGY, SAMSUNG, LG, PANASONIC, A123)  # those with drive cycles to score SOC on


def band_of(source: str) -> str:
    """By the chamber temperature that starts the file's name."""
    return "warm" if int(Path(source).name.partition("C_")[0]) >= WARM_FROM_C else "cold"
