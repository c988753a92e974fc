"""The three public cells: what each is fitted on and scored on, and the bars it must meet."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from cellwarden.cell import Cell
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
    bars_pct: dict[str, float]  # of mean absolute error, by band
    fit_on: tuple[str, ...] = ("*_Mixed?", "*_HPPC", "*_C20")
    score_on: tuple[str, ...] = ("*_US06", "*_LA92")

    def logs(self, data: Path, patterns: Iterable[str]) -> list[Log]:
        folder = data / self.folder
        paths = [path for pattern in patterns for path in sorted(folder.glob(f"{pattern}.csv"))]
        if not paths:
            raise FileNotFoundError(f"{folder} holds none of {', '.join(patterns)}")
        return [read_log(path, series=1) for path in paths]

    def fit(self, data: Path) -> Cell:
        return fit_cell(self.logs(data, self.fit_on), capacity_ah=self.capacity_ah)

    def trials(
        self, data: Path, cell: Cell, patterns: Iterable[str], cases: Iterable[str] = CASES
    ) -> list[Trial]:
        trials, warnings = plan_trials(self.logs(data, patterns), cell, cases=cases)
        if warnings:
            raise ValueError(f"the benchmark's logs must allow every case: {warnings}")
        return trials


LG = Dataset("LG HG2", "lg-hg2", "lg_18650hg2", 3.0, {"warm": 0.6, "cold": 1.0})
PANASONIC = Dataset("Panasonic", "panasonic-18650pf", "panasonic_18650pf", 2.9, {"warm": 1.3, "cold": 1.8})
A123 = Dataset(
    "A123 LFP", "a123-lfp", "a123_lfp", 2.06, {"warm": 2.0}, ("*_C30_*", "5C_DYN", "45C_DYN"), ("25C_DYN",)
)
DATASETS = (LG, PANASONIC, A123)


def band_of(source: str) -> str:
    """By the chamber temperature that starts the file's name."""
    return "warm" if int(Path(source).name.partition("C_")[0]) >= WARM_FROM_C else "cold"
